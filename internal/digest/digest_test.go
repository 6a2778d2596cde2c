package digest

import (
	"fmt"
	"strings"
	"testing"

	"baton/internal/command/commandtest"
	"baton/internal/handlers/hashcmd"
	"baton/internal/handlers/listcmd"
	"baton/internal/handlers/setcmd"
	"baton/internal/handlers/stringcmd"
	"baton/internal/handlers/zsetcmd"
	"baton/internal/testkit/redistest"
)

func TestDigestsEqualRedis(t *testing.T) {
	redis := redistest.Start(t)
	session := commandtest.New(t, stringcmd.Commands(), listcmd.Commands(), setcmd.Commands(), hashcmd.Commands(), zsetcmd.Commands())
	many := "MSET"
	for i := range 5000 {
		many += fmt.Sprint(" key", i, " ", i)
	}
	for index, line := range []string{
		"GET missing", "SET string text", "SET expiring 12 EX 1000", "RPUSH list a 1 a", "SADD set b a 3", "SADD integers 3 1", "HSET hash f 1 g v",
		"ZADD zset 0 a 0.1 b -2.5 c inf d -inf e 1e17 f 1e16 g 1.5e300 h 0.0001 i 0.00001 j 123456789012345678 k 4503599627370497 l", many,
	} {
		session.DB = session.Keys.Databases()[index/2]
		redis.Call("SELECT", fmt.Sprint(index/2))
		redis.Compare(session.Do, line)
		key := strings.Fields(line)[1]
		if got, want := Value(session.DB.Peek([]byte(key))), redis.Call("DEBUG", "DIGEST-VALUE", key).Items[0].Text; got != want {
			t.Errorf("%s has the digest %s, want %s", key, got, want)
		}
		if got, want := Keyspace(session.Keys), redis.Call("DEBUG", "DIGEST").Text; got != want {
			t.Errorf("with %s the keyspace has the digest %s, want %s", key, got, want)
		}
	}
}
