package server

import (
	"net"
	"net/http"
	"strings"
	"syscall"
	"testing"

	"baton/internal/testkit"
	"baton/internal/testkit/webtest"
	"baton/internal/vfs"
	"baton/internal/vfs/memfs"
)

const withHTTP = "--http-address 127.0.0.1:0 "

func (n *node) site() webtest.Site { return webtest.Site(n.Field("http_address")) }

func TestReadinessFollowsTheRoleAndHealthDoesNot(t *testing.T) {
	t.Parallel()
	c := newCouncil(t, false, withHTTP)
	site := c.replica.site()
	site.Await(t, "/readyz", "200 ok")
	testkit.Must(t, c.primary.server.Close())
	site.Await(t, "/readyz", "503 this replica is not in sync")
	c.beginEpoch()
	c.tell(c.replica)
	site.Await(t, "/readyz", "503 this node waits for the sentinels")
	site.Await(t, "/healthz", "200 ok")
	site.Scrape(t).Expect(t, webtest.Metrics{"baton_ready": 0, `baton_role{role="fenced"}`: 1, "baton_replication_link_up": 0})
	c.choose(c.replica)
	c.tell(c.replica)
	site.Await(t, "/readyz", "200 ok")
}

func TestAFailingDiskOrABusyScriptEndsReadiness(t *testing.T) {
	t.Parallel()
	files := memfs.New()
	n := launchOn(t, files, withHTTP+"--appendonly yes --busy-reply-threshold 1")
	site := n.site()
	files.FailWrites(syscall.ENOSPC)
	n.Do("SET k v")
	site.Await(t, "/readyz", "503 this primary cannot write to its disk")
	site.Scrape(t).Expect(t, webtest.Metrics{"baton_disk_failing": 1})
	files.FailWrites(nil)
	site.Await(t, "/readyz", "200 ok")

	n.dial().Send(`EVAL "while true do redis.call('GET', 'k') end" 0`)
	site.Await(t, "/readyz", "503 a script is running")
	site.Scrape(t).Expect(t, webtest.Metrics{"baton_ready": 0})
	n.Play("SCRIPT KILL => +OK")
	site.Await(t, "/readyz", "200 ok")
}

func TestMetricsCountCommandsWaitsResyncsAndFsyncs(t *testing.T) {
	t.Parallel()
	primary := launch(t, withHTTP+"--appendonly yes --appendfsync always")
	replica := primary.replica("")
	primary.Play(`
		SET k v => +OK
		SET l v => +OK
		WAIT 1 0 => 1
		WAIT 2 20 => 1`)
	primary.Do("INCR k")
	primary.Do("GET")
	metrics := primary.site().Scrape(t)
	metrics.Expect(t, webtest.Metrics{
		`baton_commands_total{command="set"}`: 2, `baton_command_duration_seconds_bucket{command="set",le="+Inf"}`: 2,
		`baton_commands_failed_total{command="incr"}`: 1, `baton_commands_rejected_total{command="get"}`: 1,
		"baton_wait_duration_seconds_count": 2, "baton_wait_timeouts_total": 1,
		`baton_resyncs_total{kind="full"}`: 1, `baton_resyncs_total{kind="partial"}`: 0,
		`baton_keys{db="0"}`: 2, `baton_role{role="primary"}`: 1, "baton_ready": 1,
	})
	metrics.ExpectPositive(t, "baton_memory_used_bytes", "baton_aof_fsync_duration_seconds_count", "baton_aof_size_bytes", "go_goroutines")
	if waited := metrics["baton_wait_duration_seconds_sum"]; waited < 0.02 {
		t.Errorf("a WAIT that timed out after 20 ms counts as %v s", waited)
	}

	replica.Play("CLIENT PAUSE 3600000 WRITE => +OK")
	primary.Play("SET m " + strings.Repeat("v", 1000) + " => +OK")
	if lag := primary.site().Scrape(t)[`baton_replica_lag_bytes{replica="`+replica.server.Addr().String()+`"}`]; lag < 1000 {
		t.Errorf("a paused replica lags by %v bytes", lag)
	}
}

func TestHTTPOnlyReadsAndEndsWithTheServer(t *testing.T) {
	t.Parallel()
	n := launch(t, withHTTP)
	site := n.site()
	if post, unknown := site.Ask(t, http.MethodPost, "/readyz"), site.Ask(t, http.MethodGet, "/"); post[:3] != "405" || unknown[:3] != "404" {
		t.Errorf("got %q and %q", post, unknown)
	}
	for address, want := range map[string]string{string(site): "in use", "8080": `"8080" is not HOST:PORT`, "h:65536": "is not HOST:PORT"} {
		if _, err := tryLaunch(t, vfs.OS{}, t.TempDir(), "--http-address "+address); err == nil ||
			!strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "http-address") {
			t.Errorf("%s gave %v", address, err)
		}
	}
	idle, err := net.Dial("tcp", string(site))
	testkit.Must(t, err)
	testkit.Must(t, n.server.Close())
	if _, err := idle.Read(make([]byte, 1)); err == nil {
		t.Error("a connection outlived the server")
	}
	testkit.Must(t, idle.Close())
}
