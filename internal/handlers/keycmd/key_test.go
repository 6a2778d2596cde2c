package keycmd_test

import (
	"strings"
	"testing"

	"baton/internal/command/commandtest"
	"baton/internal/handlers/keycmd"
	"baton/internal/handlers/stringcmd"
	"baton/internal/keyspace"
)

func newSession(t *testing.T) *commandtest.Session {
	return commandtest.New(t, keycmd.Commands(), stringcmd.Commands())
}

func TestDelete(t *testing.T) {
	newSession(t).Play(`
		MSET a 1 b 2
		EXISTS a a c  => 2
		TYPE a        => +string
		DEL a a c     => 1 >> DEL a a c !! del a
		TYPE a        => +none
		UNLINK a      => 0 >>
		RANDOMKEY     => "b"
		UNLINK b      => 1 >> UNLINK b
		RANDOMKEY     => nil`)
}

func TestExpire(t *testing.T) {
	session := newSession(t)
	session.Play(`
		TTL k              => -2
		EXPIRE k 1         => 0 >>
		SET k v
		PTTL k             => -1
		PERSIST k          => 0 >>
		EXPIRE k 9 XX      => 0
		EXPIRE k 9 GT      => 0
		EXPIRE k 9 LT      => 1 >> PEXPIREAT k 1700000009000 LT !! expire k
		EXPIRE k 9 LT      => 0
		EXPIRE k 9 GT      => 0
		EXPIRE k 1 NX      => 0
		EXPIRE k 10 XX GT  => 1
		PEXPIRE k 1500     => 1 >> PEXPIREAT k 1700000001500
		TTL k              => 2
		PTTL k             => 1500
		EXPIRETIME k       => 1700000002
		PEXPIRETIME k      => 1700000001500
		EXPIRE k x NX GT   => -ERR NX and XX, GT or LT options at the same time are not compatible
		EXPIRE k 1 LT GT   => -ERR GT and LT options at the same time are not compatible
		EXPIRE k 1 soon    => -ERR Unsupported option soon
		EXPIRE k 9223372036854775  => -ERR invalid expire time in 'expire' command
		EXPIRE k -9223372036854776 => -ERR invalid expire time in 'expire' command
		PERSIST k          => 1 >> PERSIST k !! persist k
		EXPIREAT k 1700000000 => 1 >> DEL k !! del k
		SET k v`)
	session.Replaying, session.Keys.Expiry = true, keyspace.KeepExpired
	session.Play(`
		PEXPIREAT k -9223372036854775808 => 1 >> PEXPIREAT k 0
		PTTL k => 0`)
}

func TestRenameCopyAndMove(t *testing.T) {
	session := newSession(t)
	session.Play(`
		RENAME a b          => -ERR no such key
		SET a 1 PX 50
		SET b 2
		RENAME a a          => +OK >> !!
		RENAMENX a a        => 0
		RENAMENX a b        => 0
		RENAME a b          => +OK >> RENAME a b !! rename_from a; rename_to b
		MGET a b            => [nil "1"]
		COPY b b            => -ERR source and destination objects are the same
		COPY b c DB 16      => -ERR DB index is out of range
		COPY b c DB         => -ERR syntax error
		SET c 3
		COPY b c            => 0
		COPY b c REPLACE    => 1 !! copy_to c
		COPY b b DB 1       => 1
		MOVE b 1            => 0
		MOVE c 0            => -ERR source and destination objects are the same
		MOVE c 1            => 1 >> MOVE c 1 !! move_from c; move_to c
		KEYS *              => ["b"]`)
	session.DB = session.Keys.Databases()[1]
	session.Play(`
		MGET b c => ["1" "1"]
		PTTL c   => 50`)
}

func TestListingSkipsExpiredKeys(t *testing.T) {
	session := newSession(t)
	session.Play(`
		SET old v PX 1
		SET one v`)
	session.DB.Put([]byte("set"), keyspace.Value{Kind: keyspace.Set, Form: keyspace.FormIntset}, keyspace.Never)
	session.Keys.Now += 2
	session.Keys.Expiry = keyspace.HideExpired
	session.Play(`
		KEYS o*          => ["one"]
		SCAN 0 MATCH o*  => ["0" ["one"]]
		SCAN x           => -ERR invalid cursor
		DBSIZE           => 3`)
	session.Keys.Expiry = keyspace.DeleteExpired
	session.Play(`
		SCAN 0 TYPE SET  => ["0" ["set"]]
		DBSIZE           => 2`)
}

func TestDatabases(t *testing.T) {
	session := newSession(t)
	session.Play(`
		FLUSHDB           => +OK >> FLUSHDB
		SET a 1
		SWAPDB x 99       => -ERR invalid first DB index
		SWAPDB 99 x       => -ERR invalid second DB index
		SWAPDB 0 99       => -ERR DB index is out of range
		SWAPDB 0 1        => +OK >> SWAPDB 0 1
		SET b 2
		FLUSHDB now       => -ERR syntax error
		FLUSHDB SYNC SYNC => -ERR syntax error
		FLUSHDB ASYNC     => +OK >> FLUSHDB ASYNC
		DBSIZE            => 0
		SWAPDB 0 1
		KEYS *            => ["a"]
		MOVE a 5
		FLUSHALL          => +OK >> FLUSHALL`)
	if session.Keys.Databases()[5].Len() > 0 || session.Keys.Reclaim() {
		t.Error("FLUSHALL left keys or their memory behind")
	}
}

func TestObject(t *testing.T) {
	session := newSession(t)
	session.Play(`
		MSET n 12 s 012 long ` + strings.Repeat("x", 45) + `
		OBJECT ENCODING n     => "int"
		OBJECT ENCODING s     => "embstr"
		OBJECT ENCODING long  => "raw"
		OBJECT ENCODING none  => nil
		OBJECT REFCOUNT n     => 2147483647
		APPEND n 3
		OBJECT ENCODING n     => "raw"
		OBJECT REFCOUNT n     => 1
		INCR n
		OBJECT ENCODING n     => "int"`)
	session.Keys.Now += 5000
	session.Keys.Access.Suspended = true
	session.Play(`
		TOUCH s none       => 1
		GET n
		OBJECT IDLETIME s  => 0`)
	session.Keys.Access.Suspended = false
	session.Play(`
		EXISTS n
		TYPE n
		TTL n              => -1
		OBJECT IDLETIME n  => 5`)
	unfitFrequency := session.Do("OBJECT FREQ n")
	session.Keys.Access.ByFrequency = true
	session.Play(`
		SET new v
		OBJECT FREQ new => 5`)
	for _, reply := range []string{unfitFrequency, session.Do("OBJECT IDLETIME n")} {
		if !strings.HasPrefix(reply, "-ERR An LFU maxmemory policy is") {
			t.Errorf("under the other policy: %s", reply)
		}
	}
}
