package server

import "testing"

func TestTransactionErrors(t *testing.T) {
	t.Parallel()
	launch(t, "").Play(`
		EXEC => -ERR EXEC without MULTI
		MULTI
		MULTI => -ERR MULTI calls can not be nested
		WATCH a => -ERR WATCH inside MULTI is not allowed
		SET a b => +QUEUED
		INCR a
		SELECT 1
		GET a
		EXEC => [+OK -ERR value is not an integer or out of range +OK nil]
		MULTI
		SET a b
		SAVE => -ERR Command not allowed inside a transaction
		EXEC => -EXECABORT Transaction discarded because of previous errors.
		MULTI
		SET a b
		DISCARD => +OK
		EXISTS a => 0`)
}

func TestWhatWatchCountsAsAChange(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	other := n.dial()
	n.Play("DEBUG SET-ACTIVE-EXPIRE 0")
	for _, test := range []struct{ before, between, want string }{
		{"SET k v", "SET k v", "nil"},
		{"SET k v", "SET other v\n SETNX k w", "[]"},
		{"SET k v", "FLUSHALL", "nil"},
		{"DEL k", "FLUSHALL", "[]"},
		{"DEL k", "SELECT 1\n SET k v\n SWAPDB 0 1\n SELECT 0", "nil"},
		{"SET k v PX 1\n WAIT 1 5", "GET k", "[]"},
	} {
		n.Play(test.before + "\n WATCH k")
		other.Play(test.between)
		n.Play("MULTI\n EXEC => " + test.want)
	}
	// One hold of the lock sets and watches, so the key expires only afterwards.
	n.Send("SET k v PX 200", "WATCH k", "EXISTS k", "WAIT 1 250", "MULTI", "EXEC")
	n.Expect("+OK", "+OK")
	if existed := n.Receive().Int == 1; existed {
		n.Expect("0", "+OK", "nil")
	}
}

func TestEffectsReachTheStreamAsUnits(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	tap := n.tap()
	n.Play(`
		DEBUG SET-ACTIVE-EXPIRE 0
		MULTI
		SET a 1
		GET a
		SELECT 2
		PUBLISH c m
		SET b 1 PX 1
		EXEC
		WAIT 2 5
		INCR b => 1
		MULTI
		DEL missing
		DEL b
		EXEC
		EVAL "redis.call('sadd', 's', 'm'); redis.call('spop', 's'); redis.call('nope')" 0 => -ERR…
		EVAL "redis.set_repl(redis.REPL_NONE); redis.call('set', 'x', 1); redis.set_repl(redis.REPL_REPLICA); redis.call('set', 'y', 1)" 0`)
	expectStream(tap, `
		SELECT 0
		MULTI
		SET a 1
		SELECT 2
		PUBLISH c m
		SET b 1 PXAT …
		EXEC
		REPLCONF GETACK *
		MULTI
		DEL b
		INCR b
		EXEC
		DEL b
		MULTI
		sadd s m
		SREM s m
		EXEC
		set y 1`)
}

func TestALongScriptMakesTheServerBusyUntilItIsKilled(t *testing.T) {
	t.Parallel()
	n := launch(t, "--busy-reply-threshold 1")
	runner := n.dial()
	n.Play("SCRIPT KILL => -NOTBUSY…")
	runner.Send(`EVAL "while true do redis.pcall('get', 'a') end" 0`, "PING")
	n.Await("PING", "-BUSY…SCRIPT KILL…")
	n.Play("MULTI\n SET a 1 => -BUSY…\n EXEC => -EXECABORT…\n SHUTDOWN => -BUSY…\n SCRIPT KILL => +OK")
	runner.Expect("-ERR Script killed by user…", "+PONG")
	n.Await("PING", "+PONG")
}

func TestShutdownDuringAScriptKeepsNoHalfOfIt(t *testing.T) {
	t.Parallel()
	n := launch(t, "--busy-reply-threshold 1 --appendonly yes")
	n.dial().Send(`EVAL "redis.call('set', 'half', 1); while true do end" 0`)
	n.Await("PING", "-BUSY…")
	n.Send("SHUTDOWN NOSAVE")
	<-n.server.Done()
	launchIn(t, n.dir, "--appendonly yes").Play("DBSIZE => 0")
}
