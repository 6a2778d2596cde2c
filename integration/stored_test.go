package integration

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"baton/internal/local"
	"baton/internal/resp"
	"baton/internal/testkit"
)

const firstRelease = "testdata/stored/0.1.0"

// storedGroup prepares copies of the folders that testdata/stored/write.sh made. They name each other's ports.
func storedGroup(t *testing.T, release string) *local.Group {
	parent := t.TempDir()
	testkit.Must(t, os.CopyFS(parent, os.DirFS(release)))
	restore := func(program []string, name string, number int, lines ...string) *local.Process {
		var port *local.Port
		testkit.Eventually(t, fmt.Sprintf("port %d is free", number), func() bool {
			var err error
			port, err = local.ClaimPort(number)
			if testkit.Must(t, err); port.Number != number {
				port.Release()
			}
			return port.Number == number
		})
		process, err := local.NewProcess(program, parent, name, port, lines...)
		testkit.Must(t, err)
		supervise(t, process)
		return process
	}
	return &local.Group{
		Nodes: []*local.Process{
			restore(baton().Server, "node1", 9411, baseLines()...),
			restore(baton().Server, "node2", 9412, baseLines("appendonly yes", `save ""`, "replicaof 127.0.0.1 9411")...),
		},
		Sentinels: []*local.Process{restore(baton().Sentinel, "sentinel1", 9421, "sentinel monitor mymaster 127.0.0.1 9411 1")},
	}
}

func TestWhatEachReleaseStoredOpensWhole(t *testing.T) {
	releases, err := filepath.Glob("testdata/stored/*/facts.txt")
	if err != nil || len(releases) == 0 {
		t.Fatalf("no stored release: %v", err)
	}
	for _, path := range releases {
		t.Run(filepath.Base(filepath.Dir(path)), func(t *testing.T) {
			text, err := os.ReadFile(path)
			testkit.Must(t, err)
			facts := resp.InfoFields(strings.ReplaceAll(string(text), "\n", "\r\n"))
			group := storedGroup(t, filepath.Dir(path))

			// Alone, the sentinel has only its own log to go by.
			sentinel := connect(t, start(t, group.Sentinels[0]))
			sentinel.Play(fmt.Sprintf("SENTINEL MYID => %q\nINFO => …sentinel_cluster:%s…", facts["sentinel_id"], facts["sentinel_cluster"]))
			sentinel.Await("SENTINEL MASTER mymaster", `…"port" "9412"…"config-epoch" "2"…"failover-timeout" "54321"…"members" "2"…`)

			for _, node := range group.Nodes {
				start(t, node)
			}
			testkit.Must(t, group.AwaitWhole(patiently(t)))
			if id, syncs := field(t, group.Nodes[1], "baton_node_id"), fullSyncs(t, group.Nodes); id != facts["baton_node_id"] || syncs != 0 {
				t.Fatalf("node2 has the id %s, after %d full syncs", id, syncs)
			}
			sentinel.Play(`SENTINEL MASTER mymaster => …"protected" "yes"…"warning" ""…`)
			for _, node := range group.Nodes {
				connect(t, node).Play(`
					DEBUG DIGEST => +` + facts["digest"] + `
					GET number => "-12344"
					LLEN list => 599
					PEXPIRETIME expiring => 7258118400000
					XPENDING stream workers => [1 "1-1" "1-1" [["first" "1"]]]
					FUNCTION LIST => …"kept"…"answer"…
					SELECT 5 => +OK
					GET elsewhere => "1"`)
			}
		})
	}
}

func TestANewerFormatIsRefusedByNameAndLeftAsItIs(t *testing.T) {
	group := storedGroup(t, firstRelease)
	for _, each := range []struct {
		process             *local.Process
		file, old, newer    string
		pathPart, complaint string
	}{
		{group.Nodes[0], "dump.rdb", "REDIS0010\xfa", "REDIS0099\xf0", "dump.rdb", "RDB version 99"},
		{group.Nodes[1], "appendonlydir/*.base.rdb", "REDIS0010\xfa", "REDIS0099\xf0", ".base.rdb", "RDB version 99"},
		{group.Nodes[1], "appendonlydir/*.incr.aof", "#baton-at 1", "#baton-at 9", ".incr.aof", "format 9, from a newer Baton"},
		{group.Nodes[0], "baton-node.json", `"format":1`, `"format":9`, "baton-node.json", "format 9, from a newer Baton"},
		{group.Sentinels[0], "*/raft.db", `"format":1`, `"format":9`, "sentinel-9421", "format 9, from a newer Baton"},
	} {
		paths, err := filepath.Glob(filepath.Join(each.process.Dir, each.file))
		testkit.Must(t, err)
		original, err := os.ReadFile(paths[0])
		testkit.Must(t, err)
		testkit.Must(t, os.WriteFile(paths[0], bytes.ReplaceAll(original, []byte(each.old), []byte(each.newer)), 0o600))
		err = each.process.Start(patiently(t))
		if err == nil || !strings.Contains(err.Error(), each.pathPart) || !strings.Contains(err.Error(), each.complaint) {
			t.Fatalf("%s: %v", each.file, err)
		}
		// Bolt rewrites its own bookkeeping on every opening, so only the contents can be compared.
		left, err := os.ReadFile(paths[0])
		if err != nil || len(left) != len(original) || !bytes.Contains(left, []byte(each.newer)) || bytes.Contains(left, []byte(each.old)) {
			t.Fatalf("%s was changed: %v", each.file, err)
		}
		testkit.Must(t, os.WriteFile(paths[0], original, 0o600))
	}
}
