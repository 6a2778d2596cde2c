package vfs_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"baton/internal/testkit"
	"baton/internal/vfs"
)

func TestReplaceFileKeepsModeOwnerAndLink(t *testing.T) {
	dir := t.TempDir()
	path, link := filepath.Join(dir, "file"), filepath.Join(dir, "link")
	expectFile := func(text string, mode fs.FileMode, owner int) {
		t.Helper()
		contents, err := os.ReadFile(path)
		testkit.Must(t, err)
		info, err := os.Stat(path)
		testkit.Must(t, err)
		if uid := int(info.Sys().(*syscall.Stat_t).Uid); string(contents) != text || info.Mode() != mode || uid != owner {
			t.Errorf("got %q, %v, owner %d; want %q, %v, owner %d", contents, info.Mode(), uid, text, mode, owner)
		}
	}
	owner := os.Geteuid()
	testkit.Must(t, vfs.ReplaceFile(path, []byte("new")))
	expectFile("new", 0o600, owner)

	if owner == 0 {
		owner = 1234
		testkit.Must(t, os.Chown(path, owner, owner))
	}
	testkit.Must(t, errors.Join(os.Chmod(path, 0o660), os.Symlink("file", link)))
	testkit.Must(t, vfs.ReplaceFile(link, []byte("newer")))
	expectFile("newer", 0o660, owner)
	if names, err := (vfs.OS{}).List(dir); err != nil || !slices.Equal(names, []string{"file", "link"}) {
		t.Errorf("the folder holds %v, %v", names, err)
	}
}

func TestAnOvertakenDraftIsNotWritten(t *testing.T) {
	var drafts vfs.Drafts
	var written []string
	draft := func(text string) func() error {
		return drafts.Begin(func() error { written = append(written, text); return nil })
	}
	first, second := draft("first"), draft("second")
	testkit.Must(t, errors.Join(second(), first(), draft("third")()))
	if !slices.Equal(written, []string{"second", "third"}) {
		t.Errorf("wrote %v", written)
	}
}
