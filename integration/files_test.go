package integration

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"baton/internal/local"
	"baton/internal/testkit"
)

func run(t *testing.T, input string, line ...string) (string, error) {
	command := exec.CommandContext(patiently(t), line[0], line[1:]...)
	command.Stdin = strings.NewReader(input)
	output, err := command.CombinedOutput()
	return string(output), err
}

func TestDamageStopsTheStartAndCheckFixesIt(t *testing.T) {
	t.Parallel()
	node := startServer(t, baton(), "appendonly yes")
	connect(t, node).Play("INCR n\n SET damaged 1\n INCR n\n INCR n")
	stop(t, node)
	if output, err := run(t, "", binary(), "check", node.Dir); err != nil || !strings.Contains(output, "dump.rdb is sound") {
		t.Fatalf("%v: %s", err, output)
	}
	paths, _ := filepath.Glob(filepath.Join(node.Dir, "appendonlydir", "*.incr.aof"))
	log, err := os.ReadFile(paths[0])
	testkit.Must(t, err)
	testkit.Must(t, os.WriteFile(paths[0], bytes.Replace(log, []byte("$7\r\ndamaged"), []byte("?7\r\ndamaged"), 1), 0o600))
	if err := node.Start(patiently(t)); err == nil || !strings.Contains(err.Error(), filepath.Base(paths[0])) {
		t.Fatalf("got %v", err)
	}
	if output, err := run(t, "", binary(), "check", node.Dir); err == nil || !strings.Contains(output, "--fix cuts") {
		t.Fatalf("%v: %s", err, output)
	}
	if output, err := run(t, "", binary(), "check", "--fix", node.Dir); err != nil || !strings.Contains(output, ".cut-") {
		t.Fatalf("%v: %s", err, output)
	}
	connect(t, start(t, node)).Play(`GET n => "1"`)
}

func TestRestartsResumeTheStreamWithExactCounters(t *testing.T) {
	t.Parallel()
	for _, setting := range []string{"save 3600 1", "appendonly yes"} {
		primary := startServer(t, baton(), setting)
		replica := startServer(t, baton(), setting, replicaOf(primary))
		connect(t, replica).AwaitSameData(connect(t, primary))
		connect(t, replica).Await("SAVE", "+OK")
		awaitField(t, replica, "aof_rewrite_in_progress", "0")
		for _, restart := range []func(){
			func() { replica.Kill(); start(t, replica) },
			func() { stop(t, replica); start(t, replica) },
			func() { stop(t, primary); start(t, primary) },
		} {
			connect(t, primary).Play("CONFIG RESETSTAT\n SELECT 1\n INCR n\n PUBLISH c m\n WAIT 1 0\n INCR n")
			restart()
			client := connect(t, primary)
			client.Play("SELECT 1\n INCR n")
			connect(t, replica).AwaitSameData(client)
			client.ExpectField("sync_full", "0")
		}
		connect(t, replica).Play("SELECT 1\n GET n => \"9\"")
	}
}

func TestRedisCLIPipesDataInAndPullsASnapshot(t *testing.T) {
	t.Parallel()
	cli := []string{testkit.Program(t, "redis-cli"), "-p", ""}
	node, copied := startServer(t, baton()), prepare(t, redis(t).Server, baseLines()...)
	cli[2] = strconv.Itoa(node.Port.Number)
	if output, err := run(t, strings.Repeat("INCR n\r\n", 1000), append(cli, "--pipe")...); err != nil || !strings.Contains(output, "errors: 0, replies: 1000") {
		t.Fatalf("%v: %s", err, output)
	}
	client := connect(t, node)
	client.Play(everyType)
	if output, err := run(t, "", append(cli, "--rdb", filepath.Join(copied.Dir, "dump.rdb"))...); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	connect(t, start(t, copied)).Play("DEBUG DIGEST => " + client.Do("DEBUG DIGEST").String())
}

func TestRedisSentinelFailsBatonOver(t *testing.T) {
	t.Parallel()
	programs := local.Programs{Server: baton().Server, Sentinel: redis(t).Sentinel}
	primary := startServer(t, programs)
	replica := startServer(t, programs, replicaOf(primary))
	connect(t, primary).Play(everyType + "\n WAIT 1 0")
	sentinel := connect(t, start(t, prepare(t, programs.Sentinel, fmt.Sprintf("sentinel monitor m %s %d 1", local.Host, primary.Port.Number))))
	sentinel.Await("SENTINEL FAILOVER m", "+OK")
	sentinel.Await("SENTINEL GET-MASTER-ADDR-BY-NAME m", fmt.Sprintf(`[… "%d"]`, replica.Port.Number))
	primary.Kill()
	stop(t, replica)
	// CONFIG REWRITE has taken replicaof out of its file.
	connect(t, start(t, replica)).Play("ROLE => [\"master\" …\n HGET hash f => \"v\"")
}

func TestBatonsSentinelSaysThatItCannotFenceRedis(t *testing.T) {
	t.Parallel()
	primary := startServer(t, redis(t))
	sentinel := start(t, prepare(t, baton().Sentinel, fmt.Sprintf("sentinel monitor m %s %d 1", local.Host, primary.Port.Number)))
	connect(t, sentinel).Await("SENTINEL MASTER m", `…"obstacle" "…fence…`)
}
