package integration

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"baton/internal/group"
	"baton/internal/local"
	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

// scene is a running group, with the steps from which the tests of its faults are made.
type scene struct {
	*local.Group
	t testing.TB
	// confirmed counts the writes of confirm.
	confirmed int
}

func startScene(t testing.TB, plan local.Plan) *scene {
	t.Helper()
	return &scene{Group: startGroup(t, plan), t: t}
}

// prepareNamedScene has nodes with `group NAME`. They feed no replica before the sentinels are up, so Group.Start
// would wait in vain.
func prepareNamedScene(t testing.TB, plan local.Plan) *scene {
	t.Helper()
	plan.NodeLines = append(plan.NodeLines, "group "+local.GroupName)
	return &scene{Group: prepareGroup(t, plan), t: t}
}

// await is Eventually for conditions that cost several connections, and would crowd out the group if asked as often.
func (s *scene) await(awaited string, condition func() bool) {
	s.t.Helper()
	testkit.Eventually(s.t, awaited, func() bool {
		holds := condition()
		if !holds {
			s.last(15 * time.Millisecond)
		}
		return holds
	})
}

func (s *scene) start(processes ...*local.Process) {
	s.t.Helper()
	for _, process := range processes {
		start(s.t, process)
	}
}

func (s *scene) kill(processes ...*local.Process) {
	for _, process := range processes {
		process.Kill()
	}
}

// recreate kills a process, and starts it with an empty folder.
func (s *scene) recreate(process *local.Process) {
	s.t.Helper()
	process.Kill()
	testkit.Must(s.t, process.Erase())
	s.start(process)
}

// freeze returns once the process stands still.
func (s *scene) freeze(process *local.Process) {
	s.t.Helper()
	process.Signal(syscall.SIGSTOP)
	s.await(process.Name+" stands still", func() bool {
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", process.PID()))
		return err != nil || strings.Contains(string(status), ") T ")
	})
}

func (s *scene) thaw(process *local.Process) { process.Signal(syscall.SIGCONT) }

// last lets a fault go on for a time that is part of the test's story.
func (s *scene) last(duration time.Duration) { <-time.After(duration) }

func (s *scene) awaitWhole() {
	s.t.Helper()
	testkit.Must(s.t, s.AwaitWhole(patiently(s.t)))
}

// set changes the group's options.
func (s *scene) set(options string) {
	s.t.Helper()
	connect(s.t, s.leader()).Await("SENTINEL SET mymaster "+options, "+OK")
}

// setDownAfter sets down-after, which is long while the group starts, and waits until the nodes have it.
func (s *scene) setDownAfter(downAfter time.Duration) {
	s.t.Helper()
	s.set(fmt.Sprint("down-after-milliseconds ", downAfter.Milliseconds()))
	for _, node := range s.Nodes {
		s.await(node.Name+" knows down-after", func() bool { return s.report(node).Record.Settings.DownAfter == downAfter })
	}
}

func (s *scene) report(node *local.Process) group.Report {
	s.t.Helper()
	report, err := local.Report(s.t.Context(), node)
	testkit.Must(s.t, err)
	return report
}

// find waits for one of the processes to have a field of INFO.
func (s *scene) find(among []*local.Process, name, want string) *local.Process {
	s.t.Helper()
	var i int
	s.await("a process has "+name+":"+want, func() bool {
		i = slices.IndexFunc(among, func(process *local.Process) bool { return field(s.t, process, name) == want })
		return i >= 0
	})
	return among[i]
}

func (s *scene) leader() *local.Process {
	s.t.Helper()
	return s.find(s.Sentinels, "sentinel_is_leader", "1")
}

// primary returns the node that the leader names, once that node leads. No sentinel may be frozen.
func (s *scene) primary() (primary *local.Process) {
	s.t.Helper()
	s.await("there is a primary", func() bool {
		primary = s.Primary(s.t.Context(), s.leader())
		return primary != nil && field(s.t, primary, "role") == "master"
	})
	return primary
}

func (s *scene) awaitPrimary(node *local.Process) {
	s.t.Helper()
	s.await(node.Name+" is the primary", func() bool { return s.primary() == node })
}

// view returns a field of the leader's SENTINEL MASTER.
func (s *scene) view(name string) string {
	s.t.Helper()
	return local.View(s.t.Context(), s.leader())[name]
}

func (s *scene) awaitView(name, part string) {
	s.t.Helper()
	s.await("the group's "+name+" has "+part, func() bool { return strings.Contains(s.view(name), part) })
}

func (s *scene) expectView(name, want string) {
	s.t.Helper()
	if got := s.view(name); got != want {
		s.t.Fatalf("the group's %s is %q, want %q", name, got, want)
	}
}

func (s *scene) listen(sentinel *local.Process, event string) *talk.Client {
	s.t.Helper()
	listener := connect(s.t, sentinel)
	listener.Play("SUBSCRIBE " + event)
	return listener
}

// confirm makes so many more writes, and has WAIT confirm them.
func (s *scene) confirm(primary *local.Process, writes int) {
	s.t.Helper()
	client := connect(s.t, primary)
	for range writes {
		s.confirmed++
		client.Send("SADD confirmed " + strconv.Itoa(s.confirmed))
	}
	client.Expect(slices.Repeat([]string{"1"}, writes)...)
	client.Send("WAIT 1 0")
	if reply := client.Receive(); reply.Int < 1 {
		s.t.Fatalf("WAIT gave %s", reply)
	}
}

// expectConfirmed checks that a node gets every write of confirm.
func (s *scene) expectConfirmed(node *local.Process) {
	s.t.Helper()
	connect(s.t, node).Play("SCARD confirmed => " + strconv.Itoa(s.confirmed))
}

// expectRecovery checks that the group comes together with every write of confirm, and confirms more.
func (s *scene) expectRecovery() {
	s.t.Helper()
	s.awaitWhole()
	primary := s.primary()
	s.expectConfirmed(primary)
	s.confirm(primary, 1)
	for _, replica := range except(s.Nodes, primary) {
		connect(s.t, replica).AwaitSameData(connect(s.t, primary))
	}
}

func except(processes []*local.Process, left ...*local.Process) []*local.Process {
	return slices.DeleteFunc(slices.Clone(processes), func(process *local.Process) bool { return slices.Contains(left, process) })
}

// addLines extends a config file for the process's next start.
func addLines(t testing.TB, process *local.Process, lines ...string) {
	t.Helper()
	text, err := os.ReadFile(process.ConfigPath())
	testkit.Must(t, err)
	testkit.Must(t, os.WriteFile(process.ConfigPath(), append(text, strings.Join(lines, "\n")+"\n"...), 0o600))
}

// spacedAddress is an address as commands take it.
func spacedAddress(process *local.Process) string {
	host, port, _ := net.SplitHostPort(process.Address())
	return host + " " + port
}

func discardedFiles(t testing.TB, node *local.Process) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(node.Dir, "discarded-*.aof"))
	testkit.Must(t, err)
	return paths
}

// openDiscarded starts a server on the node's one discarded file, as docs/guarantees.md says to.
func openDiscarded(t testing.TB, node *local.Process) *talk.Client {
	t.Helper()
	paths := discardedFiles(t, node)
	if len(paths) != 1 {
		t.Fatalf("%s has the discarded files %v, want one", node.Name, paths)
	}
	reader := prepare(t, baton().Server, "appendonly yes")
	testkit.Must(t, os.Link(paths[0], filepath.Join(reader.Dir, "appendonly.aof")))
	return connect(t, start(t, reader))
}
