package hllcmd_test

import (
	"strings"
	"testing"

	"baton/internal/command/commandtest"
	"baton/internal/handlers/hllcmd"
	"baton/internal/handlers/stringcmd"
)

func newSession(t *testing.T) *commandtest.Session {
	return commandtest.New(t, hllcmd.Commands(), stringcmd.Commands())
}

func TestAddAndCount(t *testing.T) {
	newSession(t).Play(`
		PFCOUNT h           => 0 >>
		PFADD h             => 1 >> PFADD h !! pfadd h
		PFADD h a b c       => 1
		PFADD h b           => 0 >> !!
		PFDEBUG DECODE h    => "Z:8436 v:1,1 Z:4274 v:2,1 Z:3068 v:1,1 Z:603"
		GETRANGE h 8 15     => "\x00\x00\x00\x00\x00\x00\x00\x80"
		PFCOUNT h           => 3 >> PFCOUNT h !!
		GETRANGE h 8 15     => "\x03\x00\x00\x00\x00\x00\x00\x00"
		PFCOUNT h           => 3 >>
		PFDEBUG TODENSE h   => 1 >> PFDEBUG TODENSE h !!
		PFDEBUG TODENSE h   => 0 >>
		PFDEBUG DECODE h    => -ERR HLL encoding is not sparse
		PFADD h d           => 1
		PFCOUNT h           => 4`)
}

func TestMerge(t *testing.T) {
	session := newSession(t)
	session.Play(`
		PFADD x a b
		PFADD y b c
		PFADD z d
		PFCOUNT x y none    => 3 >>
		PFMERGE x y none    => +OK >> PFMERGE x y none !! pfadd x
		PFCOUNT x           => 3
		PFDEBUG ENCODING x  => +sparse`)
	if registers := session.Do("PFDEBUG GETREG z"); strings.Count(registers, "0") != 16383 {
		t.Errorf("one element should leave all registers but one at zero: %.100s", registers)
	}
	session.Play(`
		PFMERGE new x z     => +OK
		PFDEBUG ENCODING new => +dense
		PFCOUNT new         => 4`)
}

func TestBadValues(t *testing.T) {
	newSession(t).Play(`
		SET s text
		PFADD s a           => -WRONGTYPE Key is not a valid HyperLogLog string value.
		PFADD h a b c
		PFDEBUG ENCODING no => -ERR The specified key does not exist
		PFDEBUG what h      => -ERR Unknown PFDEBUG subcommand 'what'
		APPEND h extra
		PFCOUNT h           => -INVALIDOBJ Corrupted HLL object detected
		PFMERGE new h       => -INVALIDOBJ Corrupted HLL object detected >>
		SETRANGE h 4 "\x00"
		PFCOUNT h           => -WRONGTYPE Key is not a valid HyperLogLog string value.
		SET short "HYLL\x01...........\x62\x00"
		PFADD short c a b   => -INVALIDOBJ Corrupted HLL object detected
		GET short           => "HYLL\x01...........b\x00"`)
}

func TestSelfTest(t *testing.T) { newSession(t).Play(`PFSELFTEST => +OK`) }
