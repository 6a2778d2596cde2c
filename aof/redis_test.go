package aof

import (
	"errors"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"baton/internal/resp"
	"baton/internal/testkit"
)

// withRedis runs a real server on the folder, gives it the commands, and returns the value of "k".
func withRedis(t *testing.T, config Config, commands ...string) string {
	config = config.withDefaults()
	server := exec.CommandContext(t.Context(), testkit.Program(t, "redis-server"), "--port", "0", "--unixsocket", "s",
		"--save", "", "--appendonly", "yes", "--appendfilename", config.FileName, "--aof-load-truncated", "no")
	server.Dir = config.Dir
	testkit.Must(t, server.Start())
	var client *resp.Client
	testkit.Eventually(t, "Redis listens", func() bool {
		conn, err := net.Dial("unix", filepath.Join(config.Dir, "s"))
		client = resp.NewClient(conn, testkit.Patience)
		return err == nil
	})
	defer client.Close()
	var reply resp.Value
	for _, line := range append(commands, "GET k") {
		testkit.Eventually(t, "Redis has loaded or rewritten its log", func() bool {
			info, err := client.Do("INFO", "persistence")
			testkit.Must(t, err)
			return info.Text == "QUEUED" || strings.Contains(info.Text, "\nloading:0") && strings.Contains(info.Text, "aof_rewrite_in_progress:0")
		})
		var err error
		reply, err = client.Do(strings.Fields(line)...)
		testkit.Must(t, err)
	}
	testkit.Must(t, errors.Join(client.Send("SHUTDOWN"), server.Wait()))
	return reply.Text
}

func TestFolderGoesBackAndForthWithRedis(t *testing.T) {
	config := Config{Dir: t.TempDir(), FileName: "my log.aof"}
	withRedis(t, config, "APPEND k a", "BGREWRITEAOF", "CONFIG SET aof-timestamp-enabled yes", "MULTI", "APPEND k b", "APPEND k c", "EXEC")

	log, state, err := openState(config)
	testkit.Must(t, err)
	expect(t, "Redis's data", state, "abc")
	rewrite := log.Rewrite()
	note, err := AppendAnnotation(nil, strings.Repeat("x", maxAnnotationBytes))
	testkit.Must(t, err)
	log.Append([]byte(command("SELECT", "0")+string(note)+transaction(add("d")+string(note))), 1)
	testkit.Must(t, rewrite.Commit(snapshotOf("ABC")))
	log.Rewrite() // never committed, which leaves two incr files
	log.Append([]byte(command("SELECT", "0")+add("e")), 2)
	testkit.Must(t, log.Close())

	manifestPath := newFolder(config.withDefaults()).manifestPath()
	if output, err := exec.Command(testkit.Program(t, "redis-check-aof"), manifestPath).CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, output)
	}
	expect(t, "the data in Redis", withRedis(t, config, "APPEND k f", "CONFIG SET aof-use-rdb-preamble no", "BGREWRITEAOF"), "ABCdef")
	expect(t, "the data from a base of commands", stateOf(t, config), "ABCdef")
}

func TestRedisOpensAnUpgradedSingleFile(t *testing.T) {
	for _, contents := range []string{add("a") + add("b"), snapshotBytes(t, "a") + add("b")} {
		config := Config{Dir: t.TempDir()}
		single := filepath.Join(config.Dir, "appendonly.aof")
		testkit.Must(t, os.WriteFile(single, []byte(contents), 0o600))
		expect(t, "the data", stateOf(t, config), "ab")
		_, err := os.Stat(single)
		expectError(t, err, os.ErrNotExist)
		expect(t, "the data in Redis", withRedis(t, config, "APPEND k c"), "abc")
		expect(t, "the data after Redis", stateOf(t, config), "abc")
	}
}
