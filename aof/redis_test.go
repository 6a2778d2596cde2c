package aof

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/testkit/redistest"
)

// withRedis runs a real server on the folder, gives it the commands, and returns the value of "k".
func withRedis(t *testing.T, config Config, commands ...string) string {
	config = config.withDefaults()
	redis := redistest.StartIn(t, config.Dir, "--save", "", "--appendonly", "yes", "--appendfilename", config.FileName, "--aof-load-truncated", "no")
	var reply resp.Value
	for _, line := range append(commands, "GET k") {
		testkit.Eventually(t, "Redis has rewritten its log", func() bool {
			info := redis.Call("INFO", "persistence").Text
			return info == "QUEUED" || strings.Contains(info, "aof_rewrite_in_progress:0")
		})
		reply = redis.Call(strings.Fields(line)...)
		testkit.Must(t, reply.Err())
	}
	redis.ShutDown()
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
