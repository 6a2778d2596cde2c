package zsetcmd

import (
	"testing"

	"baton/internal/command/commandtest"
	"baton/internal/handlers/setcmd"
	"baton/internal/keyspace"
)

// play runs a script on packed sets, on large ones, and on ones that convert. The key "text" holds a string.
func play(t *testing.T, resp3 bool, script string) {
	for _, entries := range []int{128, 2, 0} {
		session := commandtest.New(t, Commands(), setcmd.Commands())
		session.RESP3, session.Settings.ZSetMaxListpackEntries = resp3, entries
		session.DB.Put([]byte("text"), keyspace.StringValue(nil), keyspace.Never)
		session.Play(script)
	}
}

const wrongType = "-WRONGTYPE Operation against a key holding the wrong kind of value"

func TestAdd(t *testing.T) {
	play(t, false, `
		ZADD z XX 1 a            => 0  >>  !!
		ZADD z XX INCR 1 a       => nil
		ZADD z 1 a 2 b 3 a       => 2  >> ZADD z 1 a 2 b 3 a  !! zadd z
		ZADD z 2 b               => 0  >>  !!
		ZADD z CH 2 b 4 a 0.5 c  => 2
		ZADD z NX 9 a            => 0  >>
		ZADD z GT CH 1 a 3 b 1 d => 2
		ZADD z LT INCR 1 a       => nil
		ZADD z INCR 0 a          => "4"  >>  !!
		ZINCRBY z inf a          => "inf"  !! zincr z
		ZINCRBY z -inf a         => -ERR resulting score is not a number (NaN)
		ZADD z NX INCR -inf a    => nil
		ZMSCORE z b c x          => ["3" "0.5" nil]
		ZADD z 1 e nan f         => -ERR value is not a valid float
		ZSCORE z e               => nil
		ZADD z NX 1              => -ERR syntax error
		ZADD z NX XX 1 a         => -ERR XX and NX options at the same time are not compatible
		ZADD z NX GT 1 a         => -ERR GT, LT, and/or NX options at the same time are not compatible
		ZADD z INCR 1 a 2 b      => -ERR INCR option supports a single increment-element pair
		ZADD text 1 a            => `+wrongType+`
		ZREM z a b x             => 2  !! zrem z
		ZCARD z                  => 2
		ZREM z c d               => 2  !! zrem z; del z`)
}

func TestRanksAndScoreRanges(t *testing.T) {
	play(t, false, `
		ZADD z 1 a 2 10 2 9 3 d
		ZRANK z 9                          => 2
		ZREVRANK z a WITHSCORE             => [3 "1"]
		ZRANK z x WITHSCORE                => nil
		ZRANK z a WITHSCORES               => -ERR syntax error
		ZRANK z a WITHSCORE x              => -ERR wrong number of arguments for 'zrank' command
		ZRANGE z 1 -2 WITHSCORES           => ["10" "2" "9" "2"]
		ZREVRANGE z -100 1                 => ["d" "9"]
		ZRANGE z 3 1                       => []
		ZRANGE z (3 -inf BYSCORE REV       => ["9" "10" "a"]
		ZRANGEBYSCORE z (1 1e999 LIMIT 1 -1 => ["9" "d"]
		ZRANGEBYSCORE z 1 3 LIMIT -1 1     => []
		ZREVRANGEBYSCORE z 3 1 LIMIT 1 2   => ["9" "10"]
		ZCOUNT z ( " 2"                    => 3
		ZCOUNT z (2 (2                     => 0
		ZCOUNT text nan 1                  => -ERR min or max is not a float
		ZREVRANGE z 0 1 BYSCORE            => -ERR syntax error
		ZRANGE z 0 1 LIMIT 0 1             => -ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX
		ZSCAN z 0 MATCH d                  => ["0" ["d" "3"]]
		ZRANGESTORE text z 0 0 WITHSCORES  => -ERR syntax error
		ZRANGESTORE text z 0 1 REV         => 2  !! zrangestore text
		ZRANGE text 0 -1                   => ["9" "d"]
		ZRANGESTORE text none 0 -1         => 0  !! del text
		ZREMRANGEBYSCORE z 5 6             => 0  >>  !!
		ZREMRANGEBYSCORE z 2 (3            => 2  !! zremrangebyscore z
		ZREMRANGEBYRANK z 0 -1             => 2  !! zremrangebyrank z; del z`)
}

func TestLexRanges(t *testing.T) {
	play(t, false, `
		ZADD z 0 b 0 "" 0 10 0 a
		ZRANGEBYLEX z - (b            => ["" "10" "a"]
		ZREVRANGEBYLEX z + ( LIMIT 1 5 => ["a" "10"]
		ZRANGE z [1 [2 BYLEX          => ["10"]
		ZLEXCOUNT z + -               => 0
		ZLEXCOUNT z a +               => -ERR min or max not valid string range item
		ZRANGEBYLEX z - + WITHSCORES  => -ERR syntax error, WITHSCORES not supported in combination with BYLEX
		ZREMRANGEBYLEX z [a +         => 2  !! zremrangebylex z`)
}

func TestPops(t *testing.T) {
	play(t, false, `
		ZADD z 1 a 2 b 3 c 4 d 5 e 6 f 7 g
		ZPOPMIN z                   => ["a" "1"]  >> ZPOPMIN z  !! zpopmin z
		ZPOPMAX z 2                 => ["g" "7" "f" "6"]  !! zpopmax z
		ZPOPMIN z 0                 => []  >>  !!
		ZPOPMIN z -1                => -ERR value is out of range, must be positive
		BZPOPMAX none z 0           => ["z" "e" "5"]  >> ZPOPMAX z  !! zpopmax z
		BZPOPMIN text z 0           => `+wrongType+`
		BZPOPMIN text -1            => -ERR timeout is negative
		ZMPOP 2 z text MIN          => ["z" [["b" "2"]]]  >> ZPOPMIN z 1
		BZMPOP 0 1 z MAX COUNT 9    => ["z" [["d" "4"] ["c" "3"]]]  >> ZPOPMAX z 2  !! zpopmax z; del z
		ZMPOP 1 z MIN               => nil
		BZPOPMIN z 0                => nil`)
	session := commandtest.New(t, Commands())
	session.MayBlock = true
	session.Play(`
		BZPOPMIN z 0     => blocked  >>
		BZMPOP 0 1 z MAX => blocked  >>`)
}

func TestAlgebra(t *testing.T) {
	play(t, false, `
		ZADD y 1 a 2 b inf c
		ZADD z 5 b -inf c 0 d
		SADD s a d
		ZUNION 3 y z s WITHSCORES                      => ["c" "0" "d" "1" "a" "2" "b" "7"]
		ZINTER 2 y z WEIGHTS 0 2 AGGREGATE MAX WITHSCORES => ["c" "0" "b" "10"]
		ZINTER 2 y z AGGREGATE MIN WITHSCORES          => ["c" "-inf" "b" "2"]
		ZINTER 2 s z WEIGHTS -0 -1 WITHSCORES          => ["d" "-0"]
		ZDIFF 2 y z WITHSCORES                         => ["a" "1"]
		ZDIFF 6 y none none none none s                => ["b" "c"]
		ZINTERCARD 2 y z                               => 2
		ZINTERCARD 2 y z LIMIT 1                       => 1
		ZINTERCARD 1 y LIMIT -1                        => -ERR LIMIT can't be negative
		ZUNION 0 y                                     => -ERR at least 1 input key is needed for 'zunion' command
		ZUNION 2 y                                     => -ERR syntax error
		ZUNION 1 text junk                             => `+wrongType+`
		ZUNION 1 y WEIGHTS nan                         => -ERR weight value is not a float
		ZDIFF 1 y WEIGHTS 1                            => -ERR syntax error
		ZUNIONSTORE text 1 y WITHSCORES                => -ERR syntax error
		ZUNIONSTORE text 2 y s                         => 4  !! zunionstore text
		ZINTERSTORE y 2 y s                            => 1  !! zinterstore y
		ZDIFFSTORE text 2 y s                          => 0  !! del text`)
}

func TestOnlyALargeSetKeepsTheSignOfZero(t *testing.T) {
	session := commandtest.New(t, Commands())
	session.Settings.ZSetMaxListpackEntries = 1
	session.Play(`
		ZADD z -0 a
		ZSCORE z a => "0"
		ZADD z -0 b
		ZSCORE z b => "-0"
		ZUNIONSTORE z 1 z WEIGHTS -1
		ZMSCORE z a b => ["-0" "0"]`)
}

func TestScoresInRESP3(t *testing.T) {
	play(t, true, `
		ZADD z 1.5 a 2 b 3 c
		ZSCORE z a                  => ,1.5
		ZRANGE z 0 1 WITHSCORES     => [["a" ,1.5] ["b" ,2]]
		ZSCAN z 0 MATCH a           => ["0" ["a" "1.5"]]
		ZPOPMIN z                   => ["a" ,1.5]
		ZPOPMIN z 1                 => [["b" ,2]]
		ZRANDMEMBER z               => "c"
		ZRANDMEMBER z -2 WITHSCORES => [["c" ,3] ["c" ,3]]`)
}
