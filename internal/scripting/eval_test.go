package scripting

import "testing"

func TestScriptCache(t *testing.T) {
	session, _, _ := newSession(t)
	session.Play(`
		EVAL "return {KEYS[1],ARGV[2],#ARGV}" 1 k a b            => ["k" "b" 2]
		EVAL "return redis.call('set',KEYS[1],ARGV[1])" 1 k v    => +OK
		SCRIPT LOAD "return 1"                                   => "e0e1f9fabfc9d4800c877a703b823ac0578ff8db"
		EVALSHA E0E1F9FABFC9D4800C877A703B823AC0578FF8DB 0       => 1
		SCRIPT EXISTS e0e1f9fabfc9d4800c877a703b823ac0578ff8db x => [1 0]
		EVAL "return 1" 1                                        => -ERR Number of keys can't be greater than number of args
		EVAL "return 1" -1                                       => -ERR Number of keys can't be negative
		EVAL "return 1" x                                        => -ERR value is not an integer or out of range
		SCRIPT FLUSH now                                         => -ERR SCRIPT FLUSH only support SYNC|ASYNC option
		SCRIPT FLUSH ASYNC                                       => +OK >>
		EVALSHA e0e1f9fabfc9d4800c877a703b823ac0578ff8db 0       => -NOSCRIPT No matching script. Please use EVAL.
		SCRIPT DEBUG NO                                          => +OK
		SCRIPT DEBUG YES                                         => -ERR SCRIPT DEBUG is not supported: Baton has no Lua debugger
		SCRIPT KILL                                              => -NOTBUSY No scripts in execution right now.`)
}
