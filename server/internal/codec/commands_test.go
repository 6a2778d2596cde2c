package codec

import (
	"encoding/binary"
	"fmt"
	"hash/crc64"
	"slices"
	"strings"
	"testing"

	"baton/internal/command/commandtest"
	"baton/internal/config"
	"baton/internal/digest"
	"baton/internal/handlers/hashcmd"
	"baton/internal/handlers/keycmd"
	"baton/internal/handlers/setcmd"
	"baton/internal/handlers/stringcmd"
	"baton/internal/handlers/zsetcmd"
	"baton/internal/keyspace"
	"baton/internal/testkit"
	"baton/internal/testkit/redistest"
	"baton/internal/words"
)

func newSession(t testing.TB) *commandtest.Session {
	return commandtest.New(t, Commands(), keycmd.Commands(), stringcmd.Commands(), setcmd.Commands(), hashcmd.Commands(), zsetcmd.Commands())
}

func quoted(payload []byte) string { return string(words.AppendQuoted(nil, payload)) }

// sealed gives a payload's body its footer.
func sealed(body []byte, version uint16) []byte {
	const jonesPolynomial = 0x95ac9329ac4bc9b5
	payload := binary.LittleEndian.AppendUint16(slices.Clone(body), version)
	return binary.LittleEndian.AppendUint64(payload, ^crc64.Update(^uint64(0), crc64.MakeTable(jonesPolynomial), payload))
}

func TestPayloadsGoBothWays(t *testing.T) {
	redis, session := redistest.Start(t), newSession(t)
	for _, count := range []int{3, 700} {
		for i := range count {
			for _, line := range []string{"RPUSH list# i@", "SADD integers# @", "SADD set# m@", "HSET hash# f@ @", "ZADD zset# @.1 m@",
				"APPEND string# @", "XADD stream# @-1 f @"} {
				redis.Do(strings.NewReplacer("#", fmt.Sprint(count), "@", fmt.Sprint(i)).Replace(line))
			}
		}
	}
	for _, line := range []string{"XGROUP CREATE stream3 g 0", "XREADGROUP GROUP g ann COUNT 2 STREAMS stream3 >", "XDEL stream3 0-1",
		"XGROUP CREATECONSUMER stream3 g bob", "XGROUP CREATE empty g $ MKSTREAM"} {
		testkit.Must(t, redis.Call(strings.Fields(line)...).Err())
	}
	want := describe(redis)
	for _, key := range redis.Call("KEYS", "*").Items {
		session.Play("RESTORE " + key.Text + " 0 " + quoted([]byte(redis.Call("DUMP", key.Text).Text)) + " => +OK")
		entry := session.DB.Get([]byte(key.Text))
		if got, want := digest.Value(entry), redis.Call("DEBUG", "DIGEST-VALUE", key.Text).Items[0].Text; got != want {
			t.Errorf("%s has the digest %s, want %s", key, got, want)
		}
		testkit.Must(t, redis.Call("RESTORE", key.Text, "0", string(Dump(entry.Value())), "REPLACE").Err())
	}
	if got := describe(redis); got != want {
		t.Errorf("after the round trip:\n%.2000s\nwant\n%.2000s", got, want)
	}
}

func TestRestoreAnswersAsRedisDoes(t *testing.T) {
	redis, session := redistest.Start(t), newSession(t)
	payload := quoted(Dump(keyspace.StringValue([]byte("v"))))
	for _, line := range []string{
		"DUMP k", "RESTORE k 0 @", "DUMP k", "RESTORE k 0 @", "RESTORE k x junk", "RESTORE k 0 @ replace", "RESTORE-ASKING a 0 @",
		"RESTORE n -1 @", "RESTORE n x @", "RESTORE n 0 junk", "RESTORE n 0 @ other", "RESTORE n 0 @ IDLETIME", "RESTORE n 0 @ IDLETIME -1",
		"RESTORE n 0 @ IDLETIME x", "RESTORE n 0 @ FREQ 256", "RESTORE n 0 @ FREQ 1 IDLETIME 1", "RESTORE n 0 @ IDLETIME 1 FREQ 1",
		"RESTORE n 1 @ ABSTTL", "EXISTS n", "RESTORE k 1 @ ABSTTL REPLACE", "EXISTS k",
	} {
		redis.Compare(session.Do, strings.ReplaceAll(line, "@", payload))
	}
	for _, body := range []string{"", "\x00\x3fa", "\x02\x00", "\x02\x02\x01a\x01a", "\x63\x01a", "\xf5\x01a"} {
		redis.Compare(session.Do, "RESTORE n 0 "+quoted(sealed([]byte(body), 10)))
	}
	redis.Compare(session.Do, "RESTORE n 0 "+quoted(sealed([]byte("\x63\x01a"), 99)))
}

func TestRestoreEffects(t *testing.T) {
	session, payload := newSession(t), Dump(keyspace.StringValue([]byte("v")))
	play := func(script string) {
		t.Helper()
		session.Play(strings.NewReplacer("@", quoted(payload), "%", string(payload)).Replace(script))
	}
	payload = sealed([]byte("\x00\x01v"), 9) // without the line break that version 10 is
	play(`
		RESTORE k 500 @                  => +OK  >> RESTORE k 1700000000500 % ABSTTL  !! restore k
		PTTL k                           => 500
		RESTORE k 0 @ REPLACE IDLETIME 9 => +OK  >> RESTORE k 0 % REPLACE IDLETIME 9  !! restore k
		OBJECT IDLETIME k                => 9
		PTTL k                           => -1
		RESTORE k 1 @ REPLACE ABSTTL     => +OK  >> DEL k  !! del k
		RESTORE k 1 @ ABSTTL             => +OK  >>  !!
		RESTORE k 9223372036854775807 @  => -ERR invalid expire time in 'restore' command`)
	session.Settings.MaxMemoryPolicy, session.Keys.Access.ByFrequency = config.AllKeysLFU, true
	play("RESTORE k 0 @ FREQ 100 \n OBJECT FREQ k => 100")
	session.Replaying, session.Keys.Expiry = true, keyspace.KeepExpired
	play("RESTORE old 1 @ ABSTTL \n GET old => \"v\"")
}

func TestAStreamMayNotExpandWithoutBound(t *testing.T) {
	redis, session := redistest.Start(t), newSession(t)
	redis.Do("CONFIG SET stream-node-max-bytes 0")
	for range 100 {
		redis.Call("XADD", "k", "*", strings.Repeat("name", 5000), "v")
	}
	restore := "RESTORE k 0 " + quoted([]byte(redis.Call("DUMP", "k").Text)) + " REPLACE"
	session.Play(restore + " => -" + string(errExpansion))
	session.Replaying = true
	session.Play(restore + " => +OK")
	session.Replaying, session.Settings.StreamNodeMaxBytes = false, 0
	session.Play(restore + " => +OK")
}
