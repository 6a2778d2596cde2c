package integration

import (
	"bytes"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"testing"

	"baton/internal/local"
	"baton/internal/testkit"
)

const namespaceVariable = "INTEGRATION_IN_NAMESPACE"

// rerunWithOwnResolver runs the test again with a loopback of its own, where the resolver is at 127.0.0.1.
func rerunWithOwnResolver(t *testing.T) {
	t.Helper()
	unshare := []string{"--user", "--map-root-user", "--mount", "--net"}
	if exec.Command(testkit.Program(t, "unshare"), append(unshare, testkit.Program(t, "ip"), "link")...).Run() != nil {
		testkit.Missing(t, "user namespaces")
	}
	settings := filepath.Join(t.TempDir(), "resolv.conf")
	testkit.Must(t, os.WriteFile(settings, []byte("nameserver 127.0.0.1\noptions timeout:30\n"), 0o600))
	const script = `ip link set lo up && mount --bind "$0" /etc/resolv.conf && exec "$@"`
	rerun := exec.CommandContext(t.Context(), "unshare", append(unshare, "sh", "-c", script, settings, os.Args[0], "-test.v", "-test.run", "^"+t.Name()+"$")...)
	rerun.Env = append(os.Environ(), namespaceVariable+"=1")
	if output, err := rerun.CombinedOutput(); err != nil || !bytes.Contains(output, []byte("--- PASS")) {
		t.Fatalf("%v:\n%s", err, output)
	}
}

// resolver gives 127.0.0.1 for every name, until it hangs.
type resolver struct {
	hangs   atomic.Bool
	ignored atomic.Int64
}

func startResolver(t *testing.T) *resolver {
	conn, err := net.ListenPacket("udp", "127.0.0.1:53")
	testkit.Must(t, err)
	t.Cleanup(func() { conn.Close() })
	r := &resolver{}
	go func() {
		for query := make([]byte, 1500); ; {
			size, from, err := conn.ReadFrom(query)
			if err != nil {
				return
			}
			if r.hangs.Load() {
				r.ignored.Add(1)
			} else if _, err := conn.WriteTo(answerWithLoopback(query[:size]), from); err != nil {
				return
			}
		}
	}()
	return r
}

// answerWithLoopback answers a DNS query of type A, and any other with no record.
func answerWithLoopback(query []byte) []byte {
	const headerBytes, typeA = 12, 1
	nameEnd := headerBytes + bytes.IndexByte(query[headerBytes:], 0) + 1
	answer := append([]byte{query[0], query[1], 0x81, 0x80, 0, 1, 0, 0, 0, 0, 0, 0}, query[headerBytes:nameEnd+4]...)
	if query[nameEnd+1] == typeA {
		answer[7] = 1
		answer = append(answer, 0xc0, headerBytes, 0, typeA, 0, 1, 0, 0, 0, 0, 0, 4, 127, 0, 0, 1)
	}
	return answer
}

// The resolver never answers again, so a step that waited for it would never end.
func TestAResolverThatHangsHoldsUpNoFailover(t *testing.T) {
	t.Parallel()
	if os.Getenv(namespaceVariable) == "" {
		rerunWithOwnResolver(t)
		return
	}
	names := startResolver(t)
	s := &scene{t: t, Group: prepareGroup(t, local.Plan{SentinelLines: []string{"sentinel resolve-hostnames yes", "sentinel announce-hostnames yes"}})}
	for i, node := range s.Nodes {
		addLines(t, node, "replica-announce-ip "+node.Name+".baton.test")
		addLines(t, s.Sentinels[i], "sentinel announce-ip "+s.Sentinels[i].Name+".baton.test")
	}
	testkit.Must(t, s.Start(patiently(t)))
	s.confirm(s.Nodes[0], 100)
	for _, replica := range s.Nodes[1:] {
		connect(t, s.leader()).Await("SENTINEL REPLICAS mymaster", `…"ip" "`+replica.Name+`.baton.test"…`)
	}

	names.hangs.Store(true)
	s.await("a lookup hangs", func() bool { return names.ignored.Load() > 0 })
	s.kill(s.leader(), s.Nodes[0])
	primary := s.primary()
	s.expectConfirmed(primary)
	s.confirm(primary, 1)
}
