package aof

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"strings"
	"testing"

	"baton/internal/testkit"
	"baton/internal/vfs"
)

func TestHandsOverEverythingInOrder(t *testing.T) {
	note, err := AppendAnnotation(nil, `it's "7`)
	testkit.Must(t, err)
	contents := string(note) + command("multi") + "#inside\r\n" + command("SET", "", "#\r\n") + command("exec")
	var seen []string
	log, err := Open(configFor(diskWithIncr(t, contents)), Handler{
		Command: func(args [][]byte, sizeBytes int) error {
			seen = append(seen, fmt.Sprintf("%q %d", args, sizeBytes))
			return nil
		},
		Annotation: func(text []byte) error {
			seen = append(seen, string(text))
			return nil
		},
		Progress: func(readBytes, totalBytes int64) { seen = append(seen, fmt.Sprint(readBytes, "/", totalBytes)) },
	})
	testkit.Must(t, err)
	testkit.Must(t, log.Close())
	expect(t, "the calls", strings.Join(seen, ", "), `76/76, it's "7, ["multi"] 15, inside, ["SET" "" "#\r\n"] 28, ["exec"] 14`)
}

func TestAnnotationMustBeOneShortLine(t *testing.T) {
	for _, text := range []string{"a\n" + add("b"), strings.Repeat("x", maxAnnotationBytes+1)} {
		if line, err := AppendAnnotation(nil, text); err == nil || len(line) > 0 {
			t.Errorf("accepted %.20q", text)
		}
	}
}

func TestTornTailIsCutAndKept(t *testing.T) {
	sound, unit := add("a"), transaction(add("b\r\n*1\r\n")+"#note\r\n"+add("c"))
	for length := range len(unit) {
		for _, zeros := range []int{0, 3, readBufferBytes >> (length % 8)} {
			torn := unit[:length] + strings.Repeat("\x00", zeros)
			if torn == "" {
				continue
			}
			files, warnings := diskWithIncr(t, sound+torn), new(bytes.Buffer)
			config := configFor(files)
			config.RefuseTornTail = true
			_, _, err := openState(config)
			expectError(t, err, ErrTorn)

			config.RefuseTornTail, config.Logger = false, slog.New(slog.NewTextHandler(warnings, nil))
			sidePath := fmt.Sprint(firstIncr, ".cut-", len(sound))
			expect(t, "the data", stateOf(t, config), "a")
			expect(t, "the file", contentsOf(t, files, firstIncr), sound)
			expect(t, "the side file", contentsOf(t, files, sidePath), torn)
			expect(t, "a warning names the side file", strings.Contains(warnings.String(), sidePath), true)
		}
	}
}

func TestSecondCutKeepsTheFirstSideFile(t *testing.T) {
	files := diskWithIncr(t, "*1")
	stateOf(t, configFor(files))
	testkit.Must(t, vfs.WriteFile(files, firstIncr, []byte("*2")))
	stateOf(t, configFor(files))
	expect(t, "the side files", contentsOf(t, files, firstIncr+".cut-0")+contentsOf(t, files, firstIncr+".cut-0-1"), "*1*2")
}

func damagedMiddles() map[string]string {
	return map[string]string{
		"garbage\r\n":                `expected '*', found "garbage`,
		"\x00\x00\x00\x00":           `expected '*'`,
		"*0\r\n":                     "bad length",
		"*1\r\n$-2\r\n":              "bad length",
		"*2000000000\r\n":            `expected '$'`,
		"*1\r\n$1\r\nab\r\n":         "not as long as it claims",
		"*1\r\n$4000000000\r\nb\r\n": "reaches over the commands",
		command("EXEC"):              "EXEC without MULTI",
	}
}

func TestDamageInTheMiddleStopsAndChangesNothing(t *testing.T) {
	for middle, cause := range damagedMiddles() {
		contents := add("a") + middle + add("c")
		files := diskWithIncr(t, contents)
		_, _, err := openState(configFor(files))
		expectError(t, err, ErrDamaged)
		if place := fmt.Sprintf("%s, offset %d: ", firstIncr, len(add("a"))); !strings.HasPrefix(err.Error(), place) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want %s%s", middle, err, place, cause)
		}
		expect(t, "the file", contentsOf(t, files, firstIncr), contents)
	}
}

func TestRefusesABrokenSetOfFiles(t *testing.T) {
	const torn, sound = "file torn seq 1 type i\n", "file sound seq 2 type i\n"
	for manifest, want := range map[string]error{
		torn + sound:                             ErrDamaged,
		sound + torn:                             ErrDamaged,
		sound + "file sound seq 1 type h\n":      ErrDamaged,
		sound + "file ../secret seq 1 type h\n":  ErrDamaged,
		"file sound seq 1 type":                  ErrDamaged,
		"# nothing\n":                            ErrDamaged,
		"file missing seq 1 type b\n" + sound:    fs.ErrNotExist,
		"file short.rdb seq 1 type b\n":          io.ErrUnexpectedEOF,
		"# fine\nfile sound seq 9 type i more 1": nil,
	} {
		log, _, err := openState(configFor(diskWith(t, manifestFile, manifest,
			logDir+"torn", "*3\r\n", logDir+"sound", add("a"), logDir+"short.rdb", snapshotBytes(t, "a")[:15])))
		if !errors.Is(err, want) {
			t.Errorf("%q: got %v, want %v", manifest, err, want)
		}
		if err == nil {
			testkit.Must(t, log.Close())
		}
	}
}

func TestHandlerErrorGetsItsPlace(t *testing.T) {
	unknown := errors.New("unknown command")
	_, err := Open(configFor(diskWithIncr(t, "#a\r\n"+add("a"))), Handler{Command: func([][]byte, int) error { return unknown }})
	expectError(t, err, unknown)
	expect(t, "the error", err.Error(), firstIncr+", offset 4: unknown command")
}

func TestOpenRemovesWhatRewritesLeft(t *testing.T) {
	files := diskWith(t, manifestFile, "file old seq 1 type h\nfile appendonly.aof.1.incr.aof seq 1 type i\n", firstIncr, "",
		logDir+"old", "", logDir+"appendonly.aof.1.base.rdb", "", logDir+"appendonly.aof.2.incr.aof", "", vfs.TempPath(logDir), "", logDir+"notes", "")
	stateOf(t, configFor(files))
	expectFiles(t, files, "1.incr.aof manifest notes")
}

// FuzzOpen checks that whatever opens loses no byte, and opens the same way again.
func FuzzOpen(f *testing.F) {
	const manifest = "file one seq 1 type b\n"
	f.Add(manifest, snapshotBytes(f, "a")+transaction(add("b"))+"#note\r\n*3\r\n$6\x00\x00")
	f.Add("file \"one\" seq 1 type i\nfile two seq 1 type h\n", add("a"))
	for middle := range damagedMiddles() {
		f.Add(manifest, add("a")+middle+add("c"))
	}
	f.Fuzz(func(t *testing.T, manifest, contents string) {
		files := diskWith(t, manifestFile, manifest, logDir+"one", contents)
		log, state, err := openState(configFor(files))
		if err != nil {
			return
		}
		testkit.Must(t, log.Close())
		expect(t, "the data at the second opening", stateOf(t, configFor(files)), state)
		if kept, err := vfs.ReadFile(files, logDir+"one"); err == nil && string(kept) != contents {
			expect(t, "the file with its side file", string(kept)+contentsOf(t, files, fmt.Sprint(logDir, "one.cut-", len(kept))), contents)
		}
	})
}
