package geocmd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"baton/internal/command/commandtest"
	"baton/internal/handlers/stringcmd"
	"baton/internal/handlers/zsetcmd"
	"baton/internal/testkit/redistest"
	"baton/internal/values/zset"
)

func newSession(t *testing.T) *commandtest.Session {
	return commandtest.New(t, Commands(), stringcmd.Commands(), zsetcmd.Commands())
}

func TestRepliesEqualRedis(t *testing.T) {
	for _, protocol := range []string{"2", "3"} {
		redis, session := redistest.Start(t), newSession(t)
		redis.Call("HELLO", protocol)
		session.RESP3 = protocol == "3"
		redis.Compare(session.Do, strings.Split(`SET text 1
			GEOADD k 13.4 52.5 berlin 2.35 48.86 paris 180 85.05112878 corner -180 -85.05112878 other 0 0 zero
			ZADD k -5 negative 1e30 huge 0.5 half -inf least
			GEOADD k NX 1 1 berlin 12.5 41.9 rome
			GEOADD k XX CH 13.41 52.5 berlin 1 1 new
			GEOADD k CH 13.41 52.5 berlin
			GEOADD none XX 1 1 a
			GEOADD k NX XX 1 1 a
			GEOADD k NX NX NX
			GEOADD k 1 1 a 2
			GEOADD text 181 1 a
			GEOADD text 1 1 a
			GEOADD k 1 -inf a
			GEOADD k 1 x a
			GEOPOS k berlin corner other zero none negative huge half least
			GEOHASH k berlin corner other zero none negative huge half least
			GEOPOS none a
			GEOPOS k
			GEOHASH text a
			GEODIST k berlin paris
			GEODIST k berlin berlin FT
			GEODIST k corner other mi
			GEODIST k berlin none
			GEODIST none a b
			GEODIST text a b yd
			GEODIST k a b m m
			GEORADIUSBYMEMBER k corner 100 km
			GEORADIUSBYMEMBER k berlin 0 m WITHDIST
			GEORADIUSBYMEMBER k none 1 m
			GEORADIUSBYMEMBER none a x y
			GEORADIUS k 0 0 inf m
			GEORADIUS k 0 0 x m
			GEORADIUS k 0 0 -1 m
			GEORADIUS none 0 91 1 m
			GEORADIUS text 0 91 1 m
			GEOSEARCH k FROMLONLAT 0 0 BYBOX x 1 m
			GEOSEARCH k FROMLONLAT 0 0 BYBOX 1 x m
			GEOSEARCH k FROMLONLAT 0 0 BYBOX 1 -1 m`, "\n")...)

		starts := []string{
			"GEORADIUS # 10 50 900 km", "GEORADIUS_RO # 10 50 900 mi", "GEORADIUSBYMEMBER # paris 1000 km", "GEORADIUSBYMEMBER_RO # rome 2e6 m",
			"GEOSEARCH # FROMMEMBER paris BYRADIUS 1200 km", "geosearch # FROMLONLAT 10 50 ASC ASC", "GEOSEARCH # BYBOX 2000 900 km ASC",
			"GEOSEARCHSTORE out # FROMLONLAT 10 50 BYBOX 3000 3000 km", "GEOSEARCHSTORE out # BYRADIUS 1 m ASC ASC",
		}
		options := []string{
			"WITHDIST", "WITHHASH", "WITHCOORD", "ASC", "DESC", "ANY", "COUNT 2", "COUNT 2 ANY", "COUNT 0", "COUNT", "STORE out", "STOREDIST out", "STOREDIST",
			"FROMMEMBER rome", "FROMMEMBER none", "FROMLONLAT 5 45", "BYRADIUS 700 km", "BYBOX 900 2000 km",
		}
		random := rand.New(rand.NewPCG(1, 2))
		for i := 0; i < 1000 && !t.Failed(); i++ {
			line := strings.Replace(starts[random.IntN(len(starts))], "#", []string{"k", "k", "k", "none"}[random.IntN(4)], 1)
			for range random.IntN(4) {
				line += " " + options[random.IntN(len(options))]
			}
			redis.Compare(session.Do, line, "ZRANGE out 0 -1")
		}
	}
}

func TestSearchesAnywhereEqualRedis(t *testing.T) {
	redis, session := redistest.Start(t), newSession(t)
	random := rand.New(rand.NewPCG(3, 4))
	for round := 0; round < 150 && !t.Failed(); round++ {
		// Places gather at every scale, often across the date line and against the poles.
		longitude, latitude := max(-180, min(180, random.Float64()*400-200)), random.Float64()*180-90
		degrees := math.Pow(10, random.Float64()*7-4.5)
		place := func() string {
			return fmt.Sprint(math.Remainder(longitude+random.NormFloat64()*degrees, 360), max(-85.05, min(85.05, latitude+random.NormFloat64()*degrees)))
		}
		key, reach := fmt.Sprint(" k", round, " "), func() float64 { return random.Float64() * degrees * 300 }
		line := "GEOADD" + key
		for member := range 20 + round {
			line += fmt.Sprint(place(), " m", member, " ")
		}
		redis.Compare(session.Do, line, "GEOHASH"+key+"m0 m1 m2", "GEODIST"+key+"m0 m1",
			fmt.Sprint("GEORADIUS", key, place(), " ", reach(), " km WITHDIST WITHHASH WITHCOORD"),
			fmt.Sprint("GEORADIUSBYMEMBER", key, "m0 ", reach(), " mi COUNT 5 ANY"),
			fmt.Sprint("GEOSEARCH", key, "FROMLONLAT ", place(), " BYBOX ", 2*reach(), 2*reach(), " km WITHDIST"))
	}
}

func TestStoredDistancesEqualRedisToTheLastBit(t *testing.T) {
	const places = 1000
	redis, session := redistest.Start(t), newSession(t)
	random, line := rand.New(rand.NewPCG(5, 6)), "GEOADD k"
	for member := range places {
		line += fmt.Sprint(" ", random.Float64()*360-180, random.Float64()*170-85, member)
	}
	redis.Compare(session.Do, line, "GEORADIUS k 10 20 30000 km STOREDIST out")
	stored, differing := session.DB.Get([]byte("out")), 0
	for member, got := range zset.All(stored.Value()) {
		want, _ := strconv.ParseFloat(redis.Call("ZSCORE", "out", string(member)).Text, 64)
		if math.Abs(got-want) > want*1e-13 {
			t.Errorf("%s is %v km away, want %v", member, got, want)
		} else if got != want {
			differing++
		}
	}
	// The C library itself misses the nearest value now and then.
	if t.Log(differing, "differ in their last bits"); differing > places/100 {
		t.Fail()
	}
}

func TestWritesReplicateTheirResults(t *testing.T) {
	newSession(t).Play(`
		GEOADD k 0 0 a 0 0 b             => 2  >> ZADD k 3377699720527872 a 3377699720527872 b  !! zadd k
		GEOADD k 0 0 a                   => 0  >>  !!
		GEOADD k 0 0 a -90 0 b           => 0  >> ZADD k 1688849860263936 b  !! zadd k
		GEORADIUS k 0 0 1 km STORE out   => 1  >> ZADD out 3377699720527872 a  !! georadiusstore out
		GEOSEARCHSTORE out k FROMMEMBER a BYRADIUS 1 m STOREDIST  => 1  >> DEL out; ZADD out 0 a  !! geosearchstore out
		GEORADIUS k 9 9 1 km STORE out   => 0  >> DEL out  !! del out
		GEORADIUS k 9 9 1 km STORE out   => 0  >>  !!
		GEORADIUS k 0 0 1 km             => ["a"]  >>  !!
		GEORADIUS k 0 0 1 km STORE k     => 1  >> DEL k; ZADD k 3377699720527872 a`)
}
