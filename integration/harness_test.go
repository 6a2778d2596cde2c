package integration

import (
	"bytes"
	"cmp"
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/redis/go-redis/v9/logging"

	"baton/internal/local"
	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

const (
	binaryVariable = "INTEGRATION_BINARY"
	shownLogBytes  = 6 << 10
	// calmDownAfter is long enough that a busy machine starts no failover of its own.
	calmDownAfter = 10 * time.Second
)

func TestMain(m *testing.M) {
	flag.Uint64(seedsFlag, defaultSeeds, "how many random sequences to compare with Redis")
	flag.Parse()
	logging.Disable() // go-redis would report each fault that a test causes
	if err := buildAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// buildAndRun builds the binary, with the race detector if the tests have it, unless the variable names one.
func buildAndRun(m *testing.M) error {
	if binary() != "" {
		m.Run()
		return nil
	}
	dir, err := os.MkdirTemp("", "baton-integration-")
	if err != nil {
		return err
	}
	path := filepath.Join(dir, "baton")
	info, _ := debug.ReadBuildInfo()
	race := slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	if output, err := exec.Command("go", "build", "-race="+strconv.FormatBool(race), "-o", path, "../cmd/baton").CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	// The detector otherwise idles for a second at every exit, and Redis sorts by the locale.
	for name, value := range map[string]string{binaryVariable: path, "GORACE": "atexit_sleep_ms=0", "LC_ALL": "C"} {
		if err := os.Setenv(name, value); err != nil {
			return err
		}
	}
	m.Run()
	return os.RemoveAll(dir)
}

func binary() string { return os.Getenv(binaryVariable) }

func baton() local.Programs { return local.Baton(binary()) }

func redis(t testing.TB) local.Programs {
	testkit.Program(t, "redis-server")
	testkit.Program(t, "redis-sentinel")
	return local.Redis()
}

// patiently bounds one step of a test.
func patiently(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	t.Cleanup(cancel)
	return ctx
}

// supervise kills a process when the test ends, fails the test if it raced or crashed, and shows its log on failure.
func supervise(t testing.TB, process *local.Process) {
	t.Cleanup(func() {
		process.Kill()
		process.Port.Release()
		log, _ := os.ReadFile(process.LogPath())
		for _, alarm := range []string{"WARNING: DATA RACE", "\npanic: ", "\nfatal error: "} {
			if at := bytes.Index(log, []byte(alarm)); at >= 0 {
				t.Errorf("%s:\n%s", process.Name, log[at:min(len(log), at+shownLogBytes)])
			}
		}
		if t.Failed() {
			t.Logf("log of %s at %s:\n%s", process.Name, process.Address(), log[max(0, len(log)-shownLogBytes):])
		}
	})
}

// prepare returns a process that is not yet running.
func prepare(t testing.TB, program []string, lines ...string) *local.Process {
	t.Helper()
	port, err := local.ClaimPort(0)
	testkit.Must(t, err)
	process, err := local.NewProcess(program, t.TempDir(), filepath.Base(program[0]), port, lines...)
	testkit.Must(t, err)
	supervise(t, process)
	return process
}

// baseLines keep Redis from waiting before a full sync, and let tests compare digests.
func baseLines(lines ...string) []string {
	return append([]string{"enable-debug-command yes", "repl-diskless-sync-delay 0"}, lines...)
}

func startServer(t testing.TB, programs local.Programs, lines ...string) *local.Process {
	t.Helper()
	return start(t, prepare(t, programs.Server, baseLines(lines...)...))
}

func start(t testing.TB, process *local.Process) *local.Process {
	t.Helper()
	testkit.Must(t, process.Start(patiently(t)))
	return process
}

func stop(t testing.TB, process *local.Process) {
	t.Helper()
	testkit.Must(t, process.Stop(patiently(t)))
}

func replicaOf(primary *local.Process) string {
	return fmt.Sprintf("replicaof %s %d", local.Host, primary.Port.Number)
}

func startGroup(t testing.TB, plan local.Plan) *local.Group {
	t.Helper()
	group := prepareGroup(t, plan)
	testkit.Must(t, group.Start(patiently(t)))
	return group
}

func needPartitions(t testing.TB) {
	if err := local.CheckPartitions(); err != nil {
		testkit.Missing(t, "Linux, as "+err.Error())
	}
}

// prepareGroup fills in what the plan leaves open: Baton, three nodes and three sentinels.
func prepareGroup(t testing.TB, plan local.Plan) *local.Group {
	t.Helper()
	if plan.Programs.Server == nil {
		plan.Programs = baton()
	}
	plan.Dir, plan.NodeLines = t.TempDir(), baseLines(plan.NodeLines...)
	plan.Nodes, plan.Sentinels, plan.DownAfter = cmp.Or(plan.Nodes, 3), cmp.Or(plan.Sentinels, 3), cmp.Or(plan.DownAfter, calmDownAfter)
	if plan.Partitionable {
		needPartitions(t)
	}
	group, err := local.NewGroup(plan)
	testkit.Must(t, err)
	for _, process := range group.All() {
		supervise(t, process)
	}
	return group
}

func connect(t testing.TB, process *local.Process) *talk.Client {
	t.Helper()
	return talk.Dial(t, process.Address())
}

// field returns a field of INFO, or "" from a process that does not answer.
func field(t testing.TB, process *local.Process, name string) string {
	info, _ := process.Info(t.Context())
	return info[name]
}

func awaitField(t testing.TB, process *local.Process, name, want string) {
	t.Helper()
	testkit.Eventually(t, process.Name+" has "+name+":"+want, func() bool { return field(t, process, name) == want })
}

// awaitNewPrimary returns the first node other than old that a sentinel names.
func awaitNewPrimary(t testing.TB, group *local.Group, old *local.Process) (primary *local.Process) {
	t.Helper()
	testkit.Eventually(t, "there is a new primary", func() bool {
		return slices.ContainsFunc(group.Sentinels, func(sentinel *local.Process) bool {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			primary = group.Primary(ctx, sentinel)
			return primary != nil && primary != old
		})
	})
	return primary
}

// fullSyncs adds up the snapshots that the nodes have sent.
func fullSyncs(t testing.TB, nodes []*local.Process) (total int) {
	for _, node := range nodes {
		count, _ := strconv.Atoi(field(t, node, "sync_full"))
		total += count
	}
	return total
}
