package listcmd

import (
	"fmt"
	"testing"

	"baton/internal/command/commandtest"
	"baton/internal/keyspace"
)

const wrongType = "-WRONGTYPE Operation against a key holding the wrong kind of value"

// play runs a script on packed lists and on large ones, beside a string named text.
func play(t *testing.T, mayBlock bool, script string) {
	for _, size := range []int{-2, 1} {
		t.Run(fmt.Sprint("list-max-listpack-size ", size), func(t *testing.T) {
			session := commandtest.New(t, Commands())
			session.Settings.ListMaxListpackSize, session.MayBlock = size, mayBlock
			session.DB.Put([]byte("text"), keyspace.StringValue([]byte("x")), keyspace.Never)
			session.Play(script)
		})
	}
}

func TestPushAndPop(t *testing.T) {
	play(t, false, `
		LPUSHX q a => 0 >> !!
		LPUSH q b 1 => 2 >> LPUSH q b 1 !! lpush q
		RPUSHX q c 007 "" => 5 !! rpush q
		LRANGE q 0 -1 => ["1" "b" "c" "007" ""]
		LPOP q => "1" >> LPOP q !! lpop q
		RPOP q 2 => ["" "007"] !! rpop q
		LPOP q 0 => [] >> !!
		LPOP q -1 => -ERR value is out of range, must be positive
		LPOP q 1 1 => -ERR wrong number of arguments for 'lpop' command
		LPOP q 9 => ["b" "c"] >> LPOP q 9 !! lpop q; del q
		LPOP q => nil >> !!
		LLEN q => 0
		LPUSH text a => `+wrongType+`
		RPOP text 0 => `+wrongType)
}

func TestReads(t *testing.T) {
	play(t, false, `
		RPUSH q a b c 1 2 3 c c
		LINDEX q -5 => "1"
		LINDEX q 8 => nil
		LINDEX q x => -ERR value is not an integer or out of range
		LINDEX none x => nil
		LRANGE q -100 1 => ["a" "b"]
		LRANGE q 6 100 => ["c" "c"]
		LRANGE q 3 2 => []
		LRANGE text x 1 => -ERR value is not an integer or out of range
		LPOS q c => 2
		LPOS q c RANK -1 COUNT 2 => [7 6]
		LPOS q c RANK 2 COUNT 0 => [6 7]
		LPOS q c COUNT 0 MAXLEN 7 => [2 6]
		LPOS q 2 RANK 2 => nil
		LPOS none c COUNT 1 => []
		LPOS q c RANK 0 => -`+string(errRankZero)+`
		LPOS q c COUNT -1 => -ERR COUNT can't be negative
		LPOS q c MAXLEN x => -ERR MAXLEN can't be negative
		LPOS q c RANK => -ERR syntax error
		LLEN text => `+wrongType)
}

func TestEdits(t *testing.T) {
	play(t, false, `
		LSET q x a => -ERR no such key
		LINSERT q before a b => 0
		RPUSH q a 1 a 1 a
		LINSERT q BEFORE 1 b => 6 !! linsert q
		LINSERT q AFTER a c => 7
		LINSERT q AFTER z c => -1 >> !!
		LINSERT text near a c => -ERR syntax error
		LSET q -1 end => +OK !! lset q
		LSET q 7 z => -ERR index out of range
		LREM q -1 1 => 1 !! lrem q
		LREM q 0 z => 0 >> !!
		LRANGE q 0 -1 => ["a" "c" "b" "1" "a" "end"]
		LREM q 0 a => 2
		LTRIM q 0 -1 => +OK >> !! ltrim q
		LTRIM q 1 -2 => +OK >> LTRIM q 1 -2 !! ltrim q
		LRANGE q 0 -1 => ["b" "1"]
		LTRIM q 5 9 => +OK !! ltrim q; del q
		LTRIM q 5 9 => +OK >> !!`)
}

func TestMoves(t *testing.T) {
	play(t, false, `
		RPUSH q a b c
		RPOPLPUSH q q => "c" !! lpush q; rpop q
		LMOVE q r LEFT RIGHT => "c" >> LMOVE q r LEFT RIGHT !! rpush r; lpop q
		LMOVE r r LEFT LEFT => "c" !! lpush r; lpop r
		LMOVE q text LEFT RIGHT => `+wrongType+` >> !!
		LMOVE none text LEFT RIGHT => nil
		LMOVE q r UP RIGHT => -ERR syntax error
		BLMOVE q r right left 0 => "b" >> LMOVE q r right left
		BRPOPLPUSH q r 0 => "a" >> RPOPLPUSH q r !! lpush r; rpop q; del q
		BRPOPLPUSH q r 0 => nil >>
		LRANGE r 0 -1 => ["a" "b" "c"]`)
}

func TestBlockingPops(t *testing.T) {
	play(t, true, `
		BLPOP q r 0 => blocked >> !!
		BLMPOP 0.5 2 q r LEFT => blocked
		BLMOVE q text LEFT LEFT 0 => blocked
		LMPOP 2 q r LEFT => nil
		BLPOP q text 0 => `+wrongType+`
		BLPOP text -1 => -ERR timeout is negative
		BLMPOP x 0 q LEFT => -ERR numkeys should be greater than 0
		RPUSH r a b c d e
		BLPOP q r text 0 => ["r" "a"] >> LPOP r !! lpop r
		BRPOP r 0 => ["r" "e"] >> RPOP r
		LMPOP 2 q r LEFT => ["r" ["b"]] >> LPOP r 1
		BLMPOP 0 1 r RIGHT COUNT 9 => ["r" ["d" "c"]] >> RPOP r 2 !! rpop r; del r`)
	play(t, false, `
		BLPOP q 0 => nil
		BLMPOP 0 1 q LEFT => nil`)
}
