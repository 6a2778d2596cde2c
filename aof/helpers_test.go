package aof

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"testing"

	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/vfs"
	"baton/internal/vfs/memfs"
	"baton/rdb"
)

// The tests' data set is one string under the key "k". A base holds it, and APPEND adds to it.

const (
	logDir       = "appendonlydir/"
	manifestFile = logDir + "appendonly.aof.manifest"
	firstIncr    = logDir + "appendonly.aof.1.incr.aof"
	noLog        = "(no log)"
)

func command(words ...string) string { return string(resp.AppendCommand(nil, words...)) }
func add(text string) string         { return command("APPEND", "k", text) }
func transaction(body string) string { return command("MULTI") + body + command("EXEC") }

func snapshotOf(state string) func(io.Writer) error {
	return func(file io.Writer) error {
		w := rdb.NewWriter(file, rdb.Options{NoChecksum: true})
		return errors.Join(w.WriteString(rdb.Key{Name: []byte("k")}, []byte(state)), w.Close())
	}
}

func snapshotBytes(t testing.TB, state string) string {
	var file bytes.Buffer
	testkit.Must(t, snapshotOf(state)(&file))
	return file.String()
}

func configFor(files vfs.FS) Config {
	return Config{Dir: ".", FS: files, Logger: slog.New(slog.DiscardHandler)}
}

func openState(config Config) (log *Log, state string, err error) {
	log, err = Open(config, Handler{
		Snapshot: func(snapshot *rdb.Reader) error {
			for {
				switch record, err := snapshot.Next(); {
				case errors.Is(err, io.EOF):
					return nil
				case err != nil:
					return err
				case record.Kind == rdb.String:
					state = string(record.Value)
					return nil
				}
			}
		},
		Command: func(args [][]byte, _ int) error {
			if len(args) == 3 {
				state += string(args[2])
			}
			return nil
		},
	})
	return log, state, err
}

func stateOf(t testing.TB, config Config) string {
	t.Helper()
	log, state, err := openState(config)
	if errors.Is(err, ErrNoLog) {
		return noLog
	}
	testkit.Must(t, err)
	testkit.Must(t, log.Close())
	return state
}

func expect[Value comparable](t testing.TB, what string, got, want Value) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %#v, want %#v", what, got, want)
	}
}

func expectError(t testing.TB, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got error %v, want %v", got, want)
	}
}

func contentsOf(t testing.TB, files vfs.FS, path string) string {
	t.Helper()
	contents, err := vfs.ReadFile(files, path)
	testkit.Must(t, err)
	return string(contents)
}

// diskWith returns a file system with these paths and contents, in turns.
func diskWith(t testing.TB, pathsAndContents ...string) *memfs.FS {
	files := memfs.New()
	testkit.Must(t, vfs.EnsureDir(files, "appendonlydir"))
	for i := 0; i < len(pathsAndContents); i += 2 {
		testkit.Must(t, vfs.WriteFile(files, pathsAndContents[i], []byte(pathsAndContents[i+1])))
	}
	return files
}

func diskWithIncr(t testing.TB, contents string) *memfs.FS {
	return diskWith(t, manifestFile, "file appendonly.aof.1.incr.aof seq 1 type i\n", firstIncr, contents)
}
