package hashcmd

import (
	"testing"

	"baton/internal/command/commandtest"
	"baton/internal/keyspace"
)

// play runs a script on packed hashes, on large ones, and on ones that convert. The key "text" holds a string.
func play(t *testing.T, resp3 bool, script string) {
	for _, entries := range []int{512, 1, 0} {
		session := commandtest.New(t, Commands())
		session.RESP3, session.Settings.HashMaxListpackEntries = resp3, entries
		session.DB.Put([]byte("text"), keyspace.StringValue(nil), keyspace.Never)
		session.Play(script)
	}
}

func TestFields(t *testing.T) {
	play(t, false, `
		HSET h a 1 b 2 a -30 => 2  >> HSET h a 1 b 2 a -30  !! hset h
		HSET h b 2           => 0  >> HSET h b 2  !! hset h
		HSET text a 1 b      => -ERR wrong number of arguments for 'hset' command
		HMSET h a 1 b        => -ERR wrong number of arguments for 'hmset' command
		HMSET h b ""         => +OK
		HSETNX h a 5         => 0  >>  !!
		HSETNX h 7 x         => 1  !! hset h
		HGET h a             => "-30"
		HGET h 07            => nil
		HMGET h b c 7        => ["" nil "x"]
		HMGET none a         => [nil]
		HEXISTS h b          => 1
		HSTRLEN h a          => 3
		HLEN h               => 3
		HKEYS h              => ["a" "b" "7"]
		HVALS h              => ["-30" "" "x"]
		HGETALL h            => ["a" "-30" "b" "" "7" "x"]
		HSCAN h 0 MATCH a    => ["0" ["a" "-30"]]
		HDEL h c             => 0  >>  !!
		HDEL h a a           => 1  !! hdel h
		HDEL h b 7           => 2  !! hdel h; del h
		HGET text a          => -WRONGTYPE Operation against a key holding the wrong kind of value`)
}

func TestIncrements(t *testing.T) {
	play(t, false, `
		HINCRBY text a x       => -ERR value is not an integer or out of range
		HINCRBY h a -5         => -5  >> HINCRBY h a -5  !! hincrby h
		HINCRBY h a -9223372036854775804 => -ERR increment or decrement would overflow
		HINCRBY h a -9223372036854775803 => -9223372036854775808
		HSET h a 9223372036854775807 b " 1"
		HINCRBY h a 1          => -ERR increment or decrement would overflow
		HINCRBY h b 1          => -ERR hash value is not an integer
		HINCRBYFLOAT h b 1     => -ERR hash value is not a float
		HINCRBYFLOAT h c 0.1   => "0.1"
		HINCRBYFLOAT h c 0.2   => "0.3"  >> HSET h c 0.3  !! hincrbyfloat h
		HINCRBYFLOAT h c nan   => -ERR value is not a valid float
		HINCRBYFLOAT new c inf => -ERR value is NaN or Infinity
		HSET h c inf
		HINCRBYFLOAT h c 1     => -ERR increment would produce NaN or Infinity  >>  !!`)
}

func TestRandomFields(t *testing.T) {
	play(t, false, `
		HRANDFIELD h               => nil
		HRANDFIELD h 1             => []
		HSET h a 1
		HRANDFIELD h               => "a"
		HRANDFIELD h -2 WITHVALUES => ["a" "1" "a" "1"]
		HRANDFIELD h 1 WITHSCORES  => -ERR syntax error
		HRANDFIELD h -9223372036854770000 WITHVALUES => -ERR value is out of range
		HSET h b 2
		HRANDFIELD h 3             => ["a" "b"]`)
}

func TestPairsInRESP3(t *testing.T) {
	play(t, true, `
		HGETALL h                  => {}
		HSET h a 1
		HGETALL h                  => {"a" "1"}
		HRANDFIELD h -2 WITHVALUES => [["a" "1"] ["a" "1"]]`)
}
