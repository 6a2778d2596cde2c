package integration

import (
	"bufio"
	"context"
	"crypto/rand"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	goredis "github.com/redis/go-redis/v9"
	"github.com/redis/rueidis"

	"baton/internal/local"
	"baton/internal/testkit"
)

const (
	clientTimeout = 2 * time.Second
	writePace     = 20 * time.Millisecond
	pythonWriter  = "testdata/sentinel_writer.py"
)

// keyWriter is a real client that sets new keys until its test ends.
type keyWriter struct {
	name string

	mutex    sync.Mutex
	promised []string
	lastAt   time.Time
	outage   time.Duration
}

func (w *keyWriter) note(key string) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if len(w.promised) > 0 {
		w.outage = max(w.outage, time.Since(w.lastAt))
	}
	w.promised, w.lastAt = append(w.promised, key), time.Now()
}

func (w *keyWriter) keys() []string {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	return w.promised
}

// takeOutage returns the longest time between two writes since it was last called.
func (w *keyWriter) takeOutage() (outage time.Duration) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	outage, w.outage = w.outage, 0
	return outage.Round(time.Millisecond)
}

func (w *keyWriter) awaitMore(t *testing.T) {
	t.Helper()
	target := len(w.keys()) + 5
	testkit.Eventually(t, w.name+" writes", func() bool { return len(w.keys()) >= target })
}

// expectNoLoss checks all that the writer was ever promised.
func (w *keyWriter) expectNoLoss(t *testing.T, s *stack) {
	t.Helper()
	keys, client := w.keys(), goredis.NewClient(s.options(s.address("primary1")))
	defer client.Close()
	var held int64
	testkit.Eventually(t, "the primary counts its keys", func() bool {
		count := client.Exists(t.Context(), keys...)
		held = count.Val()
		return count.Err() == nil
	})
	t.Logf("%-28s %5d kept, %d lost, longest outage %v", w.name, held, int64(len(keys))-held, w.takeOutage())
	if held != int64(len(keys)) {
		t.Errorf("writes of %s are lost", w.name)
	}
}

// keepWriting notes the keys for which set reports true.
func keepWriting(t *testing.T, name string, set func(ctx context.Context, key string) bool) *keyWriter {
	w, prefix := &keyWriter{name: name}, rand.Text()[:8]+":"
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		for number := 0; t.Context().Err() == nil; number++ {
			ctx, cancel := context.WithTimeout(t.Context(), clientTimeout)
			if key := prefix + strconv.Itoa(number); set(ctx, key) {
				w.note(key)
			}
			cancel()
			<-time.After(writePace)
		}
	})
	return w
}

func confirmWithGoRedis(t *testing.T, name string, client *goredis.Client) *keyWriter {
	t.Cleanup(func() { client.Close() })
	return keepWriting(t, name, func(ctx context.Context, key string) bool {
		pipeline := client.Pipeline()
		pipeline.Set(ctx, key, 1, 0)
		wait := pipeline.Do(ctx, "WAIT", 1, 1000)
		_, err := pipeline.Exec(ctx)
		return err == nil && wait.Val() != int64(0)
	})
}

func (s *stack) writeWithGoRedis(t *testing.T) *keyWriter {
	return confirmWithGoRedis(t, "go-redis", goredis.NewFailoverClient(&goredis.FailoverOptions{
		MasterName: local.GroupName, SentinelAddrs: s.sentinels(), Password: s.password, SentinelPassword: s.password,
		MaxRetries: -1, DialerRetries: 1, ReadTimeout: clientTimeout,
	}))
}

func (s *stack) writeToPrimaryPort(t *testing.T) *keyWriter {
	return confirmWithGoRedis(t, "go-redis on the primary port", goredis.NewClient(s.options(s.address("primary1"))))
}

func (s *stack) writeWithRueidis(t *testing.T) *keyWriter {
	client, err := rueidis.NewClient(rueidis.ClientOption{
		InitAddress: s.sentinels(), Sentinel: rueidis.SentinelOption{MasterSet: local.GroupName}, DisableRetry: true,
	})
	testkit.Must(t, err)
	t.Cleanup(client.Close)
	return keepWriting(t, "rueidis", func(ctx context.Context, key string) bool {
		replies := client.DoMulti(ctx, client.B().Set().Key(key).Value("1").Build(), client.B().Wait().Numreplicas(1).Timeout(1000).Build())
		replicas, _ := replies[1].AsInt64()
		return replies[0].Error() == nil && replicas > 0
	})
}

// followOutput notes the keys that a program prints.
func followOutput(t *testing.T, name string, program *exec.Cmd) *keyWriter {
	output, err := program.StdoutPipe()
	testkit.Must(t, err)
	program.Stderr = os.Stderr
	testkit.Must(t, program.Start())
	w := &keyWriter{name: name}
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		for lines := bufio.NewScanner(output); lines.Scan(); {
			w.note(lines.Text())
		}
		_ = program.Wait() // It ends by being killed.
	})
	return w
}

func (s *stack) writeWithPython(t *testing.T) *keyWriter {
	if exec.Command(debianPython, "-c", "import redis").Run() != nil {
		testkit.Missing(t, "Debian's python3-redis")
	}
	args := append([]string{pythonWriter, "host"}, s.sentinels()...)
	return followOutput(t, "python3-redis", exec.CommandContext(t.Context(), debianPython, args...))
}

// writeFromInside runs the host's Python in a container on the group's network, since no other image is at hand.
func (s *stack) writeFromInside(t *testing.T) *keyWriter {
	script, err := filepath.Abs(pythonWriter)
	testkit.Must(t, err)
	create := []string{"docker", "create", "--network", s.network(), "--dns", local.Host, "--entrypoint", debianPython}
	libraries, err := filepath.Glob("/lib*")
	testkit.Must(t, err)
	for _, path := range append(libraries, "/usr", script) {
		create = append(create, "--volume", path+":"+path+":ro")
	}
	container := s.run(t, slices.Concat(create, []string{s.project, script, "inside", "sentinel1:26379", "sentinel2:26379", "sentinel3:26379"})...)
	w := followOutput(t, "python3-redis in the network", exec.Command("docker", "start", "--attach", container))
	t.Cleanup(func() { s.run(t, "docker", "rm", "--force", container) })
	return w
}
