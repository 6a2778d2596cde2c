package server

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"baton/internal/group"
	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/vfs/memfs"
)

const fsyncAlways = "--appendonly yes --appendfsync always"

func launchOn(t *testing.T, files *memfs.FS, flags string) *node {
	t.Helper()
	started, err := tryLaunch(t, files, "/", flags)
	testkit.Must(t, err)
	return started
}

func TestEveryTypeSurvivesARestartFromEitherFile(t *testing.T) {
	t.Parallel()
	for _, flags := range []string{"--save 3600 1", "--appendonly yes"} {
		n := launch(t, flags)
		n.Play(everyType + "\n SELECT 4\n INCR n\n BGREWRITEAOF\n INCR n")
		digest := n.Do("DEBUG DIGEST").String()
		testkit.Must(t, n.server.Shutdown())
		launchIn(t, n.dir, flags).Play("DEBUG DIGEST => " + digest + "\n FCALL one 0 => 1\n DEBUG RELOAD\n DEBUG DIGEST => " + digest)
	}
}

func TestTurningAppendOnlyOnKeepsTheData(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	n.Play("INCR n\n SAVE")
	testkit.Must(t, n.server.Close())
	n = launchIn(t, n.dir, "--appendonly yes")
	n.Play("INCR n => 2\n CONFIG SET appendonly no\n INCR n\n CONFIG SET appendonly yes\n INCR n\n WAITAOF 1 0 0 => [1 0]")
	testkit.Must(t, n.server.Close())
	launchIn(t, n.dir, "--appendonly yes").Play("INCR n => 5")
}

func TestAPowerCutAtAnyPointKeepsWhatWasAnswered(t *testing.T) {
	t.Parallel()
	for cut, finished := 1, false; !finished; cut++ {
		files := memfs.New()
		n := launchOn(t, files, fsyncAlways)
		files.CutPowerAt(cut)
		var answered int64
		for _, between := range []string{"PING", "BGREWRITEAOF", "PING", "SAVE", "PING"} {
			n.Do(between)
			answered = max(answered, n.Do("INCR n").Int)
		}
		n.AwaitField("aof_rewrite_in_progress", "0")
		finished = files.SyncDir("/") == nil
		_ = n.server.Close() // it reports the cut
		after := launchOn(t, files.AfterPowerCut(rand.New(rand.NewPCG(uint64(cut), 0))), fsyncAlways)
		if held := after.Do("INCRBY n 0").Int; held < answered || held > 5 {
			t.Fatalf("cut at operation %d: %d answered, %d held", cut, answered, held)
		}
		testkit.Must(t, after.server.Close())
	}
}

func TestAFailingDiskNeverYieldsOKAndWritesResumeWithIt(t *testing.T) {
	t.Parallel()
	files := memfs.New()
	n := launchOn(t, files, fsyncAlways)
	for _, fail := range []func(error){files.FailWrites, files.FailSyncs} {
		n.Play("SET kept 1")
		fail(syscall.ENOSPC)
		n.Play("SET a 1 => -MISCONF…\n SET a 2 => -MISCONF…\n GET kept => \"1\"")
		fail(nil)
		n.Await("SET a 3", "+OK")
		launchOn(t, files.AfterPowerCut(nil), fsyncAlways).Play(`GET a => "3"`)
	}
}

func TestAFailedSaveRefusesWritesAndShutdown(t *testing.T) {
	t.Parallel()
	files := memfs.New()
	n := launchOn(t, files, "--save 3600 1")
	files.FailWrites(syscall.ENOSPC)
	n.Play("SET a 1\n SAVE => -ERR…\n SET a 2 => -MISCONF…\n SHUTDOWN => -ERR Errors trying to SHUTDOWN…\n GET a => \"1\"")
	files.FailWrites(nil)
	n.Await("SET a 3", "+OK")
}

// PUBLISH and GETACK move the offset without reaching the file.
func TestAReplicaResumesExactlyAfterAPowerCut(t *testing.T) {
	t.Parallel()
	n, files := launch(t, ""), memfs.New()
	flags := "--appendonly yes --appendfsync no --replicaof " + n.hostAndPort()
	replica := launchOn(t, files, flags)
	replica.AwaitSameData(n.Client)
	for round := range 5 {
		n.Play("SELECT " + strconv.Itoa(round%2) + "\n INCR n\n PUBLISH c m\n INCR n\n WAITAOF 0 1 0 => [0 1]")
		if round == 2 {
			replica.AwaitField("aof_rewrite_in_progress", "0")
			replica.Play("BGREWRITEAOF")
		}
		n.Play(strings.Repeat("INCR n\n PUBLISH c m\n WAIT 1 0\n", 3))
		files = files.AfterPowerCut(rand.New(rand.NewPCG(uint64(round), 0)))
		testkit.Must(t, replica.server.Close())
		n.Play("INCR n")
		replica = launchOn(t, files, flags)
		replica.AwaitSameData(n.Client)
	}
	n.ExpectField("sync_full", "1")
}

// A sentinel's claim writes the state file, and a full sync replaces the log.
func TestAPowerCutInAFullSyncLeavesTheOldDataOrTheNew(t *testing.T) {
	t.Parallel()
	primary := launch(t, "")
	primary.Play("MSET a new b new")
	for cut, finished := 1, false; !finished; cut++ {
		files := memfs.New()
		n := launchOn(t, files, fsyncAlways)
		n.Play("MSET a old c old")
		files.CutPowerAt(cut)
		id := askStatus(t, n).NodeID
		claimed := n.Do("BATON "+quote(string(group.Encode(group.Order{Kind: group.OrderClaim, Node: id, Cluster: "c"})))).Err() == nil
		n.Play("REPLICAOF " + primary.hostAndPort())
		n.AwaitField("master_link_status", "up")
		n.AwaitField("aof_rewrite_in_progress", "0")
		finished = files.SyncDir("/") == nil
		_ = n.server.Close() // it reports the cut
		after := launchOn(t, files.AfterPowerCut(rand.New(rand.NewPCG(uint64(cut), 0))), fsyncAlways)
		if held := after.Do("MGET a b c").String(); held != `["new" "new" nil]` && (finished || held != `["old" nil "old"]`) {
			t.Fatalf("cut at operation %d: %s", cut, held)
		}
		if state := askStatus(t, after); claimed && (state.NodeID != id || state.Cluster != "c") {
			t.Fatalf("cut at operation %d: the claim is forgotten", cut)
		}
		testkit.Must(t, after.server.Close())
	}
}

func TestALogThatAnotherServerExtendedHasNoPosition(t *testing.T) {
	t.Parallel()
	const sealed = "#baton-aside\r\n"
	for _, test := range []struct {
		crashed bool
		added   string
	}{
		{false, "SELECT 0,INCR n"}, {true, "SELECT 0,INCR n"}, {true, "MULTI,SELECT 0,INCR n,EXEC"}, {true, ""},
	} {
		n := launch(t, "--appendonly yes")
		n.replica("")
		n.Play("INCR n\n SELECT 1\n MULTI\n INCR n\n SELECT 0\n INCR n\n EXEC\n MULTI\n INCR n\n SELECT 1\n INCR n\n EXEC")
		offset := n.Field("master_repl_offset")
		testkit.Must(t, n.server.Close())
		paths, _ := filepath.Glob(filepath.Join(n.dir, "appendonlydir", "*.incr.aof"))
		log, err := os.ReadFile(paths[0])
		testkit.Must(t, err)
		if test.crashed {
			log = []byte(strings.TrimSuffix(string(log), sealed))
		}
		count := `"3"`
		if test.added != "" {
			offset, count = "0", `"4"`
			for line := range strings.SplitSeq(test.added, ",") {
				log = resp.AppendCommand(log, strings.Fields(line)...)
			}
		}
		testkit.Must(t, os.WriteFile(paths[0], log, 0o600))
		n = launchIn(t, n.dir, "--appendonly yes")
		n.Play("GET n => " + count)
		n.ExpectField("master_repl_offset", offset)
	}
}
