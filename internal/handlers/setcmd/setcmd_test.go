package setcmd

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"baton/internal/command/commandtest"
	"baton/internal/keyspace"
)

// play runs a script on intsets, listpacks and dictionaries. Members added in rising order are listed
// alike by all three. The key "text" holds a string.
func play(t *testing.T, script string) {
	for _, limits := range [][2]int{{512, 128}, {1, 128}, {0, 0}} {
		session := commandtest.New(t, Commands())
		session.Settings.SetMaxIntsetEntries, session.Settings.SetMaxListpackEntries = limits[0], limits[1]
		session.DB.Put([]byte("text"), keyspace.StringValue(nil), keyspace.Never)
		session.Play(script)
	}
}

const wrongType = "-WRONGTYPE Operation against a key holding the wrong kind of value"

func TestMembers(t *testing.T) {
	play(t, `
		SADD s 1 2 2 3       => 3  >> SADD s 1 2 2 3  !! sadd s
		SADD s 1             => 0  >>  !!
		SCARD s              => 3
		SMEMBERS s           => ["1" "2" "3"]
		SISMEMBER s 01       => 0
		SMISMEMBER s 3 x 1   => [1 0 1]
		SMISMEMBER none a    => [0]
		SSCAN s 0 MATCH [12] => ["0" ["1" "2"]]
		SSCAN s 0 COUNT 0    => -ERR syntax error
		SSCAN none 0 COUNT 0 => ["0" []]
		SSCAN text x         => -ERR invalid cursor
		SREM s x 3           => 1  !! srem s
		SREM s x             => 0  >>  !!
		SMOVE s s 1          => 1  >>  !!
		SMOVE none text 1    => 0
		SMOVE s text 9       => `+wrongType+`
		SMOVE s t 9          => 0  >>  !!
		SMOVE s t 1          => 1  >> SMOVE s t 1  !! srem s; sadd t
		SADD t 2
		SMOVE s t 2          => 1  !! srem s; del s
		SREM t 1 2 3         => 2  !! srem t; del t
		SADD text 1          => `+wrongType)
}

func TestAlgebra(t *testing.T) {
	play(t, `
		SADD a 1 2 3 4
		SADD b 3 4 5
		SINTER a b                   => ["3" "4"]
		SINTER a none                => []
		SINTER none text             => `+wrongType+`
		SUNION a none b              => ["1" "2" "3" "4" "5"]
		SDIFF a b                    => ["1" "2"]
		SDIFF a none none none none b => ["1" "2"]
		SDIFF a a                    => []
		SINTERCARD 2 a b             => 2
		SINTERCARD 2 a b LIMIT 1     => 1
		SINTERCARD 0 a               => -ERR numkeys should be greater than 0
		SINTERCARD 3 a b             => -ERR Number of keys can't be greater than number of args
		SINTERCARD 1 a b             => -ERR syntax error
		SINTERCARD 1 a LIMIT -1      => -ERR LIMIT can't be negative
		SUNIONSTORE text a b         => 5  >> SUNIONSTORE text a b  !! sunionstore text
		SDIFFSTORE a a b             => 2  !! sdiffstore a
		SINTERSTORE b text b         => 3  !! sinterstore b
		SINTERSTORE text a b         => 0  !! del text
		SINTERSTORE text a b         => 0  >>  !!`)
}

func TestRandomMembers(t *testing.T) {
	play(t, `
		SRANDMEMBER s       => nil
		SRANDMEMBER s -5    => []
		SPOP s              => nil
		SPOP s 1            => []
		SADD s 7
		SRANDMEMBER s       => "7"
		SRANDMEMBER s 5     => ["7"]
		SRANDMEMBER s -2    => ["7" "7"]
		SRANDMEMBER s 1 2   => -ERR syntax error
		SRANDMEMBER s -9223372036854775808 => -ERR value is out of range, value must between -9223372036854775807 and 9223372036854775807
		SRANDMEMBER s -9223372036854775807 => -ERR value is out of range, a negative count may ask for at most 16777216 elements
		SPOP s -1           => -ERR value is out of range, must be positive
		SPOP s 0            => []  >>  !!
		SPOP s              => "7"  >> SREM s 7  !! spop s; del s
		SADD s 1 2
		SPOP s 2            => ["1" "2"]  >> DEL s  !! spop s; del s`)
}

func TestSetsAreSetsInRESP3(t *testing.T) {
	session := commandtest.New(t, Commands())
	session.RESP3 = true
	session.Play(`
		SADD s a
		SMEMBERS s      => ~["a"]
		SINTER s s      => ~["a"]
		SRANDMEMBER s 1 => ["a"]
		SPOP s 1        => ~["a"]
		SPOP s 1        => ~[]`)
}

func TestPopsAndAScanTogetherCoverEveryMemberOnce(t *testing.T) {
	const members, popped = 3000, 2500
	session := commandtest.New(t, Commands())
	for member := range members {
		session.Do("SADD s " + strconv.Itoa(member))
	}
	words := strings.NewReplacer("[", "", "]", "", `"`, "")
	seen := strings.Fields(words.Replace(session.Do(fmt.Sprint("SPOP s ", popped))))
	for cursor, steps := "0", 0; cursor != "0" || steps == 0; steps++ {
		reply := strings.Fields(words.Replace(session.Do("SSCAN s " + cursor)))
		cursor, seen = reply[0], append(seen, reply[1:]...)
	}
	session.Play(fmt.Sprintf("SCARD s => %d\nSADD all %s => %d", members-popped, strings.Join(seen, " "), members))
	if len(seen) != members {
		t.Errorf("saw %d members, want %d", len(seen), members)
	}
}
