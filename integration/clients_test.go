package integration

import (
	"strconv"
	"testing"
	"time"

	"github.com/go-redsync/redsync/v4"
	redsyncredis "github.com/go-redsync/redsync/v4/redis"
	"github.com/go-redsync/redsync/v4/redis/goredis/v9"
	"github.com/redis/rueidis"

	"baton/internal/local"
	"baton/internal/testkit"
)

func TestRueidisCachesUntilTheKeyChanges(t *testing.T) {
	t.Parallel()
	node := startServer(t, baton())
	client, err := rueidis.NewClient(rueidis.ClientOption{InitAddress: []string{node.Address()}, ConnWriteTimeout: testkit.Patience})
	testkit.Must(t, err)
	defer client.Close()
	read := func() (string, bool) {
		result := client.DoCache(t.Context(), client.B().Get().Key("k").Cache(), time.Hour)
		value, err := result.ToString()
		testkit.Must(t, err)
		return value, result.IsCacheHit()
	}
	writer := connect(t, node)
	writer.Play("SET k old")
	read()
	if value, cached := read(); value != "old" || !cached {
		t.Fatalf("read %q, cached: %v", value, cached)
	}
	writer.Play("SET k new")
	testkit.Eventually(t, "the cache is invalidated", func() bool { value, _ := read(); return value == "new" })
}

func TestRedsyncLocksHaveOneHolder(t *testing.T) {
	t.Parallel()
	for _, count := range []int{1, 5} {
		var nodes []*local.Process
		var pools []redsyncredis.Pool
		for i := range count {
			nodes = append(nodes, startServer(t, baton()))
			pools = append(pools, goredis.NewPool(directClient(t, nodes[i])))
		}
		for _, minority := range nodes[:count/2] {
			minority.Kill()
		}
		locks := redsync.New(pools...)
		first, second := locks.NewMutex("lock", redsync.WithExpiry(time.Hour)), locks.NewMutex("lock", redsync.WithExpiry(time.Hour))
		testkit.Must(t, first.Lock())
		if second.TryLock() == nil {
			t.Fatalf("two holders on %d nodes", count)
		}
		if released, err := first.Unlock(); !released {
			t.Fatal(err)
		}
		testkit.Must(t, second.Lock())
	}
}

const debianPython = "/usr/bin/python3"

const rqProgram = `
import sys, redis, rq
connection = redis.Redis(port=int(sys.argv[1]))
queue = rq.Queue(connection=connection)
jobs = [queue.enqueue("math.factorial", n) for n in (3, 4, 5)]
rq.Worker([queue], connection=connection).work(burst=True, logging_level="ERROR")
print([job.result for job in jobs], queue.finished_job_registry.count)
`

func TestAnRQWorkerFinishesJobs(t *testing.T) {
	t.Parallel()
	if _, err := run(t, "", debianPython, "-c", "import redis, rq"); err != nil {
		testkit.Missing(t, "Debian's python3-redis and python3-rq")
	}
	port := strconv.Itoa(startServer(t, baton()).Port.Number)
	if output, err := run(t, "", debianPython, "-W", "ignore", "-c", rqProgram, port); err != nil || output != "[6, 24, 120] 3\n" {
		t.Fatalf("%v: %s", err, output)
	}
}
