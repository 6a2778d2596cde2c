package aof

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"baton/internal/testkit"
	"baton/internal/vfs"
	"baton/internal/vfs/memfs"
)

// slowDisk lets a file's sync through for each token in gate, or always once gate is closed.
type slowDisk struct {
	*memfs.FS
	gate chan struct{}
}

type slowFile struct {
	vfs.File
	gate chan struct{}
}

func (d slowDisk) Edit(path string) (vfs.File, error) {
	file, err := d.FS.Edit(path)
	return slowFile{file, d.gate}, err
}

func (f slowFile) Sync() error {
	<-f.gate
	return f.File.Sync()
}

// withLog runs a test on a log that holds "a", in fake time.
func withLog(t *testing.T, policy Policy, test func(t *testing.T, log *Log, files *memfs.FS)) {
	synctest.Test(t, func(t *testing.T) {
		files := diskWithIncr(t, add("a"))
		config := configFor(files)
		config.Policy = policy
		log, _, err := openState(config)
		testkit.Must(t, err)
		defer func() { testkit.Must(t, log.Close()) }()
		test(t, log, files)
	})
}

func expectMarks(t *testing.T, log *Log, written, durable int64) {
	t.Helper()
	synctest.Wait()
	status := log.Status()
	expect(t, "the written and durable marks", [2]int64{status.Written, status.Durable}, [2]int64{written, durable})
}

func expectSurvivor(t *testing.T, files *memfs.FS, want string) {
	t.Helper()
	expect(t, "after a power cut", stateOf(t, configFor(files.AfterPowerCut(nil))), want)
}

func expectFiles(t *testing.T, files *memfs.FS, want string) {
	t.Helper()
	names, err := files.List(logDir)
	testkit.Must(t, err)
	expect(t, "the files", strings.ReplaceAll(strings.Join(names, " "), "appendonly.aof.", ""), want)
}

func TestPolicies(t *testing.T) {
	withLog(t, EverySecond, func(t *testing.T, log *Log, files *memfs.FS) {
		log.Append([]byte(add("b")), 1)
		expectMarks(t, log, 1, 1)
		log.Append([]byte(add("c")), 2)
		<-time.After(999 * time.Millisecond)
		expectMarks(t, log, 2, 1)
		<-time.After(time.Millisecond)
		expectMarks(t, log, 2, 2)

		log.SetPolicy(Never)
		log.Append(nil, 3)
		expectMarks(t, log, 3, 3)
		log.Append([]byte(add("d")), 4)
		<-time.After(time.Hour)
		expectMarks(t, log, 4, 3)
		expectSurvivor(t, files, "abc")
		log.SyncSoon()
		expectMarks(t, log, 4, 4)

		log.Append([]byte(add("e")), 5)
		expectMarks(t, log, 5, 4)
		log.SetPolicy(Always)
		expectMarks(t, log, 5, 5)
		expectSurvivor(t, files, "abcde")
	})
}

func TestAppendsDuringASyncShareTheNextAndNeverWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := slowDisk{diskWithIncr(t, ""), make(chan struct{}, 1)}
		disk.gate <- struct{}{}
		config := configFor(disk)
		config.Policy = Always
		log, _, err := openState(config)
		testkit.Must(t, err)
		for mark := range int64(50) {
			log.Append([]byte(add("x")), mark+1)
			expectMarks(t, log, 0, 0)
		}
		disk.gate <- struct{}{}
		expectMarks(t, log, 1, 1)
		disk.gate <- struct{}{}
		expectMarks(t, log, 50, 50)

		log.Append([]byte(add("x")), 51)
		synctest.Wait()
		log.bufferedBytes.Add(MaxBufferedBytes) // spares the test that much memory
		log.Append([]byte(add("x")), 52)
		expect(t, "full", log.Full(), true)
		close(disk.gate)
		expectMarks(t, log, 52, 52)
		expect(t, "full", log.Full(), false)
		testkit.Must(t, log.Close())
	})
}

func TestFailingDiskHoldsTheMarksAndRecovers(t *testing.T) {
	for fault, fail := range map[error]func(*memfs.FS, error){syscall.ENOSPC: (*memfs.FS).FailWrites, syscall.EIO: (*memfs.FS).FailSyncs} {
		withLog(t, Always, func(t *testing.T, log *Log, files *memfs.FS) {
			fail(files, fault)
			log.Append([]byte(add("b")), 1)
			<-time.After(time.Second)
			log.Append([]byte(add("c")), 2)
			expectError(t, log.Rewrite().Commit(snapshotOf("abc")), fault)
			<-time.After(time.Second)
			expectError(t, log.Status().Err, fault)
			expect(t, "the durable mark", log.Status().Durable, 0)

			fail(files, nil)
			<-time.After(time.Second)
			expectMarks(t, log, 2, 2)
			testkit.Must(t, log.Status().Err)
			expectSurvivor(t, files, "abc")
		})
	}
}

func TestCloseReportsWhatItCouldNotSave(t *testing.T) {
	files := diskWithIncr(t, "")
	log, _, err := openState(configFor(files))
	testkit.Must(t, err)
	files.FailWrites(syscall.ENOSPC)
	log.Append([]byte(add("a")), 1)
	rewrite := log.Rewrite()
	expectError(t, log.Close(), syscall.ENOSPC)
	expectError(t, rewrite.Commit(snapshotOf("a")), ErrClosed)
}

func TestRewriteLeavesABaseAndOneIncr(t *testing.T) {
	withLog(t, Always, func(t *testing.T, log *Log, files *memfs.FS) {
		overtaken := log.Rewrite()
		rewrite := log.Rewrite()
		log.Append([]byte(add("b")), 1)
		expectMarks(t, log, 1, 1)
		expectError(t, overtaken.Commit(snapshotOf("a")), ErrSuperseded)
		testkit.Must(t, rewrite.Commit(snapshotOf("a")))
		expectFiles(t, files, "1.base.rdb 2.incr.aof manifest")
		base := int64(len(snapshotBytes(t, "a")))
		expect(t, "the status", log.Status(), Status{Written: 1, Durable: 1, BaseBytes: base, SizeBytes: base + int64(len(add("b")))})
		expectSurvivor(t, files, "ab")
	})
}

func TestReplaceKeepsTheOldDataUntilItsCommit(t *testing.T) {
	withLog(t, Always, func(t *testing.T, log *Log, files *memfs.FS) {
		var replace *Rewrite
		expectError(t, log.Rewrite().Commit(func(file io.Writer) error {
			err := snapshotOf("a")(file)
			log.Append([]byte(add("b")), 1)
			replace = log.Replace()
			return err
		}), ErrSuperseded)
		log.Append([]byte(add("y")), 2)
		expectMarks(t, log, 1, 1)
		expect(t, "needs a base", log.Status().NeedsBase, true)
		expectSurvivor(t, files, "ab")

		testkit.Must(t, replace.Commit(snapshotOf("x")))
		expectMarks(t, log, 2, 2)
		expectFiles(t, files, "1.base.rdb 3.incr.aof manifest")
		expectSurvivor(t, files, "xy")
	})
}

func TestNewReplacesAStaleLogButNotFilesWithoutAManifest(t *testing.T) {
	for want, files := range map[string]*memfs.FS{
		"1.base.rdb 2.incr.aof manifest":            diskWithIncr(t, add("stale")),
		"1.base.rdb 1.incr.aof 2.incr.aof manifest": diskWith(t, firstIncr, add("stray")),
	} {
		log := New(configFor(files))
		testkit.Must(t, errors.Join(log.Rewrite().Commit(snapshotOf("new")), log.Close()))
		expect(t, "the data", stateOf(t, configFor(files)), "new")
		expectFiles(t, files, want)
	}
}

func TestRewritesBesideAppendsOnTheRealDisk(t *testing.T) {
	var lock sync.Mutex
	var state bytes.Buffer
	var durable int64
	config := Config{Dir: t.TempDir(), FileName: "my log's \"name\"", OnChange: func(status Status) {
		lock.Lock()
		defer lock.Unlock()
		durable = status.Durable
	}}
	log := New(config)
	var writers sync.WaitGroup
	for _, word := range []string{"a", strings.Repeat("b", 300), strings.Repeat("c", chunkBytes)} {
		writers.Go(func() {
			for range 1_000_000 / (len(word) + 1000) {
				lock.Lock()
				state.WriteString(word)
				log.Append([]byte(add(word)), int64(state.Len()))
				lock.Unlock()
			}
		})
	}
	for range 4 {
		lock.Lock()
		rewrite, snapshot := log.Rewrite(), snapshotOf(state.String())
		lock.Unlock()
		testkit.Must(t, rewrite.Commit(snapshot))
	}
	writers.Wait()
	testkit.Must(t, log.Close())
	expect(t, "the durable mark", durable, int64(state.Len()))
	config.OnChange = nil
	expect(t, "the same data", stateOf(t, config) == state.String(), true)
}

func TestUnsyncedBytesAreBoundedUnderEveryPolicy(t *testing.T) {
	withLog(t, Never, func(t *testing.T, log *Log, _ *memfs.FS) {
		log.Append(make([]byte, maxUnsyncedBytes), 1)
		expectMarks(t, log, 1, 1)
	})
}

func BenchmarkAppend(b *testing.B) {
	log, set := New(Config{Dir: b.TempDir()}), []byte(command("SET", "key:000000000000", strings.Repeat("x", 32)))
	testkit.Must(b, log.Rewrite().Commit(snapshotOf("")))
	for mark := range int64(b.N) {
		log.Append(set, mark)
	}
	testkit.Must(b, log.Close())
}
