package integration

import (
	"net"
	"os/exec"
	"strconv"
	"testing"

	"baton/internal/local"
	"baton/internal/testkit"
	"baton/internal/testkit/webtest"
)

// startExporter runs prometheus-redis-exporter beside a process.
func startExporter(t *testing.T, target *local.Process, flags ...string) webtest.Site {
	port, err := local.ClaimPort(0)
	testkit.Must(t, err)
	t.Cleanup(port.Release)
	address := net.JoinHostPort(local.Host, strconv.Itoa(port.Number))
	exporter := exec.CommandContext(t.Context(), testkit.Program(t, "prometheus-redis-exporter"),
		append(flags, "-redis.addr", target.Address(), "-web.listen-address", address)...)
	exporter.Stderr = t.Output()
	testkit.Must(t, exporter.Start())
	t.Cleanup(func() { _ = exporter.Wait() }) // the test's end kills it
	testkit.Eventually(t, "the exporter listens", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
	return webtest.Site(address)
}

func TestRedisExporterReadsNodesAndSentinels(t *testing.T) {
	t.Parallel()
	group := startGroup(t, local.Plan{Nodes: 2, Sentinels: 1})
	primary, replica := group.Nodes[0], group.Nodes[1]
	connect(t, primary).Play(`
		SET visits 7 EX 1000 => +OK
		RPUSH jobs a b c => 3
		XADD events 1-1 k v => "1-1"
		XGROUP CREATE events readers 0 => +OK
		WAIT 1 0 => 1`)
	const noError = `redis_exporter_last_scrape_error{err=""}`

	metrics := startExporter(t, primary, "-check-keys", "visits,j*", "-check-streams", "events", "-export-client-list").Scrape(t)
	metrics.Expect(t, webtest.Metrics{
		"redis_up": 1, noError: 0, "redis_connected_slaves": 1, `redis_commands_total{cmd="rpush"}`: 1,
		`redis_db_keys{db="db0"}`: 3, `redis_db_keys_expiring{db="db0"}`: 1,
		`redis_key_value{db="db0",key="visits"}`: 7, `redis_key_size{db="db0",key="jobs"}`: 3, `redis_stream_groups{db="db0",stream="events"}`: 1,
	})
	metrics.ExpectPositive(t, "redis_memory_used_bytes", "redis_master_repl_offset", "redis_config_maxclients", "redis_connected_clients")

	startExporter(t, replica).Scrape(t).Expect(t, webtest.Metrics{
		noError: 0, `redis_master_link_up{master_host="127.0.0.1",master_port="` + strconv.Itoa(primary.Port.Number) + `"}`: 1,
	})

	labels := `{master_address="` + primary.Address() + `",master_name="mymaster"}`
	startExporter(t, group.Sentinels[0]).Scrape(t).Expect(t, webtest.Metrics{
		noError: 0, "redis_sentinel_masters": 1, "redis_sentinel_master_ok_slaves" + labels: 1, "redis_sentinel_master_ok_sentinels" + labels: 1,
	})
}
