package sortcmd

import (
	"math/rand/v2"
	"slices"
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

func newSession(t *testing.T) *commandtest.Session {
	return commandtest.New(t, Commands(), stringcmd.Commands(), listcmd.Commands(), setcmd.Commands(), hashcmd.Commands(), zsetcmd.Commands())
}

func TestRandomSortsEqualRedis(t *testing.T) {
	redis, session := redistest.Start(t), newSession(t)
	session.MayBlock = true
	redis.Compare(session.Do,
		"RPUSH list 3 10 1 2", "SADD set 2 10 1 3", "ZADD zset 4 1 3 10 2 2 1 3", "RPUSH words b a c", "SET string 1",
		`RPUSH odd " 1" "" 0x10 -inf 1e2 1.0 1 "2\x00x"`, `RPUSH spaced "1 "`, "RPUSH nan nan",
		"MSET w1 5 w2 -1.5 w3 5.0 t1 x t2 z t3 y t10 w w1-> arrow", "HSET h1 f 2", "HSET h2 f 1", "HSET h3 f 0",
	)
	// Each pattern gives the elements of one key distinct labels, since Redis leaves the order of ties open.
	options := []string{
		"ASC", "DESC", "ALPHA", "BY w*", "BY t*", "BY h*->f", "BY nosort", "BY #", "GET #", "GET t*", "GET h*->f", "GET h*", "GET w*->", "GET t*->f", "GET t1",
		"LIMIT 1 2", "LIMIT -1 -1", "LIMIT 2 9223372036854775807", "LIMIT 9 1", "LIMIT 0 0", "LIMIT 1 -5", "LIMIT 1 x", "STORE out", "STORE out", "LIMIT 1",
	}
	keys := strings.Fields("list list set set zset zset words string missing odd spaced nan")
	random := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		key := keys[random.IntN(len(keys))]
		line := []string{"SORT ", "SORT ", "SORT_RO "}[random.IntN(3)] + key
		for range random.IntN(5) {
			line += " " + options[random.IntN(len(options))]
		}
		hasTies := !slices.Contains([]string{"list", "set", "zset"}, key) && strings.Contains(line, "BY") && strings.Contains(line, "ALPHA")
		if hasTies && strings.Contains(line, "LIMIT") {
			continue
		}
		if redis.Compare(session.Do, line, "LRANGE out 0 -1"); t.Failed() {
			t.Fatal("after", line)
		}
	}
}

func TestStoringAndScriptsDoNotSeeTheOrderOfASet(t *testing.T) {
	newSession(t).Play(`
		SADD set c a d b
		SORT set BY nosort                    => ["a" "b" "c" "d"]
		SORT set BY nosort DESC LIMIT 0 1     => ["d"]
		SORT set BY missing* ALPHA STORE out  => 4  >> SORT set BY missing* ALPHA STORE out  !! sortstore out
		LRANGE out 0 -1                       => ["a" "b" "c" "d"]
		SORT out ALPHA DESC STORE out         => 4
		LRANGE out 0 -1                       => ["d" "c" "b" "a"]
		SORT missing STORE out                => 0  >> SORT missing STORE out  !! del out
		SORT missing STORE out                => 0  >>  !!`)
}
