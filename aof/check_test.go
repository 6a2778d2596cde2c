package aof

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"baton/internal/testkit"
	"baton/internal/vfs"
)

func realLog(t *testing.T, commands string) (dir string) {
	dir = t.TempDir()
	log := New(Config{Dir: dir})
	rewrite := log.Rewrite()
	log.Append([]byte(commands), 1)
	testkit.Must(t, errors.Join(rewrite.Commit(snapshotOf("a")), log.Close()))
	return dir
}

func TestCheckFindsTheLogFromAnyPath(t *testing.T) {
	dir := realLog(t, transaction(add("b")))
	for path, files := range map[string]int{".": 2, logDir: 2, manifestFile: 2, firstIncr: 1} {
		report, err := Check(filepath.Join(dir, path), false)
		testkit.Must(t, err)
		expect(t, path+": files and commands", [2]int{len(report.Paths), int(report.Commands)}, [2]int{files, 3})
	}
	_, err := Check(t.TempDir(), false)
	expectError(t, err, ErrNoLog)
}

func TestFixCutsBeforeTheTransactionAndKeepsABackup(t *testing.T) {
	damaged := transaction(add("c")+"oops\r\n") + add("d")
	dir := realLog(t, add("b")+damaged)
	report, err := Check(dir, false)
	expectError(t, err, ErrDamaged)
	expect(t, "fixable at", report.Fixable && report.SoundBytes == int64(len(add("b"))), true)

	lock, err := vfs.OS{}.Lock(dir)
	testkit.Must(t, err)
	_, err = Check(filepath.Join(dir, firstIncr), true)
	expectError(t, err, vfs.ErrLocked)
	testkit.Must(t, lock.Close())

	report, err = Check(dir, true)
	testkit.Must(t, err)
	expectError(t, report.Fixed, ErrDamaged)
	expect(t, "the backup", contentsOf(t, vfs.OS{}, report.BackupPath), damaged)
	expect(t, "the data", stateOf(t, Config{Dir: dir}), "ab")
}

func TestFixLeavesAnEarlierFileAlone(t *testing.T) {
	dir := realLog(t, add("b"))
	base, contents := filepath.Join(dir, logDir, "appendonly.aof.1.base.rdb"), add("a")+"oops\r\n"
	testkit.Must(t, os.WriteFile(base, []byte(contents), 0o600))
	report, err := Check(dir, true)
	expectError(t, err, ErrDamaged)
	expect(t, "fixable", report.Fixable, false)
	expect(t, "the base", contentsOf(t, vfs.OS{}, base), contents)
}
