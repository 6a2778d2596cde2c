package memfs

import (
	"errors"
	"io"
	"math/rand/v2"
	"syscall"
	"testing"

	"baton/internal/testkit"
	"baton/internal/vfs"
)

const missing = "(missing)"

func contents(files *FS) string {
	data, err := vfs.ReadFile(files, "file")
	if err != nil {
		return missing
	}
	return string(data)
}

func start(t *testing.T) (*FS, vfs.File) {
	files := New()
	file, err := files.Create("file")
	testkit.Must(t, err)
	write(t, file, "ab")
	return files, file
}

func write(t *testing.T, file vfs.File, text string) {
	_, err := io.WriteString(file, text)
	testkit.Must(t, err)
}

func expectSurvivor(t *testing.T, files *FS, want string) {
	t.Helper()
	if got := contents(files.AfterPowerCut(nil)); got != want {
		t.Errorf("a power cut leaves %q, want %q", got, want)
	}
}

func TestNamesAndContentsAreSyncedApart(t *testing.T) {
	files, file := start(t)
	testkit.Must(t, file.Sync())
	expectSurvivor(t, files, missing)
	testkit.Must(t, files.SyncDir("."))
	write(t, file, "cd")
	testkit.Must(t, files.Rename("file", "other"))
	expectSurvivor(t, files, "ab")
	testkit.Must(t, files.SyncDir("."))
	expectSurvivor(t, files, missing)
}

func TestFailedSyncForgetsItsBytes(t *testing.T) {
	files, file := start(t)
	files.FailSyncs(syscall.EIO)
	if err := file.Sync(); !errors.Is(err, syscall.EIO) {
		t.Errorf("got %v", err)
	}
	files.FailSyncs(nil)
	write(t, file, "cd")
	testkit.Must(t, errors.Join(file.Sync(), files.SyncDir(".")))
	expectSurvivor(t, files, "\x00\x00cd")
}

func TestFullDiskWritesShort(t *testing.T) {
	files, file := start(t)
	files.FailWrites(syscall.ENOSPC)
	if count, err := io.WriteString(file, "cdef"); count != 2 || !errors.Is(err, syscall.ENOSPC) || contents(files) != "abcd" {
		t.Errorf("wrote %d bytes, error %v", count, err)
	}
}

func TestLuckTearsAndZeroFills(t *testing.T) {
	files, file := start(t)
	files.CutPowerAt(1)
	if err := file.Sync(); !errors.Is(err, ErrPowerCut) {
		t.Errorf("got %v", err)
	}
	luck, seen := rand.New(rand.NewPCG(1, 1)), map[string]bool{}
	for range 200 {
		seen[contents(files.AfterPowerCut(luck))] = true
	}
	for _, want := range []string{missing, "", "a", "ab", "a\x00", "\x00\x00"} {
		if !seen[want] {
			t.Errorf("never left %q", want)
		}
	}
}
