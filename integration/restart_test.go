package integration

import (
	"fmt"
	"os/exec"
	"strconv"
	"syscall"
	"testing"

	"baton/internal/local"
	"baton/internal/testkit"
)

func TestAllNodesAreKilledAndReturnInAnyOrder(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		lines        []string
		keeps, knows bool
	}{
		"no files":           {lines: []string{`save ""`}},
		"appendonly":         {lines: []string{"appendonly yes"}, keeps: true},
		"appendfsync always": {lines: []string{"appendonly yes", "appendfsync always"}, keeps: true, knows: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := startScene(t, local.Plan{NodeLines: test.lines, Partitionable: true})
			for _, order := range [][3]int{{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}} {
				primary := s.primary()
				roles := append([]*local.Process{primary}, except(s.Nodes, primary)...)
				// The last of them misses the writes.
				s.Network.Cut(primary, roles[2])
				s.confirm(primary, 20)
				s.kill(roles[2], roles[1], primary)
				s.Network.HealAll()
				for returned, role := range order {
					if !test.knows || returned == 0 {
						s.awaitView("awaited", roles[role].Address())
					}
					s.start(roles[role])
				}
				if !test.keeps {
					s.confirmed = 0
				}
				s.expectRecovery()
				if warning := s.view("warning"); (warning == "") != test.knows {
					t.Fatalf("order %v: the warning is %q", order, warning)
				}
			}
		})
	}
}

func TestWithoutAppendOnlyTheNewestSnapshotWins(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{})
	for _, node := range s.Nodes {
		s.confirm(s.Nodes[0], 10)
		connect(t, s.Nodes[0]).Play("WAIT 2 0 => 2")
		connect(t, node).Await("SAVE", "+OK")
	}
	s.kill(s.Nodes[2], s.Nodes[1], s.Nodes[0])
	s.start(s.Nodes...)
	s.expectRecovery()
	s.awaitView("warning", "confirmed writes may be lost")
}

func TestARollingRestartLosesNoAnsweredWrite(t *testing.T) {
	t.Parallel()
	for _, line := range []string{`save ""`, "appendonly yes"} {
		t.Run(line, func(t *testing.T) {
			t.Parallel()
			s := startScene(t, local.Plan{NodeLines: []string{line}})
			writer := startWriter(t, failoverClient(t, s.SentinelAddresses()), false)
			for i, node := range s.Nodes {
				for _, process := range []*local.Process{node, s.Sentinels[i]} {
					stop(t, process)
					writer.awaitMore()
					s.start(process)
					s.awaitWhole()
				}
			}
			writer.expectAllAt(s.primary().Address())
			s.expectView("warning", "")
		})
	}
}

func TestSIGTERMHandsOverBeforeThePrimaryEnds(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{})
	old := s.Nodes[0]
	writer := startWriter(t, directClient(t, old), false)
	old.Signal(syscall.SIGTERM)
	<-old.Exited()
	writer.expectAllAt(s.primary().Address())
	s.expectView("last-failover", "the primary asked for it")
}

// limitFiles makes every write that would take one of the process's files past the size fail.
func limitFiles(t *testing.T, process *local.Process, size string) {
	t.Helper()
	command := exec.Command(testkit.Program(t, "prlimit"), "--pid", strconv.Itoa(process.PID()), fmt.Sprintf("--fsize=%s:", size))
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
}

func TestAPrimaryWhoseDiskFailsIsReplacedAndLetsItsClientsGo(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{NodeLines: []string{"appendonly yes"}, DownAfter: testkit.Patience})
	old := s.Nodes[0]
	s.confirm(old, 100)
	worker := connect(t, old)
	worker.Send("BLPOP jobs 0")
	awaitField(t, old, "blocked_clients", "1")
	limitFiles(t, old, "0")
	connect(t, old).Play("SET a 1 => -MISCONF…")
	primary := awaitNewPrimary(t, s.Group, old)
	s.awaitView("last-failover", "cannot write to its disk")
	s.expectConfirmed(primary)
	s.confirm(primary, 100)

	// It cannot store its promise, but it stops being a primary all the same.
	worker.Expect("-UNBLOCKED…")
	connect(t, old).ExpectField("role", "slave")
	limitFiles(t, old, "unlimited")
	s.expectRecovery()
}
