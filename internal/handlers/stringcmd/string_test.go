package stringcmd_test

import (
	"testing"

	"baton/internal/command"
	"baton/internal/command/commandtest"
	"baton/internal/handlers/stringcmd"
	"baton/internal/keyspace"
)

func newSession(t *testing.T) *commandtest.Session {
	session := commandtest.New(t, stringcmd.Commands())
	session.DB.Put([]byte("list"), keyspace.Value{Kind: keyspace.List, Form: keyspace.FormListpack}, keyspace.Never)
	return session
}

func TestSet(t *testing.T) {
	newSession(t).Play(`
		SET k v XX                => nil >> !!
		SET k v NX                => +OK >> SET k v NX !! set k
		SET k w NX GET            => "v" >> !!
		SET k get get XX GET      => "v" >> SET k get XX
		SET k v EX 9 ex 1 GET     => "get" >> SET k v PXAT 1700000001000 !! set k; expire k
		SET k v EXAT 1800000000   => +OK >> SET k v PXAT 1800000000000
		SETEX k 2 v               => +OK >> SET k v PXAT 1700000002000
		PSETEX k 2 v              => +OK >> SET k v PXAT 1700000000002
		GETSET k w                => "v" >> SET k w
		SETNX k x                 => 0 >>
		SET k v NX XX             => -ERR syntax error
		SET k v KEEPTTL PX 1      => -ERR syntax error
		SET k v PERSIST           => -ERR syntax error
		SET k v EX                => -ERR syntax error
		SET k v EX x              => -ERR value is not an integer or out of range
		SETEX k 0 v               => -ERR invalid expire time in 'setex' command
		SET k v EX 9223372036854775 => -ERR invalid expire time in 'set' command
		MSET a 1 b                => -ERR wrong number of arguments for 'mset' command
		MSETNX a 1 k 2            => 0 >>
		MSETNX a 1 b 2            => 1 >> MSETNX a 1 b 2 !! set a; set b
		MSET a 3 a 4              => +OK
		MGET a b list none k      => ["4" "2" nil nil "w"]
		GETDEL a                  => "4" >> DEL a !! del a
		GETDEL a                  => nil >> !!`)
}

func TestExpiryIsKeptOnlyByEdits(t *testing.T) {
	session := newSession(t)
	session.Play(`
		SET kept 1 PX 5
		SET kept 2 KEEPTTL
		INCR kept
		INCRBYFLOAT kept 1
		APPEND kept 0
		SETRANGE kept 300 x
		SET lost 1 PX 5
		SET lost 2`)
	session.Keys.Now += 6
	session.Play(`MGET kept lost => [nil "2"]`)
}

func TestGetEx(t *testing.T) {
	session := newSession(t)
	session.Play(`
		GETEX k EX 0      => nil
		SET k v
		GETEX k EX 0      => -ERR invalid expire time in 'getex' command
		GETEX k NX        => -ERR syntax error
		GETEX k PERSIST   => "v" >> !!
		GETEX k PX 5      => "v" >> PEXPIREAT k 1700000000005 !! expire k
		GETEX k           => "v" >> !!
		GETEX k PERSIST   => "v" >> PERSIST k !! persist k
		GETEX k PXAT 1    => "v" >> DEL k !! del k
		SET k v`)
	session.Replaying = true
	session.Play(`GETEX k PXAT 1 => "v" >> PEXPIREAT k 1`)
}

func TestOtherKindsAreRefused(t *testing.T) {
	session := newSession(t)
	for _, line := range []string{
		"GET list", "GETDEL list", "GETEX list", "GETSET list v", "SET list v GET", "APPEND list v", "STRLEN list",
		"GETRANGE list 0 1", `SETRANGE list 0 ""`, "INCR list", "INCRBYFLOAT list x",
	} {
		session.Play(line + " => -" + command.ErrWrongType.Error() + " >> !!")
	}
}

func TestNumbers(t *testing.T) {
	newSession(t).Play(`
		INCR n                        => 1 >> INCR n !! incrby n
		DECRBY n 11                   => -10
		INCRBY n -9223372036854775798 => -9223372036854775808
		DECR n                        => -ERR increment or decrement would overflow
		DECRBY n -9223372036854775808 => -ERR decrement would overflow
		GET n                         => "-9223372036854775808"
		SET n 9223372036854775807
		INCR n                        => -ERR increment or decrement would overflow
		INCRBYFLOAT f 10.5            => "10.5"
		INCRBYFLOAT f 0.1             => "10.6" >> SET f 10.6 KEEPTTL !! incrbyfloat f
		INCR f                        => -ERR value is not an integer or out of range
		INCRBYFLOAT f inf             => -ERR increment would produce NaN or Infinity
		INCRBYFLOAT f " 1"            => -ERR value is not a valid float`)
}

func TestRanges(t *testing.T) {
	session := newSession(t)
	session.Settings.ProtoMaxBulkLenBytes = 10
	session.Play(`
		SETRANGE k 5 ""      => 0 >>
		GETRANGE k 0 -1      => ""
		SET k abcdefgh
		SET k ab
		APPEND k c           => 3 !! append k
		SETRANGE k 5 xy      => 7 !! setrange k
		GET k                => "abc\x00\x00xy"
		GETRANGE k -2 100    => "xy"
		SUBSTR k -100 -100   => "a"
		GETRANGE k -99 -100  => ""
		GETRANGE k 7 8       => ""
		SETRANGE k -1 x      => -ERR offset is out of range
		APPEND k 1234        => -ERR string exceeds maximum allowed size (proto-max-bulk-len)
		SETRANGE k 9223372036854775807 x => -ERR string exceeds maximum allowed size (proto-max-bulk-len)
		STRLEN k             => 7`)
	session.Replaying = true
	session.Play(`APPEND k 1234 => 11`)
}

func TestLCS(t *testing.T) {
	session := newSession(t)
	session.Play(`
		MSET a replication b application
		LCS a b          => "plication"
		MSET a 12ab34cde b abxcde5
		LCS a b LEN      => 5
		LCS a none       => ""
		LCS a b IDX      => ["matches" [[[6 8] [3 5]] [[2 3] [0 1]]] "len" 5]
		LCS a b IDX LEN  => -ERR If you want both the length and indexes, please just use IDX.
		LCS a list x     => -ERR The specified keys must contain string values`)
	session.RESP3 = true
	session.Play(`LCS a b IDX MINMATCHLEN 3 WITHMATCHLEN => {"matches" [[[6 8] [3 5] 3]] "len" 5}`)
	session.Settings.ProtoMaxBulkLenBytes = 10*8*4 - 1
	session.Play(`LCS a b => -ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len`)
}
