package sentinel

import (
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"baton/internal/resp"
	"baton/internal/testkit"
)

// startRedis runs one of Redis's programs on a free port, and returns its address.
func startRedis(t *testing.T, program, settings string) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	address, dir := listener.Addr().String(), t.TempDir()
	listener.Close()
	_, port, _ := net.SplitHostPort(address)
	file := filepath.Join(dir, "redis.conf")
	testkit.Must(t, os.WriteFile(file, []byte("bind 127.0.0.1\nport "+port+"\ndir "+dir+"\n"+settings), 0o600))
	process := exec.CommandContext(t.Context(), testkit.Program(t, program), file)
	testkit.Must(t, process.Start())
	t.Cleanup(func() { _ = process.Wait() }) // It ends by being killed.
	testkit.Eventually(t, program+" listens", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return address
}

func TestRepliesMatchRedisSentinel(t *testing.T) {
	t.Parallel()
	stock := startRedis(t, "redis-server", "")
	settings := monitorLine("main", stock)
	m := newMember(t, t.TempDir(), settings)
	theirs, ours := connect(t, startRedis(t, "redis-sentinel", settings)), connect(t, m.Addr())
	testkit.Eventually(t, "the log says what stock Redis lacks", func() bool { return strings.Contains(m.story(), "it cannot be fenced") })
	if got := m.do("SENTINEL FAILOVER main").Text; !strings.Contains(got, "it cannot be fenced") {
		t.Errorf("SENTINEL FAILOVER says %q", got)
	}
	for _, protocol := range []string{"HELLO 2", "HELLO 3"} {
		for _, command := range []string{protocol, "SENTINEL MASTER main"} {
			wanted, got := ask(t, theirs, command), ask(t, ours, command)
			for name := range fieldsOf(wanted) {
				if _, found := fieldsOf(got)[name]; !found || got.Kind != wanted.Kind {
					t.Errorf("%s: %s lacks %s, or the form of %s", command, got, name, wanted)
				}
			}
		}
		for command := range strings.SplitSeq("PING;PING a;PING a b;ROLE;GET a b;HELLO 4;HELLO x;HELLO 3 x;AUTH a;AUTH a b;"+
			"AUTH default b;PUBLISH a b;SHUTDOWN x;CLIENT x;CLIENT SETNAME a;CLIENT GETNAME;CLIENT SETNAME é;CLIENT TRACKING ON;"+
			"CLIENT KILL 127.0.0.1:1;CLIENT KILL ID 99999;COMMAND INFO x;INFO x;SENTINEL;SENTINEL x;SENTINEL MASTER;SENTINEL MASTER x;"+
			"SENTINEL GET-MASTER-ADDR-BY-NAME main;SENTINEL GET-MASTER-ADDR-BY-NAME x;SENTINEL SLAVES main;SENTINEL SENTINELS main;"+
			"SENTINEL FAILOVER x;SENTINEL REMOVE x;SENTINEL RESET x;SENTINEL FLUSHCONFIG;SENTINEL PENDING-SCRIPTS;"+
			"SENTINEL MONITOR main 127.0.0.1 1 2;SENTINEL MONITOR b 127.0.0.1 x 2;SENTINEL MONITOR b 127.0.0.1 99999 2;"+
			"SENTINEL MONITOR b 127.0.0.1 1 0;SENTINEL MONITOR b 127.0.0.1 1 x;SENTINEL MONITOR b localhost 1 2;"+
			"SENTINEL SET x quorum 1;SENTINEL SET main x 1;SENTINEL SET main quorum 0;SENTINEL SET main quorum;"+
			"SENTINEL SET main quorum 2 quorum;SENTINEL SET main down-after-milliseconds x;SENTINEL SET main parallel-syncs 2;"+
			"UNSUBSCRIBE;SUBSCRIBE a;PSUBSCRIBE b*;PING;ROLE;UNSUBSCRIBE;PUNSUBSCRIBE b*", ";") {
			if wanted, got := ask(t, theirs, command).String(), ask(t, ours, command).String(); got != wanted {
				t.Errorf("%s after %s:\n got %s\nwant %s", command, protocol, got, wanted)
			}
		}
	}
}

func TestBadRequestsEndOnlyTheirConnection(t *testing.T) {
	t.Parallel()
	m := newMember(t, t.TempDir(), "")
	for request, wanted := range map[string]string{
		"*1\r\n$-2\r\n":                  "-ERR Protocol error: invalid bulk length\r\n",
		"*1\r\n$9223372036854775807\r\n": "-ERR Protocol error: invalid bulk length\r\n",
		"*99999999999\r\n":               "-ERR Protocol error: invalid multibulk length\r\n",
		"PING\r\n\"a\r\n":                "+PONG\r\n-ERR Protocol error: unbalanced quotes in request\r\n",
		"QUIT\r\nPING\r\n":               "+OK\r\n",
	} {
		client := connect(t, m.Addr())
		_, err := client.Write([]byte(request))
		testkit.Must(t, err)
		if got, _ := io.ReadAll(client); string(got) != wanted {
			t.Errorf("%q: got %q, want %q", request, got, wanted)
		}
	}
	for _, command := range []string{"baton-gossip {", "baton-request null", "baton-raft a b", "SENTINEL SET main notification-script x"} {
		if reply := m.do(command); reply.Kind != resp.Error {
			t.Errorf("%s: got %s", command, reply)
		}
	}
	testkit.Must(t, connect(t, m.Addr()).Send("SHUTDOWN"))
	<-m.Done()
}

func TestProtectedModeAdmitsOnlyLoopback(t *testing.T) {
	s := &Sentinel{}
	s.settings.ProtectedMode = true
	remote := net.ParseIP("192.0.2.1")
	if s.denies(net.IPv6loopback) || !s.denies(remote) {
		t.Error("protected mode does not go by the loopback interface")
	}
	if s.settings.ProtectedMode = false; s.denies(remote) {
		t.Error("protected-mode no still denies")
	}
}
