package codec

import (
	"strings"
	"testing"

	"baton/internal/command/commandtest"
	"baton/internal/digest"
	"baton/internal/handlers/hashcmd"
	"baton/internal/handlers/hllcmd"
	"baton/internal/handlers/listcmd"
	"baton/internal/handlers/setcmd"
	"baton/internal/handlers/streamcmd"
	"baton/internal/handlers/stringcmd"
	"baton/internal/handlers/zsetcmd"
	"baton/internal/testkit"
	"baton/internal/testkit/redistest"
)

// seedValues has one value to a line.
const seedValues = `
	SET k 70000
	SETRANGE k 300 compressible
	PFADD k a b c
	RPUSH k a 1 -5000 70000 aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa
	SADD k 1 2 70000
	SADD k a b 3
	HSET k a 1 b two
	ZADD k 1 a 2.5 b -inf c
	XADD k 1-1 a 1; XADD k 1-2 a 2; XADD k 3-0 b 1 c 2; XGROUP CREATE k g 0; XREADGROUP GROUP g c COUNT 2 STREAMS k >; XDEL k 1-1`

// uses read and write a key of any type.
const uses = `
	PFCOUNT k; PFADD k x; PFMERGE k; APPEND k x
	LRANGE k 0 -1; LINSERT k BEFORE a x; LSET k -1 y; LREM k 0 1; RPOP k
	SMEMBERS k; SADD k 7; SADD k x; SREM k 1; SPOP k
	HGETALL k; HINCRBY k a 1; HSET k x y; HDEL k b
	ZRANGE k 0 -1 WITHSCORES; ZRANK k b; ZINCRBY k 1 a; ZREMRANGEBYSCORE k 2 3; ZPOPMIN k
	XINFO STREAM k FULL; XREVRANGE k + -; XPENDING k g; XREADGROUP GROUP g c STREAMS k 0; XREADGROUP GROUP g d STREAMS k >
	XAUTOCLAIM k g d 0 0; XINFO CONSUMERS k g; XADD k * a 1; XACK k g 1-2; XDEL k 1-2; XTRIM k MAXLEN 1; XINFO GROUPS k`

func commandsIn(text string) []string {
	return strings.FieldsFunc(strings.TrimSpace(text), func(character rune) bool { return character == ';' || character == '\n' })
}

// FuzzRestore gives every payload a valid footer. What RESTORE accepts must be fit to use and to save.
func FuzzRestore(f *testing.F) {
	const footerBytes, version = 10, 11
	redis := redistest.Start(f)
	for _, packedEntries := range []string{"128", "0"} {
		for _, setting := range []string{"hash-max-listpack-entries", "zset-max-listpack-entries", "set-max-intset-entries"} {
			testkit.Must(f, redis.Call("CONFIG", "SET", setting, packedEntries).Err())
		}
		for value := range strings.Lines(strings.TrimSpace(seedValues)) {
			for _, line := range commandsIn("DEL k;" + value) {
				testkit.Must(f, redis.Call(strings.Fields(line)...).Err())
			}
			payload := redis.Call("DUMP", "k").Text
			f.Add([]byte(payload[:len(payload)-footerBytes]))
		}
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		session := commandtest.New(t, Commands(), hllcmd.Commands(), stringcmd.Commands(), listcmd.Commands(),
			setcmd.Commands(), hashcmd.Commands(), zsetcmd.Commands(), streamcmd.Commands())
		if session.Do("RESTORE k 0 "+quoted(sealed(body, version))) != "+OK" {
			return
		}
		expectRoundTrip(t, session)
		for _, line := range commandsIn(uses) {
			session.Do(line)
		}
		expectRoundTrip(t, session)
	})
}

func expectRoundTrip(t *testing.T, session *commandtest.Session) {
	t.Helper()
	original := session.DB.Get([]byte("k"))
	if !original.Exists() {
		return
	}
	want := digest.Value(original)
	session.Play("RESTORE copy 0 " + quoted(Dump(original.Value())) + " REPLACE => +OK")
	if got := digest.Value(session.DB.Get([]byte("copy"))); got != want {
		t.Errorf("the copy has the digest %s, want %s", got, want)
	}
}
