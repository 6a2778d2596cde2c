package aof

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"baton/internal/testkit"
	"baton/internal/vfs/memfs"
)

// life drives a log through everything it can do, on a disk that may fail at any point.
// The log's goroutine comes to rest after each step, so a run is the same every time.
type life struct {
	files  *memfs.FS
	config Config
	log    *Log
	// states has the data set at each mark. A crash must leave one from durable to reachable.
	states    []string
	durable   int64
	reachable int
	// heldBack says that the latest states follow a Replace whose commit has not begun.
	heldBack bool
}

func (l *life) state() string { return l.states[len(l.states)-1] }

func (l *life) become(state, commands string) {
	if l.states = append(l.states, state); !l.heldBack {
		l.reachable = len(l.states) - 1
	}
	l.log.Append([]byte(commands), int64(len(l.states)-1))
	synctest.Wait()
}

func (l *life) write() {
	word := fmt.Sprint(" ", len(l.states))
	l.become(l.state()+word, add(word))
	l.become(l.state()+word+"a"+word+"b", transaction(add(word+"a")+"#note\r\n"+add(word+"b")))
}

// rewrite writes before, during and after the snapshot. A new data set, if given, replaces the old.
func (l *life) rewrite(newState string, snapshotErr error) {
	var rewrite *Rewrite
	if newState == "" {
		rewrite = l.log.Rewrite()
	} else {
		rewrite, l.heldBack = l.log.Replace(), true
		l.become(newState, "")
	}
	snapshot := snapshotOf(l.state())
	l.write()
	_ = rewrite.Commit(func(file io.Writer) error {
		l.write()
		err := errors.Join(snapshot(file), snapshotErr)
		if err == nil {
			l.heldBack, l.reachable = false, len(l.states)-1
		}
		return err
	})
	l.write()
}

func (l *life) run() (err error) {
	if l.log, _, err = openState(l.config); errors.Is(err, ErrNoLog) {
		l.log = New(l.config)
		l.rewrite("first", nil)
	} else if err != nil {
		return err
	}
	l.write()
	l.rewrite("", io.ErrClosedPipe)
	l.rewrite("", nil)
	<-time.After(time.Second)
	l.rewrite("abandoned", io.ErrClosedPipe)
	l.rewrite("", nil)
	l.log.SyncSoon()
	l.rewrite("resynced", nil)
	<-time.After(time.Second)
	if synctest.Wait(); l.log.Status().NeedsBase {
		l.rewrite("", nil)
	}
	return l.log.Close()
}

func (l *life) expectPrefix(t *testing.T, what string, luck *rand.Rand) {
	t.Helper()
	survivor := l.files.AfterPowerCut(luck)
	log, state, err := openState(configFor(survivor))
	if errors.Is(err, ErrNoLog) {
		state, log = noLog, New(configFor(survivor))
		err = log.Rewrite().Commit(snapshotOf(noLog))
	}
	if allowed := l.states[l.durable : l.reachable+1]; err != nil || !slices.Contains(allowed, state) {
		t.Fatalf("%s: opened %q, error %v; want from %q to %q", what, state, err, allowed[0], allowed[len(allowed)-1])
	}
	log.Append([]byte(add("!")), 1)
	testkit.Must(t, log.Close())
	expect(t, what+", then a write", stateOf(t, configFor(survivor.AfterPowerCut(nil))), state+"!")
	names, err := survivor.List(logDir)
	testkit.Must(t, err)
	if slices.ContainsFunc(names, func(name string) bool { return strings.Contains(name, "temp") }) {
		t.Fatalf("%s: temporary files remain in %q", what, names)
	}
}

// eachStart runs a test for each policy, each from another kind of folder.
func eachStart(t *testing.T, test func(t *testing.T, newLife func() *life)) {
	for name, start := range map[string]struct {
		policy Policy
		state  string
		disk   func(testing.TB) *memfs.FS
	}{
		"empty, always": {Always, noLog, func(testing.TB) *memfs.FS { return memfs.New() }},
		"torn single file, everysec": {EverySecond, "old!", func(t testing.TB) *memfs.FS {
			return diskWith(t, "appendonly.aof", snapshotBytes(t, "old")+add("!")+"*3\r\n$6\r\nAPP")
		}},
		"manifest, no": {Never, "old", func(t testing.TB) *memfs.FS { return diskWithIncr(t, add("old")) }},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				test(t, func() *life {
					l := &life{files: start.disk(t), states: []string{start.state}}
					l.config = configFor(l.files)
					l.config.Policy, l.config.OnChange = start.policy, func(status Status) { l.durable = status.Durable }
					return l
				})
			})
		})
	}
}

func operationsOf(t *testing.T, l *life) int {
	before := l.files.Operations()
	testkit.Must(t, l.run())
	expect(t, "the durable mark at the end", int(l.durable), len(l.states)-1)
	return l.files.Operations() - before
}

func TestPowerCutAtEveryOperation(t *testing.T) {
	eachStart(t, func(t *testing.T, newLife func() *life) {
		luck := rand.New(rand.NewPCG(1, 1))
		for n := range operationsOf(t, newLife()) + 1 {
			l, what := newLife(), fmt.Sprint("cut at ", n+1)
			l.files.CutPowerAt(n + 1)
			_ = l.run()
			l.expectPrefix(t, what, nil)
			for range 3 {
				l.expectPrefix(t, what, luck)
			}
		}
	})
}

func TestFailureOfEveryOperation(t *testing.T) {
	eachStart(t, func(t *testing.T, newLife func() *life) {
		luck := rand.New(rand.NewPCG(2, 2))
		for n := range operationsOf(t, newLife()) {
			l, what := newLife(), fmt.Sprint("failure at ", n+1)
			l.files.FailAt(n+1, syscall.EIO)
			if err := l.run(); err == nil {
				expect(t, what+": the durable mark at the end", int(l.durable), len(l.states)-1)
			}
			l.expectPrefix(t, what, nil)

			for range 2 {
				l, later := newLife(), n+2+luck.IntN(20)
				l.files.FailAt(n+1, syscall.EIO)
				l.files.CutPowerAt(later)
				_ = l.run()
				l.expectPrefix(t, fmt.Sprint(what, ", cut at ", later), luck)
			}
		}
	})
}
