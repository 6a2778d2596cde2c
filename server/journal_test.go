package server

import (
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"baton/internal/testkit"
	"baton/internal/vfs"
	"baton/internal/vfs/memfs"
)

func TestAReplicationIDThatFitsNoAnnotationCostsOnlyThePosition(t *testing.T) {
	t.Parallel()
	n := launch(t, "--appendonly yes")
	n.replica("")
	n.Play("SET before 1")
	n.server.locked(func() {
		position := n.server.stream.Position()
		position.PreviousID = strings.Repeat("f", 2000)
		n.server.source.DetachAll(errNewHistory)
		n.server.stream.Restart(position)
	})
	n.Play("SET after 2")
	testkit.Must(t, n.server.Close())
	launchIn(t, n.dir, "--appendonly yes").Play(`
		MGET before after => ["1" "2"]
		INFO replication => …master_repl_offset:0…`)
}

func TestQuickChangesOfTheLogsSettingsEndAtTheLast(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	n.Play(`
		SET k v
		MULTI
		CONFIG SET appendonly yes
		CONFIG SET appendonly no
		CONFIG SET appendonly yes appendfsync always
		EXEC
		CONFIG SET appendfsync no => +OK`)
	n.AwaitField("aof_rewrite_in_progress", "0")
	n.Play("SET l w\n WAITAOF 1 0 0 => [1 0]")
	testkit.Must(t, n.server.Close())
	launchIn(t, n.dir, "--appendonly yes").Play(`MGET k l => ["v" "w"]`)
}

func TestALogThatIsTurnedOnAgainOwesNothingForTheOldOne(t *testing.T) {
	t.Parallel()
	launch(t, fsyncAlways).Play(`
		SET k v
		CONFIG SET appendonly no
		CONFIG SET appendonly yes
		WAITAOF 1 0 0 => [1 0]
		GET k => "v"`)
}

// lateDisk holds up the first folder that is made, until release is closed.
type lateDisk struct {
	vfs.FS
	holding atomic.Bool
	release chan struct{}
}

func (d *lateDisk) Mkdir(dir string) error {
	if !d.holding.Swap(true) {
		<-d.release
	}
	return d.FS.Mkdir(dir)
}

func TestALogIsNotOpenedBesideARewriteThatRunsWithoutOne(t *testing.T) {
	t.Parallel()
	files := memfs.New()
	disk := &lateDisk{FS: files, release: make(chan struct{})}
	n, err := tryLaunch(t, disk, "/", "")
	testkit.Must(t, err)
	release := sync.OnceFunc(func() { close(disk.release) })
	defer release()
	n.Play("SET before 1\n BGREWRITEAOF")
	testkit.Eventually(t, "the rewrite reaches the disk", disk.holding.Load)
	n.Send("CONFIG SET appendonly yes")
	var opened bool
	testkit.Eventually(t, "the setting is taken up", func() (waits bool) {
		n.server.locked(func() {
			j := &n.server.journal
			opened, waits = j.log != nil, j.reconciliation.running && !j.reconciliation.due
		})
		return opened || waits
	})
	if opened {
		t.Fatal("two logs write to one folder, and the later to finish removes the other's files")
	}
	release()
	n.Expect("+OK")
	n.Play("SET after 2\n WAITAOF 1 0 0 => [1 0]")
	launchOn(t, files.AfterPowerCut(nil), "--appendonly yes").Play(`MGET before after => ["1" "2"]`)
}
