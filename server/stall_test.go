package server

import (
	"strings"
	"sync"
	"testing"
	"time"

	"baton/internal/group"
	"baton/internal/testkit"
	"baton/internal/vfs"
	"baton/internal/vfs/memfs"
)

// hangingDisk holds up every sync while hang is locked.
type hangingDisk struct {
	vfs.FS
	hang sync.RWMutex
}

type hangingFile struct {
	vfs.File
	disk *hangingDisk
}

func (d *hangingDisk) Create(path string) (vfs.File, error) {
	file, err := d.FS.Create(path)
	return hangingFile{file, d}, err
}

func (f hangingFile) Sync() error {
	f.disk.hang.RLock()
	defer f.disk.hang.RUnlock()
	return f.File.Sync()
}

func TestADiskThatHangsIsReportedAsFailed(t *testing.T) {
	t.Parallel()
	disk := &hangingDisk{FS: memfs.New()}
	n, err := tryLaunch(t, disk, "/", fsyncAlways)
	testkit.Must(t, err)
	report := askStatus(t, n)
	give(t, n, group.Order{Kind: group.OrderRecord, Node: report.NodeID, Record: &group.Record{
		Name: "g", ID: "id", Cluster: "c", Epoch: 1, Settings: group.Settings{SafeReplicas: 1, DownAfter: time.Second},
		Primary: group.Term{Epoch: 1, Node: report.NodeID, RunID: report.RunID},
	}})
	n.Play("SET a 1")
	disk.hang.Lock()
	resume := sync.OnceFunc(disk.hang.Unlock)
	defer resume()
	n.Send("SET a 2")
	// Most of the wait is skipped.
	testkit.Eventually(t, "the stall is noticed", func() (noticed bool) {
		n.server.locked(func() {
			if stall := &n.server.membership.stall; stall.length > 0 {
				stall.length, noticed = minStallTime, true
			}
		})
		return noticed
	})
	if failure := askStatus(t, n).DiskFailure; !strings.Contains(failure, "has taken nothing") {
		t.Fatalf("it reports %q", failure)
	}
	resume()
	n.Expect("+OK")
	testkit.Eventually(t, "the disk counts as well again", func() bool { return askStatus(t, n).DiskFailure == "" })
}
