package vfs_test

import (
	"errors"
	"io"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"baton/internal/testkit"
	"baton/internal/vfs"
	"baton/internal/vfs/memfs"
)

func onBoth(t *testing.T, test func(t *testing.T, files vfs.FS, dir string)) {
	t.Run("real", func(t *testing.T) { test(t, vfs.OS{}, t.TempDir()) })
	t.Run("memory", func(t *testing.T) { test(t, memfs.New(), "/") })
}

func expectOnly(t *testing.T, files vfs.FS, path string, allowed ...string) {
	t.Helper()
	names, err := files.List(filepath.Dir(path))
	testkit.Must(t, err)
	contents, err := vfs.ReadFile(files, path)
	if err != nil || len(names) != 1 || !slices.Contains(allowed, string(contents)) {
		t.Fatalf("the folder has %q and the file %q, error %v; want one of %q", names, contents, err, allowed)
	}
}

func TestOnlyAWholeFileReplacesTheOld(t *testing.T) {
	onBoth(t, func(t *testing.T, files vfs.FS, dir string) {
		dir = filepath.Join(dir, "folder")
		path := filepath.Join(dir, "state")
		testkit.Must(t, errors.Join(vfs.EnsureDir(files, dir), vfs.EnsureDir(files, dir), vfs.WriteFile(files, path, []byte("old"))))
		if err := vfs.WriteAtomic(files, path, func(io.Writer) error { return io.ErrNoProgress }); !errors.Is(err, io.ErrNoProgress) {
			t.Errorf("got %v", err)
		}
		expectOnly(t, files, path, "old")
		_, err := vfs.WriteTemp(files, dir, func(io.Writer) error { return nil })
		testkit.Must(t, errors.Join(err, vfs.RemoveTemps(files, dir), vfs.WriteFile(files, path, []byte("new"))))
		expectOnly(t, files, path, "new")
	})
}

func TestLockIsExclusive(t *testing.T) {
	onBoth(t, func(t *testing.T, files vfs.FS, dir string) {
		for range 2 {
			lock, err := files.Lock(dir)
			testkit.Must(t, err)
			if _, err := files.Lock(dir); !errors.Is(err, vfs.ErrLocked) {
				t.Errorf("a second lock gave %v", err)
			}
			testkit.Must(t, lock.Close())
		}
	})
}

func TestPowerCutAtEveryStepOfWriteAtomic(t *testing.T) {
	luck := rand.New(rand.NewPCG(1, 1))
	for step, allowed := 1, []string{"old", "new"}; len(allowed) > 1; step++ {
		files := memfs.New()
		testkit.Must(t, vfs.WriteFile(files, "state", []byte("old")))
		files.CutPowerAt(step)
		if vfs.WriteFile(files, "state", []byte("new")) == nil {
			allowed = allowed[1:]
		}
		for range 20 {
			survivor := files.AfterPowerCut(luck)
			testkit.Must(t, vfs.RemoveTemps(survivor, "."))
			expectOnly(t, survivor, "state", allowed...)
		}
	}
}

func TestDroppedWriteErrorStillCounts(t *testing.T) {
	files := memfs.New()
	files.FailWrites(syscall.ENOSPC)
	if err := vfs.WriteAtomic(files, "state", func(file io.Writer) error {
		_, _ = io.WriteString(file, "lost")
		return nil
	}); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("got %v", err)
	}
}
