package server

import (
	"strings"
	"testing"

	"baton/internal/testkit"
)

func TestPublishReachesChannelsPatternsShardsAndReplicas(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	replica := n.replica("")
	subscriber := n.dial()
	replica.Play("SUBSCRIBE news")
	subscriber.Play(`
		SUBSCRIBE news => ["subscribe" "news" 1]
		PSUBSCRIBE n* => ["psubscribe" "n*" 2]
		SSUBSCRIBE news => ["ssubscribe" "news" 1]
		GET a => -ERR Can't execute 'get'…
		PING => ["pong" ""]`)
	n.Play(`
		PUBLISH news a => 2
		SPUBLISH news b => 1
		PUBSUB CHANNELS n* => ["news"]
		PUBSUB NUMSUB news none => ["news" 1 "none" 0]
		PUBSUB SHARDCHANNELS => ["news"]
		PUBSUB NUMPAT => 1`)
	subscriber.Expect(`["message" "news" "a"]`, `["pmessage" "n*" "news" "a"]`, `["smessage" "news" "b"]`)
	replica.Expect(`["message" "news" "a"]`)
	subscriber.Play(`
		UNSUBSCRIBE => ["unsubscribe" "news" 1]
		UNSUBSCRIBE => ["unsubscribe" nil 1]
		RESET`)
	n.Play("PUBLISH news a => 0")
}

func TestAMessageToOneselfNeverSplitsAReply(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	n.Play("HELLO 3\n SUBSCRIBE c\n MULTI\n PUBLISH c m\n PING\n EXEC => [1 +PONG]")
	n.Expect(`>["message" "c" "m"]`)
}

func TestASlowSubscriberIsCutOff(t *testing.T) {
	t.Parallel()
	n := launch(t, "--client-output-buffer-limit pubsub 1mb 0 0")
	n.dial().Play("SUBSCRIBE c")
	publish := "PUBLISH c " + strings.Repeat("m", 200_000)
	testkit.Eventually(t, "nobody listens", func() bool { return n.Do(publish).Int == 0 })
	n.ExpectField("client_output_buffer_limit_disconnections", "1")
}

func TestKeyspaceEvents(t *testing.T) {
	t.Parallel()
	n := launch(t, "--notify-keyspace-events EAnm")
	events := n.dial()
	events.Play("PSUBSCRIBE __key*")
	n.Play("GET k\n SET k v PX 1")
	for _, event := range []string{"keymiss", "new", "set", "expire", "expired"} {
		events.Expect(`["pmessage" "__key*" "__keyevent@0__:` + event + `" "k"]`)
	}
	n.Play("CONFIG SET notify-keyspace-events Kl\n SET k v\n LPUSH q v")
	events.Expect(`["pmessage" "__key*" "__keyspace@0__:q" "lpush"]`)
}

func TestTrackingModes(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	cache := n.dial()
	cache.Play(`HELLO 3
		CLIENT TRACKING on
		GET a
		EVAL "return redis.call('get', 'b')" 0`)
	n.Play("SET a 1\n SET a 2\n SET b 1\n FLUSHALL")
	cache.Expect(`>["invalidate" ["a"]]`, `>["invalidate" ["b"]]`, `>["invalidate" nil]`)

	cache.Play("CLIENT TRACKING off\n CLIENT TRACKING on OPTIN\n GET a\n CLIENT CACHING yes\n MULTI\n GET b\n EXEC\n GET c")
	n.Play("MSET a 1 c 1 b 1")
	cache.Expect(`>["invalidate" ["b"]]`)

	cache.Play(`CLIENT TRACKING on BCAST => -ERR You can't switch BCAST mode…
		CLIENT TRACKING off
		CLIENT TRACKING on BCAST NOLOOP PREFIX user:
		CLIENT TRACKING on BCAST PREFIX u => -ERR Prefix 'u' overlaps with an existing prefix 'user:'…
		SET user:own 1 PX 1`)
	cache.Expect(`>["invalidate" ["user:own"]]`) // for its expiry, not for the write
	n.Play("MSET user:2 1 other 1 user:1 1")
	cache.Expect(`>["invalidate" ["user:1" "user:2"]]`)
	cache.Play(`CLIENT TRACKINGINFO => {"flags" ~["on" "bcast" "noloop"] "redirect" 0 "prefixes" ["user:"]}`)
}

func TestTrackingRedirectsAndStaysWithinItsTable(t *testing.T) {
	t.Parallel()
	n := launch(t, "--tracking-table-max-keys 1")
	listener := n.dial()
	id := listener.Do("CLIENT ID").Text
	listener.Play("SUBSCRIBE __redis__:invalidate")
	n.Play("CLIENT TRACKING on REDIRECT " + id + "\n CLIENT GETREDIR => " + id + "\n MGET a b")
	listener.Expect(`["message" "__redis__:invalidate" ["…"]]`)
	n.ExpectField("tracking_total_keys", "1")
}
