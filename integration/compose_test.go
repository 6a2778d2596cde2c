package integration

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"testing"

	goredis "github.com/redis/go-redis/v9"

	"baton/internal/local"
	"baton/internal/status"
	"baton/internal/testkit"
)

func TestCompose(t *testing.T) {
	t.Parallel()
	engine := findEngine(t)
	t.Run("drills", func(t *testing.T) {
		t.Parallel()
		drillContainers(t, newStack(t, engine, ""))
	})
	t.Run("from source, with a password", func(t *testing.T) {
		t.Parallel()
		buildFromSource(t, newStack(t, engine, `two words, "$quoted" \n #1`))
	})
}

// containerDrill is a fault, and its repair.
type containerDrill struct {
	name string
	run  func(s *stack, t *testing.T, primary string)
}

func drillContainers(t *testing.T, s *stack) {
	s.expectWayIn(t, s.run(t, "make", "cluster-up"))
	writers := []*keyWriter{s.writeWithGoRedis(t), s.writeWithRueidis(t), s.writeWithPython(t), s.writeToPrimaryPort(t)}
	t.Run("running", func(t *testing.T) {
		s.drill(t, append(slices.Clone(writers), s.writeFromInside(t)),
			containerDrill{"kill", (*stack).killPrimary},
			containerDrill{"stop", (*stack).stopPrimary},
			containerDrill{"pause", (*stack).pausePrimary},
			containerDrill{"network disconnect", (*stack).disconnectPrimary},
			containerDrill{"swapped IP addresses", (*stack).swapAddresses},
			containerDrill{"removed volumes", (*stack).removeVolumes},
		)
	})
	// A network with a client's container on it could not be removed.
	s.drill(t, writers, containerDrill{"down then up", (*stack).downThenUp})
}

func (s *stack) drill(t *testing.T, writers []*keyWriter, drills ...containerDrill) {
	for _, drill := range drills {
		if t.Failed() {
			t.FailNow()
		}
		t.Run(drill.name, func(t *testing.T) {
			for _, writer := range writers {
				writer.awaitMore(t)
			}
			drill.run(s, t, s.awaitWhole(t))
			s.awaitWhole(t)
			for _, writer := range writers {
				writer.awaitMore(t)
				writer.expectNoLoss(t, s)
			}
		})
	}
}

// expectWayIn tries what `make cluster-up` has printed, with no wait.
func (s *stack) expectWayIn(t *testing.T, printed string) {
	page := "http://" + s.address("page1") + "/"
	for _, address := range []string{s.address("sentinel1"), s.address("primary1"), page} {
		if !strings.Contains(printed, " "+address) {
			t.Errorf("%s is not in:\n%s", address, printed)
		}
	}
	if log := s.compose(t, "logs", "sentinel1"); !strings.Contains(log, "http://127.0.0.1:8379") {
		t.Errorf("`docker compose up` would not show the page's address:\n%s", log)
	}
	response, err := http.Get(page)
	testkit.Must(t, err)
	testkit.Must(t, response.Body.Close())
	if response.StatusCode != http.StatusOK {
		t.Errorf("the page answers %s", response.Status)
	}
	s.connect(t, "primary1").Play(`
		SET first write => +OK
		WAIT 2 0 => 2
		CONFIG GET appendonly => ["appendonly" "yes"]
		CONFIG REWRITE => -ERR Rewriting config file: …read-only file system`)
	if user := s.inspect(t, "node1", "{{.Config.User}}"); user != "65532:65532" {
		t.Errorf("the containers run as %q", user)
	}
}

// failOver brings about a fault, and expects the host to hear of the successor by its published address.
func (s *stack) failOver(t *testing.T, primary string, fault func()) {
	t.Helper()
	events := s.connect(t, "sentinel1")
	events.Play("SUBSCRIBE +switch-master")
	fault()
	old := strings.Replace(s.address(primary), ":", " ", 1)
	events.Expect(fmt.Sprintf(`["message" "+switch-master" "%s %s %s …"]`, local.GroupName, old, local.Host))
	s.awaitSuccessor(t, primary)
}

func (s *stack) killPrimary(t *testing.T, primary string) {
	s.failOver(t, primary, func() { s.compose(t, "kill", primary) })
	s.compose(t, "start", primary)
}

// stopPrimary also keeps the writes that were only answered.
func (s *stack) stopPrimary(t *testing.T, primary string) {
	sentinel := s.connect(t, "sentinel1")
	// A failover that a busy machine brought about might rightly lose them.
	sentinel.Await(fmt.Sprintf("SENTINEL SET mymaster down-after-milliseconds %d", calmDownAfter.Milliseconds()), "+OK")
	client := goredis.NewClient(s.options(s.address("primary1")))
	t.Cleanup(func() { client.Close() })
	hasty := keepWriting(t, "go-redis without WAIT", func(ctx context.Context, key string) bool { return client.Set(ctx, key, 1, 0).Err() == nil })
	hasty.awaitMore(t)
	s.failOver(t, primary, func() { s.compose(t, "stop", primary) })
	hasty.awaitMore(t)
	hasty.expectNoLoss(t, s)
	var report status.Report
	testkit.Must(t, json.Unmarshal([]byte(sentinel.Do("SENTINEL STATUS").Text), &report))
	if last := report.Groups[0].History.Recent[0]; !last.Planned {
		t.Errorf("the primary did not hand over: %+v", last)
	}
	if code := s.inspect(t, primary, "{{.State.ExitCode}}"); code != "0" {
		t.Errorf("%s ended with code %s", primary, code)
	}
	s.compose(t, "start", primary)
	sentinel.Await("SENTINEL SET mymaster down-after-milliseconds 2000", "+OK")
}

func (s *stack) pausePrimary(t *testing.T, primary string) {
	s.failOver(t, primary, func() { s.compose(t, "pause", primary) })
	s.compose(t, "unpause", primary)
}

func (s *stack) disconnectPrimary(t *testing.T, primary string) {
	container := s.container(t, primary)
	s.failOver(t, primary, func() { s.run(t, "docker", "network", "disconnect", s.network(), container) })
	s.run(t, "docker", "network", "connect", s.network(), container)
}

// swapAddresses restarts the replicas and two sentinels in falling order of their IPs. Docker hands out the lowest
// free one, so each returns where another has been.
func (s *stack) swapAddresses(t *testing.T, primary string) {
	ip := func(service string) netip.Addr {
		return netip.MustParseAddr(s.inspect(t, service, "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}"))
	}
	events := s.connect(t, "sentinel1")
	events.Play("SUBSCRIBE +slave -slave")
	events.Expect(`["subscribe" "-slave" 2]`)
	replicas := slices.DeleteFunc(numbered("node"), func(node string) bool { return node == primary })
	for _, pair := range [][]string{replicas, {"sentinel2", "sentinel3"}} {
		slices.SortFunc(pair, func(a, b string) int { return ip(b).Compare(ip(a)) })
		taken, first, second := ip(pair[1]), s.container(t, pair[0]), s.container(t, pair[1])
		s.run(t, "docker", "stop", first, second)
		s.run(t, "docker", "start", first, second)
		if now := ip(pair[0]); now != taken {
			t.Fatalf("%s has %s, and not %s", pair[0], now, taken)
		}
		s.awaitWhole(t)
	}
	// No member has come or gone, or its event would be first.
	events.Play(`PING => ["pong" ""]`)
}

// removeVolumes brings back the primary and a sentinel with nothing.
func (s *stack) removeVolumes(t *testing.T, primary string) {
	s.failOver(t, primary, func() {
		s.run(t, "docker", "rm", "--force", s.container(t, primary), s.container(t, "sentinel2"))
		s.run(t, "docker", "volume", "rm", s.project+"_"+primary, s.project+"_sentinel2")
		s.compose(t, "up", "--detach", "--no-build")
	})
}

func (s *stack) downThenUp(t *testing.T, _ string) {
	s.run(t, "make", "cluster-down")
	if left := s.container(t, "node1"); left != "" {
		t.Errorf("container %s is left", left)
	}
	s.run(t, "make", "cluster-up")
}
