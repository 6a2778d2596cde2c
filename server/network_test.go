package server

import (
	"crypto/tls"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"baton/internal/local"
	"baton/internal/testkit"
	"baton/internal/testkit/certs"
	"baton/internal/testkit/talk"
)

// secureNode has a TLS port beside its plain one.
type secureNode struct {
	*node
	pair    certs.Pair
	tlsPort int
}

func claimPort(t *testing.T) int {
	port, err := local.ClaimPort(0)
	testkit.Must(t, err)
	t.Cleanup(port.Release)
	return port.Number
}

func launchSecure(t *testing.T, pair certs.Pair, flags string) secureNode {
	port := claimPort(t)
	return secureNode{launch(t, fmt.Sprintf("--bind 127.0.0.1 --tls-port %d %s %s", port, strings.Join(pair.Flags(), " "), flags)), pair, port}
}

func (n secureNode) dialTLS() *talk.Client {
	conn, err := tls.Dial("tcp", "127.0.0.1:"+strconv.Itoa(n.tlsPort), n.pair.Client())
	testkit.Must(n.t, err)
	return talk.Over(n.t, conn)
}

func (n secureNode) certificateName() string {
	return n.dialTLS().Conn.Conn.(*tls.Conn).ConnectionState().PeerCertificates[0].Subject.CommonName
}

func TestWaitingWorksUnderTLS(t *testing.T) {
	t.Parallel()
	n := launchSecure(t, certs.NewAuthority(t).Issue("node"), "")
	client := n.dialTLS()
	client.Play("BLPOP jobs 0.01 => nil\n CLIENT INFO => …laddr=127.0.0.1:" + strconv.Itoa(n.tlsPort) + " fd=…")
	client.Send("BLPOP jobs 0", "PING")
	n.AwaitField("blocked_clients", "1")
	n.Play("RPUSH jobs first => 1")
	client.Expect(`["jobs" "first"]`, "+PONG")

	client.Send("BLPOP jobs 0")
	n.AwaitField("blocked_clients", "1")
	client.Conn.Close()
	n.Play("RPUSH jobs second => 1\n LLEN jobs => 1")
}

func TestATLSClientThatDoesNotReadHoldsUpNobody(t *testing.T) {
	t.Parallel()
	const replies = 32
	n := launchSecure(t, certs.NewAuthority(t).Issue("node"), "")
	n.Play("SETRANGE large 1048575 x => 1048576")
	requests := strings.Repeat("GET large\r\n", replies) + "INCR done\r\nQUIT\r\n"
	late, stuck := n.dialTLS(), n.dialTLS()
	late.SendRaw(requests)
	stuck.SendRaw(requests)
	n.dialTLS().Await("GET done", `"2"`)
	for range replies {
		if length := len(late.Receive().Text); length != 1<<20 {
			t.Fatalf("a reply has %d bytes", length)
		}
	}
	late.Receive()
	late.Expect("+OK")
	late.ExpectClosed()
	testkit.Must(t, n.server.Close())
}

func TestReplicationAndMigrationUnderTLS(t *testing.T) {
	t.Parallel()
	pair := certs.NewAuthority(t).Issue("node")
	primary, target := launchSecure(t, pair, "--tls-cluster yes"), launchSecure(t, pair, "")
	primary.Play("SET early 1")
	replica := launchSecure(t, pair, fmt.Sprintf("--tls-replication yes --replicaof 127.0.0.1 %d", primary.tlsPort))
	primary.Await("INFO replication", fmt.Sprintf("…port=%d,state=online…", replica.tlsPort))
	primary.Play(fmt.Sprintf(`
		SET late 2
		WAIT 1 0 => 1
		MIGRATE 127.0.0.1 %d early 0 200 => -IOERR…
		MIGRATE 127.0.0.1 %d early 0 60000 => +OK`, target.port, target.tlsPort))
	target.Play(`GET early => "1"`)
	replica.AwaitSameData(primary.Client)
}

func TestConfigSetTurnsTLSOnAndChangesCertificates(t *testing.T) {
	t.Parallel()
	authority := certs.NewAuthority(t)
	first, second := authority.Issue("first"), authority.Issue("second")
	n := secureNode{launch(t, "--bind 127.0.0.1"), first, claimPort(t)}
	const failed = "-ERR CONFIG SET failed (possibly related to argument "
	n.Play(fmt.Sprintf(`
		CONFIG SET tls-port %[1]d => %[2]s'tls-port') - Unable to update TLS configuration. Check server logs.
		CONFIG SET tls-cert-file %[3]s tls-key-file %[4]s tls-ca-cert-file %[5]s => +OK
		CONFIG SET tls-port %[6]d => %[2]s'tls-port') - Unable to listen on this port
		CONFIG SET tls-port %[1]d => +OK
		CONFIG SET timeout 9 tls-cert-file %[7]s => %[2]s'tls-cert-file') - Unable to update TLS configuration. Check server logs.
		CONFIG GET timeout => ["timeout" "0"]`, n.tlsPort, failed, first.CertFile, first.KeyFile, authority.File, n.port, second.CertFile))
	before, nameBefore := n.dialTLS(), n.certificateName()
	before.Play(fmt.Sprintf("CONFIG SET tls-cert-file %s tls-key-file %s port 0 => +OK", second.CertFile, second.KeyFile))
	if nameAfter := n.certificateName(); nameBefore != "first" || nameAfter != "second" {
		t.Errorf("the server showed %q, then %q", nameBefore, nameAfter)
	}
	before.ExpectField("tcp_port", strconv.Itoa(n.tlsPort))
}

func TestAUnixSocketsClientsLookAsInRedis(t *testing.T) {
	t.Parallel()
	dir, err := os.MkdirTemp("", "baton") // a test's own folder has too long a name
	testkit.Must(t, err)
	t.Cleanup(func() { testkit.Must(t, os.RemoveAll(dir)) })
	n, path := launchIn(t, dir, "--unixsocket s"), filepath.Join(dir, "s")
	conn, err := net.Dial("unix", path)
	testkit.Must(t, err)
	n.Play("MONITOR => +OK")
	talk.Over(t, conn).Play(fmt.Sprintf("GET key => nil\n CLIENT INFO => …addr=%[1]s:0 laddr=%[1]s:0 …flags=U …", path))
	n.Expect(`+… [0 unix:` + path + `] "GET" "key"`)
}
