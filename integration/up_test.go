package integration

import (
	"bufio"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"baton/internal/local"
	"baton/internal/testkit"
	"baton/internal/testkit/talk"
	"baton/internal/testkit/webtest"
)

func TestUpSurvivesKillingThePrimaryAndStopsOnInterrupt(t *testing.T) {
	t.Parallel()
	up := exec.CommandContext(patiently(t), binary(), "up", "--port", "0", "--sentinel-port", "0")
	output, err := up.StdoutPipe()
	testkit.Must(t, err)
	up.Stderr = t.Output()
	testkit.Must(t, up.Start())
	addresses, pids, suggests := map[string][]string{}, map[string][]int{}, false
	var page string
	for lines := bufio.NewScanner(output); lines.Scan() && !strings.HasPrefix(lines.Text(), "Ctrl-C"); {
		if words := strings.Fields(lines.Text()); len(words) == 6 && words[3] == "pid" {
			pid, err := strconv.Atoi(words[4])
			testkit.Must(t, err)
			addresses[words[1]], pids[words[1]] = append(addresses[words[1]], words[2]), append(pids[words[1]], pid)
		}
		if _, rest, found := strings.Cut(lines.Text(), "status page is at http://"); found {
			page, _, _ = strings.Cut(rest, ",")
		}
		suggests = suggests || strings.Contains(lines.Text(), "redis-cli -p")
	}
	if len(pids["primary"]) != 1 || len(pids["replica"]) != 2 || len(pids["sentinel"]) != 3 || !suggests {
		t.Fatalf("up described %v", addresses)
	}

	webtest.Site(page).Await(t, "/", "200 <!doctype html>")

	writer := startWriter(t, failoverClient(t, addresses["sentinel"]), true)
	testkit.Must(t, syscall.Kill(pids["primary"][0], syscall.SIGKILL))
	sentinel, primary := talk.Dial(t, addresses["sentinel"][0]), ""
	testkit.Eventually(t, "a replica is the primary", func() bool {
		view := sentinel.Do("SENTINEL MASTER " + local.GroupName).Fields()
		primary = view["ip"] + ":" + view["port"]
		return slices.Contains(addresses["replica"], primary)
	})
	writer.awaitMore()
	writer.expectAllAt(primary)

	testkit.Must(t, up.Process.Signal(os.Interrupt))
	testkit.Must(t, up.Wait())
	for role, each := range pids {
		for _, pid := range each {
			if err := syscall.Kill(pid, 0); !errors.Is(err, syscall.ESRCH) {
				t.Errorf("a %s outlived up", role)
			}
		}
	}
}

func TestABadLineStopsTheStart(t *testing.T) {
	t.Parallel()
	for line, program := range map[string]string{
		"repl-backlog-size lots": "server", "sentinel monitor lacks-its-port": "sentinel", "user a +nothing": "server", "user b +nothing": "sentinel",
	} {
		path := filepath.Join(t.TempDir(), "bad.conf")
		testkit.Must(t, os.WriteFile(path, []byte("# a comment\n"+line+"\n"), 0o600))
		output, err := exec.CommandContext(patiently(t), binary(), program, path).CombinedOutput()
		if err == nil || !strings.Contains(string(output), path+":2") {
			t.Errorf("%s: %v: %s", program, err, output)
		}
	}
}

func TestFlagsOverrideVariablesWhichOverrideTheFile(t *testing.T) {
	t.Parallel()
	program := []string{"sh", "-c", `BATON_REPL_TIMEOUT=22 BATON_REPLICA_PRIORITY=22 exec "$0" server "$1" --replica-priority 33`, binary()}
	node := start(t, prepare(t, program, "min-replicas-max-lag 11", "repl-timeout 11", "replica-priority 11"))
	connect(t, node).Play(`
		CONFIG GET min-replicas-max-lag => [… "11"]
		CONFIG GET repl-timeout => [… "22"]
		CONFIG GET replica-priority => [… "33"]`)
}
