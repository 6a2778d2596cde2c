package config

import (
	"errors"
	"strings"
	"testing"
	"time"

	"baton/internal/testkit"
)

// rewrittenSentinelFile has every kind of line that Redis Sentinel adds to its file.
const rewrittenSentinelFile = `port 26380
sentinel down-after-milliseconds Shop.eu 1000
sentinel monitor Shop.eu 10.0.0.1 6379 2
SENTINEL monitor shop.eu cache.internal 6380 1
sentinel failover-policy shop.eu available
sentinel durability Shop.eu quorum
sentinel safe-replicas Shop.eu 2
sentinel peers a:1 [::1]:2
sentinel peers b:3
SENTINEL resolve-hostnames yes
protected-mode no
maxclients 4064
latency-tracking-info-percentiles 50 99 99.9
user default on nopass sanitize-payload ~* &* +@all
sentinel myid 0123456789012345678901234567890123456789
sentinel config-epoch Shop.eu 3
sentinel leader-epoch Shop.eu 3
sentinel current-epoch 3
sentinel known-replica Shop.eu 10.0.0.2 6379
sentinel known-slave Shop.eu 10.0.0.3 6379
sentinel known-sentinel Shop.eu 10.0.0.4 26379 9876543210987654321098765432109876543210
`

func loadSentinel(t testing.TB, arguments ...string) Sentinel {
	t.Helper()
	sentinel, _, err := LoadSentinel(Source{Arguments: arguments})
	testkit.Must(t, err)
	return sentinel
}

func TestSentinelFile(t *testing.T) {
	want := DefaultSentinel()
	expect(t, "default port", want.Port, 26379)
	want.File = writeFile(t, "sentinel.conf", rewrittenSentinelFile)
	want.Port, want.ProtectedMode, want.ResolveHostnames, want.MaxClients = 26380, false, true, 4064
	want.Users = [][]string{strings.Fields("default on nopass sanitize-payload ~* &* +@all")}
	want.UserOrigins = []string{want.File + ":14"}
	want.Peers = []Address{{"a", 1}, {"::1", 2}, {"b", 3}}
	want.Groups = []Group{{
		Name: "Shop.eu", Primary: Address{"10.0.0.1", 6379},
		GroupOptions:   GroupOptions{2, time.Second, 3 * time.Minute, 1, 2, FailoverSafe, DurabilityQuorum, "", ""},
		KnownReplicas:  []Address{{"10.0.0.2", 6379}, {"10.0.0.3", 6379}},
		KnownSentinels: []Address{{"10.0.0.4", 26379}},
	}, {
		Name: "shop.eu", Primary: Address{"cache.internal", 6380},
		GroupOptions: GroupOptions{1, 30 * time.Second, 3 * time.Minute, 1, 1, FailoverAvailable, DurabilityAsync, "", ""},
	}}
	expect(t, "settings", loadSentinel(t, want.File), want)
}

func TestSentinelLayersOverrideGroupByGroup(t *testing.T) {
	file := writeFile(t, "sentinel.yaml", `
sentinel:
  monitor: [a 10.0.0.1 1 2, b 10.0.0.2 2 2]
  down-after-milliseconds: [a 10, b 20]
  announce-hostnames: true
  peers: [x:1]
`)
	t.Setenv("BATON_SENTINEL_DOWN_AFTER_MILLISECONDS", "b 30")
	t.Setenv("BATON_SENTINEL_PEERS", "y:1 z:1")
	sentinel, _, err := LoadSentinel(Source{append([]string{file}, strings.Fields("--sentinel monitor b 10.0.0.3 3 1")...), true})
	testkit.Must(t, err)
	expect(t, "groups", len(sentinel.Groups), 2)
	a, b := sentinel.Groups[0], sentinel.Groups[1]
	expect(t, "primaries", []Address{a.Primary, b.Primary}, []Address{{"10.0.0.1", 1}, {"10.0.0.3", 3}})
	expect(t, "down-after", []time.Duration{a.DownAfter, b.DownAfter}, []time.Duration{10 * time.Millisecond, 30 * time.Millisecond})
	expect(t, "peers", sentinel.Peers, []Address{{"y", 1}, {"z", 1}})
	expect(t, "announce-hostnames", sentinel.AnnounceHostnames, true)
}

func TestBadSentinelLines(t *testing.T) {
	for line, ending := range map[string]string{
		"sentinel monitor a h 1 1":        `a.conf:2: sentinel monitor: the group "a" is already monitored`,
		"sentinel monitor b h 1":          "it takes NAME HOST PORT QUORUM",
		"sentinel monitor b h 1 0":        "Quorum must be 1 or greater.",
		"sentinel monitor b,c h 1 1":      "no space, comma or control character",
		"sentinel failover-timeout b 1":   "no `sentinel monitor` line names this group",
		"sentinel failover-timeout 1":     "it takes a group's name and a value",
		"sentinel failover-timeout a 0":   "argument must be between 1 and 2147483647 inclusive",
		"sentinel failover-policy a fast": "one of the following: safe, available",
		"sentinel monitr b h 1 1":         `did you mean "sentinel monitor"?`,
		"durability a quorum":             `did you mean "sentinel durability"?`,
		"sentinel peers host":             `"host" is not HOST:PORT`,
		"sentinel auth-pass b hunter2":    "a.conf:2: sentinel auth-pass: no `sentinel monitor` line names this group",
	} {
		_, _, err := LoadSentinel(Source{Arguments: []string{writeFile(t, "a.conf", "sentinel monitor a h 1 1\n"+line)}})
		expectError(t, err, ending)
	}
}

func TestSetGroupOption(t *testing.T) {
	group, err := NewGroup("a", "h", "1", "2")
	testkit.Must(t, err)
	testkit.Must(t, group.Set("Down-After-Milliseconds", "5"))
	expectError(t, group.Set("down-after-milliseconds", "-1"), "inclusive")
	expect(t, "down-after", group.DownAfter, 5*time.Millisecond)
	expect(t, "unknown option", errors.Is(group.Set("monitor", "1"), ErrUnknownOption), true)
}
