package integration

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hashicorp/raft"

	"baton/internal/local"
	"baton/internal/resp"
	"baton/internal/testkit"
)

const latestRelease = "testdata/stored/0.2.0"

// restorer prepares processes on copies of the folders that testdata/stored/write.sh made. They name each other's ports.
func restorer(t *testing.T, stored string) func(program []string, name string, number int, lines ...string) *local.Process {
	parent := t.TempDir()
	testkit.Must(t, os.CopyFS(parent, os.DirFS(stored)))
	return func(program []string, name string, number int, lines ...string) *local.Process {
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
}

func storedGroup(t *testing.T, stored string) *local.Group {
	restore := restorer(t, stored)
	return &local.Group{
		Nodes: []*local.Process{
			restore(baton().Server, "node1", 9411, baseLines()...),
			restore(baton().Server, "node2", 9412, baseLines("appendonly yes", `save ""`, "replicaof 127.0.0.1 9411")...),
		},
		Sentinels: []*local.Process{restore(baton().Sentinel, "sentinel1", 9421, "sentinel monitor mymaster 127.0.0.1 9411 1")},
	}
}

func storedCluster(t *testing.T, stored string) cluster {
	restore := restorer(t, stored)
	group := &local.Group{Sentinels: []*local.Process{restore(baton().Sentinel, "sentinel1", 9441, "sentinel peers 127.0.0.1:9441")}}
	for i, appendOnly := range []string{"no", "yes", "no", "yes"} {
		name := fmt.Sprint("node", i+1)
		group.Nodes = append(group.Nodes, restore(baton().Server, name, 9431+i, baseLines(
			"cluster-enabled yes", "sentinels 127.0.0.1:9441", "appendonly "+appendOnly, "cluster-announce-hostname "+name+".example")...))
	}
	return cluster{group, t}
}

// inEachRelease runs a test on a folder of each release that has it, with the facts that write.sh noted there.
func inEachRelease(t *testing.T, folder string, test func(t *testing.T, stored string, facts map[string]string)) {
	paths, err := filepath.Glob(filepath.Join("testdata/stored/*", folder, "facts.txt"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no stored release: %v", err)
	}
	for _, path := range paths {
		t.Run(strings.Split(path, "/")[2], func(t *testing.T) {
			test(t, filepath.Dir(path), resp.InfoFields(strings.ReplaceAll(contentOf(t, path), "\n", "\r\n")))
		})
	}
}

func TestTheGroupThatEachReleaseStoredOpensWhole(t *testing.T) {
	inEachRelease(t, ".", func(t *testing.T, stored string, facts map[string]string) {
		group := storedGroup(t, stored)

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

func TestTheClusterThatEachReleaseStoredOpensWhole(t *testing.T) {
	inEachRelease(t, "cluster", func(t *testing.T, stored string, facts map[string]string) {
		c := storedCluster(t, stored)

		// The sentinel and the nodes each have the map, so each side starts without the other.
		connect(t, start(t, c.Sentinels[0])).Await("SENTINEL STATUS", `…[[0,8191]]…[[8192,16383]]…:3300,…`)
		stop(t, c.Sentinels[0])
		for _, node := range c.Nodes {
			connect(t, start(t, node)).Play(fmt.Sprintf(`
				CLUSTER MYID => %q
				CLUSTER MYSHARDID => %q
				CLUSTER SLOTS => [[0 8191 ["127.0.0.1" 9432 …"node2.example"…[8192 16383 ["127.0.0.1" 9433 …`,
				facts[node.Name+"_id"], facts[node.Name+"_shard"]))
		}

		start(t, c.Sentinels[0])
		c.awaitWhole()
		for _, node := range c.Nodes {
			connect(t, node).Play("DEBUG DIGEST => +" + facts[node.Name+"_digest"])
		}
		if syncs := fullSyncs(t, c.Nodes); syncs != 0 {
			t.Errorf("%d full syncs", syncs)
		}
		source, target := c.primaryOf(facts["node2_shard"]), c.primaryOf(facts["node3_shard"])
		connect(t, source).Await("GET b", "-ASK 3300 "+target.Address())
		connect(t, source).Await("CLUSTER SETSLOT 3300 FINISH", "+OK")
		connect(t, target).Await("MGET b {b}2", `["moved" "stays"]`)
	})
}

func TestANewerFormatIsRefusedByNameAndLeftAsItIs(t *testing.T) {
	group, c := storedGroup(t, latestRelease), storedCluster(t, latestRelease+"/cluster")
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
		{c.Nodes[0], "baton-cluster.json", `"format":1`, `"format":9`, "baton-cluster.json", "format 9, from a newer Baton"},
		{c.Sentinels[0], "*/raft.db", `"format":2`, `"format":9`, "sentinel-9441", "format 9, from a newer Baton"},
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

func TestANewerRaftSnapshotIsRefusedByName(t *testing.T) {
	sentinel := storedGroup(t, latestRelease).Sentinels[0]
	snapshots, err := raft.NewFileSnapshotStore(filepath.Join(sentinel.Dir, "sentinel-9421"), 1, io.Discard)
	testkit.Must(t, err)
	_, transport := raft.NewInmemTransport("")
	sink, err := snapshots.Create(raft.SnapshotVersionMax, 1, 1, raft.Configuration{}, 0, transport)
	testkit.Must(t, err)
	_, err = io.WriteString(sink, `{"format":9}`)
	testkit.Must(t, errors.Join(err, sink.Close()))
	err = sentinel.Start(patiently(t))
	if err == nil || !strings.Contains(err.Error(), "sentinel-9421") || !strings.Contains(err.Error(), "format 9, from a newer Baton") {
		t.Fatal(err)
	}
}
