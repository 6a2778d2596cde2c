package integration

import (
	"errors"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"baton/internal/local"
	"baton/internal/testkit"
	"baton/internal/testkit/certs"
	"baton/internal/testkit/talk"
)

func contentOf(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	testkit.Must(t, err)
	return string(data)
}

func writeConfig(t *testing.T, name string, lines ...string) string {
	path := filepath.Join(t.TempDir(), name)
	testkit.Must(t, os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o600))
	return path
}

// expectDaemon starts a file that says `daemonize yes`, with its port and its paths overridden.
func expectDaemon(t *testing.T, kind, file string, flags ...string) {
	port, err := local.ClaimPort(0)
	testkit.Must(t, err)
	defer port.Release()
	dir := t.TempDir()
	pidPath := filepath.Join(dir, "pid")
	line := append([]string{binary(), kind, file, "--bind", local.Host, "--port", strconv.Itoa(port.Number), "--dir", dir, "--pidfile", "pid", "--logfile", "log"}, flags...)
	if output, err := run(t, "", line...); err != nil || output != "" {
		t.Fatalf("the start: %q, %v", output, err)
	}
	pid, err := strconv.Atoi(strings.TrimSpace(contentOf(t, pidPath)))
	testkit.Must(t, err)
	defer func() {
		testkit.Must(t, syscall.Kill(pid, syscall.SIGTERM))
		testkit.Eventually(t, "the pidfile is removed", func() bool { _, err := os.Stat(pidPath); return errors.Is(err, fs.ErrNotExist) })
		testkit.Eventually(t, "the log is finished", func() bool {
			return kind == "server" || strings.Contains(contentOf(t, filepath.Join(dir, "log")), "sentinel stopped")
		})
	}()
	address := net.JoinHostPort(local.Host, strconv.Itoa(port.Number))
	talk.Dial(t, address).ExpectField("process_id", strconv.Itoa(pid))
	if group, err := syscall.Getpgid(pid); err != nil || group != pid {
		t.Errorf("process %d is in the group %d: %v", pid, group, err)
	}
	output, err := run(t, "", line...)
	if err == nil || !strings.HasPrefix(output, "baton: cannot listen on "+address) || strings.Count(output, "\n") != 1 {
		t.Errorf("a second start: %q, %v", output, err)
	}
	if now := contentOf(t, pidPath); now != strconv.Itoa(pid)+"\n" {
		t.Errorf("the second start left %q in the pidfile", now)
	}
}

func TestDaemonize(t *testing.T) {
	t.Parallel()
	file := writeConfig(t, "a.conf", "daemonize yes")
	expectDaemon(t, "server", file)
	expectDaemon(t, "sentinel", file)
	if output, err := run(t, "daemonize yes\n", binary(), "server", "/dev/stdin"); err == nil || !strings.Contains(output, "must be a regular file") {
		t.Errorf("from a pipe: %q, %v", output, err)
	}
}

func TestDebiansFilesStart(t *testing.T) {
	t.Parallel()
	if _, err := os.ReadFile("/etc/redis/sentinel.conf"); err != nil {
		testkit.Missing(t, "Debian's files in /etc/redis, which only root and redis may read")
	}
	expectDaemon(t, "server", "/etc/redis/redis.conf")
	// The file's own primary is at Redis's port, which is not this test's to touch.
	primary := startServer(t, baton())
	expectDaemon(t, "sentinel", "/etc/redis/sentinel.conf", "--sentinel", "monitor", "mymaster", local.Host, strconv.Itoa(primary.Port.Number), "2")
}

func TestSystemdHearsOfReadinessAndKeepsTheProcess(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"server", "sentinel"} {
		path := filepath.Join(t.TempDir(), "n")
		systemd, err := net.ListenPacket("unixgram", path)
		testkit.Must(t, errors.Join(err, systemd.SetDeadline(time.Now().Add(testkit.Patience))))
		expectState := func(want string) {
			message := make([]byte, 1<<10)
			length, _, err := systemd.ReadFrom(message)
			if err != nil || !slices.Contains(strings.Split(string(message[:length]), "\n"), want) {
				t.Errorf("the %s said %q, %v; want %s", kind, message[:length], err, want)
			}
		}
		// Start also checks that the process that answers is the one it ran.
		process := start(t, prepare(t, []string{"env", "NOTIFY_SOCKET=" + path, binary(), kind}, "daemonize yes", "supervised systemd"))
		expectState("READY=1")
		stop(t, process)
		expectState("STOPPING=1")
		testkit.Must(t, systemd.Close())
	}
}

func TestFilesThatRedisSentinelHasRewrittenStart(t *testing.T) {
	t.Parallel()
	old := startGroup(t, local.Plan{Programs: redis(t), Nodes: 2, Sentinels: 2})
	testkit.Must(t, old.Stop(patiently(t)))
	if text := contentOf(t, old.Sentinels[0].ConfigPath()); !strings.Contains(text, "sentinel known-sentinel") {
		t.Fatalf("Redis has not rewritten the file:\n%s", text)
	}
	group := local.Group{Nodes: succeed(t, baton().Server, old.Nodes), Sentinels: succeed(t, baton().Sentinel, old.Sentinels)}
	testkit.Must(t, group.Start(patiently(t)))
	awaitField(t, group.Nodes[1], "baton_group", local.GroupName)
}

// succeed prepares another program on the config files, and so on the ports and folders, of stopped processes.
func succeed(t *testing.T, program []string, processes []*local.Process) (successors []*local.Process) {
	for _, process := range processes {
		successor, err := local.NewProcess(program, t.TempDir(), process.Name, process.Port)
		testkit.Must(t, errors.Join(err, os.WriteFile(successor.ConfigPath(), []byte(contentOf(t, process.ConfigPath())), 0o600)))
		supervise(t, successor)
		successors = append(successors, successor)
	}
	return successors
}

func TestAfterConfigRewriteRedisStartsInTheRolesThatAFailoverLeft(t *testing.T) {
	t.Parallel()
	program, old := redis(t).Server, startGroup(t, local.Plan{Nodes: 2, Sentinels: 1})
	connect(t, old.Sentinels[0]).Await("SENTINEL FAILOVER "+local.GroupName, "+OK")
	primary := awaitNewPrimary(t, old, old.Nodes[0])
	testkit.Must(t, old.AwaitWhole(patiently(t)))
	for _, node := range old.Nodes {
		connect(t, node).Play("CONFIG REWRITE => +OK")
	}
	stop(t, old.Sentinels[0])
	stop(t, old.Nodes[0])
	connect(t, primary).Play("SET last 1")
	stop(t, primary)
	nodes := succeed(t, program, old.Nodes)
	connect(t, start(t, nodes[1])).Play("INCR last => 2")
	connect(t, start(t, nodes[0])).Await("GET last", `"2"`)
}

func TestConfigRewriteKeepsCommentsModeAndAwkwardValues(t *testing.T) {
	t.Parallel()
	const awkward = `"a \"b\" 'c' #d\\\n\xff"`
	node := startServer(t, baton(), "# mine")
	testkit.Must(t, os.Chmod(node.ConfigPath(), 0o640))
	connect(t, node).Play("CONFIG SET masterauth " + awkward + " => +OK\n CONFIG REWRITE => +OK")
	if info, err := os.Stat(node.ConfigPath()); err != nil || info.Mode() != 0o640 || !strings.Contains(contentOf(t, node.ConfigPath()), "\n# mine\n") {
		t.Errorf("%v, %v:\n%s", info, err, contentOf(t, node.ConfigPath()))
	}
	stop(t, node)
	if got := connect(t, start(t, node)).Do("CONFIG GET masterauth").Fields()["masterauth"]; got != "a \"b\" 'c' #d\\\n\xff" {
		t.Errorf("read back %q", got)
	}
}

func TestCheckShowsAConfigWithoutItsSecrets(t *testing.T) {
	t.Parallel()
	pair := certs.NewAuthority(t).Issue("node")
	for file, wanted := range map[string][]string{
		writeConfig(t, "redis.conf", append(tlsLines(pair), "MaxMemory 1kb", "requirepass hunter2", "tls-key-file-pass hunter2", "user app on >hunter2 ~a:* +get", "hz 5")...): {
			"for a server", "\nmaxmemory 1024\n", "\nrequirepass (hidden)\n", "\nuser app on (hidden) ~a:* +get\n", "\ntimeout 0\n", "hz has no effect here",
		},
		writeConfig(t, "no-extension", "# a comment", "sentinel monitor db 10.0.0.1 6379 2", "sentinel auth-pass db hunter2", "sentinel peers a:1 b:2"): {
			"for a sentinel", "\nsentinel monitor db 10.0.0.1 6379 2\n", "\nsentinel auth-pass db (hidden)\n", "\nsentinel peers a:1 b:2\n", "\nsentinel safe-replicas db 1\n",
		},
		writeConfig(t, "baton.yaml", "masterauth: hunter2", "appendonly: true"): {"\nappendonly yes\n"},
	} {
		output, err := run(t, "", binary(), "check", file)
		if err != nil || strings.Contains(output, "hunter2") || slices.ContainsFunc(wanted, func(part string) bool { return !strings.Contains(output, part) }) {
			t.Errorf("%v; want %q and no password in:\n%s", err, wanted, output)
		}
	}
	for line, want := range map[string]string{
		"port 1\nmaxmemroy 1":               `a.conf:2: unknown directive "maxmemroy"; did you mean "maxmemory"?`,
		"tls-port 6380":                     "TLS needs tls-cert-file",
		"user a\nuser a +nothing\nuser a":   `a.conf:2: user "a"`,
		"aclfile users.acl\nuser a":         "a.conf:2: users are declared both",
		"sentinel monitor db some.host 1 1": "resolve-hostnames yes",
	} {
		output, err := run(t, "", binary(), "check", writeConfig(t, "a.conf", line))
		if _, failed := errors.AsType[*exec.ExitError](err); !failed || !strings.Contains(output, want) {
			t.Errorf("%q: %q, %v", line, output, err)
		}
	}
}
