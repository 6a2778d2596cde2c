package integration

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"baton/internal/config"
	"baton/internal/drill"
	"baton/internal/local"
	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/testkit/certs"
	"baton/internal/testkit/talk"
	"baton/internal/transport"
)

func tlsLines(pair certs.Pair) []string {
	lines := []string{"tls-replication yes"}
	for flag := range slices.Chunk(pair.Flags(), 2) {
		lines = append(lines, strings.TrimPrefix(flag[0], "--")+" "+strconv.Quote(flag[1]))
	}
	return lines
}

// tlsFlags are the same for baton status, baton drill, redis-cli and redis-benchmark.
func tlsFlags(pair certs.Pair) []string {
	return []string{"--tls", "--cacert", pair.Authority.File, "--cert", pair.CertFile, "--key", pair.KeyFile}
}

func tlsDialer(t testing.TB, pair certs.Pair) transport.Dialer {
	dial, err := transport.ClientTLS{CACertFile: pair.Authority.File, Own: config.KeyPair{CertFile: pair.CertFile, KeyFile: pair.KeyFile}}.Dialer()
	testkit.Must(t, err)
	return dial
}

// startSecureServer returns a server that has only a TLS port.
func startSecureServer(t testing.TB, program []string, pair certs.Pair, lines ...string) *local.Process {
	port, err := local.ClaimPort(0)
	testkit.Must(t, err)
	process, err := local.NewProcess(program, t.TempDir(), "node", port, slices.Concat(port.OnlyTLS(), tlsLines(pair), baseLines(lines...))...)
	testkit.Must(t, err)
	process.Dial = tlsDialer(t, pair)
	supervise(t, process)
	return start(t, process)
}

func connectTLS(t testing.TB, process *local.Process) *talk.Client {
	conn, err := process.Dial(patiently(t), process.Address())
	testkit.Must(t, err)
	return talk.Over(t, conn)
}

func TestReplicationWithRedisUnderTLS(t *testing.T) {
	t.Parallel()
	pair := certs.NewAuthority(t).Issue("node")
	for _, sides := range [][2]local.Programs{{baton(), redis(t)}, {redis(t), baton()}} {
		primary := startSecureServer(t, sides[0].Server, pair)
		atPrimary := connectTLS(t, primary)
		atPrimary.Play("DEBUG POPULATE 2000 key 100 => +OK")
		replica := startSecureServer(t, sides[1].Server, pair, replicaOf(primary))
		atPrimary.Await("INFO replication", fmt.Sprintf("…port=%d,state=online…", replica.Port.Number))
		atPrimary.Play("SETRANGE large 500000 x => 500001\n WAIT 1 0 => 1")
		connectTLS(t, replica).AwaitSameData(atPrimary)
		output, err := run(t, "", slices.Concat([]string{"redis-cli", "-p", strconv.Itoa(replica.Port.Number)}, tlsFlags(pair), []string{"DBSIZE"})...)
		if err != nil || output != "2001\n" {
			t.Errorf("redis-cli: %q, %v", output, err)
		}
	}
}

func TestFailoverWithACLsAndTLSThroughout(t *testing.T) {
	t.Parallel()
	authority := certs.NewAuthority(t)
	own, visitor := authority.Issue("first"), authority.Issue("visitor")
	plan := guardedPlan()
	plan.DialTLS = tlsDialer(t, visitor)
	plan.NodeLines = slices.Concat(plan.NodeLines, tlsLines(own), []string{"user app on >app-secret ~* +@all -@admin"})
	plan.SentinelLines = append(plan.SentinelLines, tlsLines(own)...)
	group := startGroup(t, plan)
	access := drill.Access{Dial: plan.DialTLS, AtNodes: resp.Credentials{User: "app", Password: "app-secret"}, AtSentinels: operator()}
	writer := startWriter(t, failoverClientWith(t, access, group.SentinelAddresses()), true)
	writer.access = access

	// The certificate is renewed under the running processes, so the failover's new connections use the new one.
	renewed := authority.Issue("second")
	testkit.Must(t, os.Rename(renewed.CertFile, own.CertFile))
	testkit.Must(t, os.Rename(renewed.KeyFile, own.KeyFile))
	group.Sentinels[0].Kill()
	group.Nodes[0].Kill()
	primary := awaitNewPrimary(t, group, group.Nodes[0])
	writer.awaitMore()
	start(t, group.Nodes[0])
	start(t, group.Sentinels[0])
	testkit.Must(t, group.AwaitWhole(patiently(t)))
	writer.expectAllAt(primary.Address())
	for _, process := range group.All() {
		connectTLS(t, process).Play("PING => -NOAUTH…")
	}
	expectUnwritten(t, "-secret", group.All(), nil)
	expectToolsSignIn(t, group.Sentinels[1].Address(), visitor)
}

func expectToolsSignIn(t *testing.T, sentinel string, visitor certs.Pair) {
	status, secure := []string{binary(), "status", "--timeout", testkit.Patience.String(), sentinel}, tlsFlags(visitor)
	for want, flags := range map[string][]string{
		"a TLS port needs --tls":             nil,
		"need --tls":                         secure[1:],
		"it needs --pass or REDISCLI_AUTH":   secure,
		"WRONGPASS":                          append([]string{"--user", "operator", "-a", "guess"}, secure...),
		"certificate signed by unknown auth": {"--tls"},
	} {
		if output, err := run(t, "", slices.Concat(status, flags)...); err == nil || !strings.Contains(output, want) {
			t.Errorf("baton status %v: %q, %v; want %q", flags, output, err, want)
		}
	}
	testkit.Eventually(t, "baton status finds the group sound", func() bool {
		_, err := run(t, "", slices.Concat([]string{"env", "REDISCLI_AUTH=operator-secret"}, status, secure, []string{"--user", "operator"})...)
		return err == nil
	})
	if output, err := run(t, "", append([]string{
		binary(), "drill", "--sentinel", sentinel, "--name", local.GroupName, "--yes",
		"--user", "app", "--pass", "app-secret", "--sentinel-user", "operator", "--sentinel-pass", "operator-secret",
	}, secure...)...); err != nil {
		t.Errorf("baton drill: %v\n%s", err, output)
	}
}
