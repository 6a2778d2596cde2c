package bitmapcmd_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"baton/internal/command/commandtest"
	"baton/internal/handlers/bitmapcmd"
	"baton/internal/handlers/stringcmd"
)

func newSession(t *testing.T) *commandtest.Session {
	return commandtest.New(t, bitmapcmd.Commands(), stringcmd.Commands())
}

func TestSingleBits(t *testing.T) {
	newSession(t).Play(`
		SETBIT k 1 1          => 0 >> SETBIT k 1 1 !! setbit k
		SETBIT k 1 1          => 1 >> !!
		SETBIT k 8 0          => 0 >> SETBIT k 8 0
		GET k                 => "@\x00"
		GETBIT k 1            => 1
		GETBIT k 4294967295   => 0
		GETBIT k 4294967296   => -ERR bit offset is not an integer or out of range
		SETBIT k 0 2          => -ERR bit is not an integer or out of range`)
}

func TestRanges(t *testing.T) {
	newSession(t).Play(`
		BITCOUNT k            => 0
		BITPOS k 0            => 0
		BITPOS k 1            => -1
		SET k "\xff\xff"
		BITCOUNT k            => 16
		BITCOUNT k -1 -1      => 8
		BITCOUNT k -8 -9      => 0
		BITCOUNT k 9223372036854775807 -1 => 0
		BITCOUNT k 0          => -ERR syntax error
		BITCOUNT k 0 1 WORD   => -ERR syntax error
		BITPOS k 0            => 16
		BITPOS k 0 1          => 16
		BITPOS k 0 2          => -1
		BITPOS k 0 0 -1       => -1
		BITPOS k 1 -1         => 8
		BITPOS k 2            => -ERR The bit argument must be 1 or 0.`)
}

func TestSearchesAgreeWithText(t *testing.T) {
	const length = 320
	session, random := newSession(t), rand.New(rand.NewPCG(1, 2))
	for round := range 200 {
		common, rare := fmt.Sprint(round%2), fmt.Sprint(1-round%2)
		text := strings.Repeat(common, length)
		session.Play(`SET k "` + strings.Repeat([]string{`\x00`, `\xff`}[round%2], length/8) + `"`)
		for range 2 {
			at := random.IntN(length)
			text = text[:at] + rare + text[at+1:]
			session.Play(fmt.Sprintln("SETBIT k", at, rare))
		}
		first := random.IntN(length)
		last := first + random.IntN(length-first)
		position := strings.Index(text[first:last+1], rare)
		if position >= 0 {
			position += first
		}
		session.Play(fmt.Sprintln("BITPOS k", rare, first, last, "BIT =>", position))
		session.Play(fmt.Sprintln("BITCOUNT k", first, last, "BIT =>", strings.Count(text[first:last+1], "1")))
	}
}

func TestBitOp(t *testing.T) {
	newSession(t).Play(`
		MSET a 33333333333 b 555555555
		BITOP AND c a b       => 11 >> BITOP AND c a b !! set c
		GET c                 => "111111111\x00\x00"
		BITOP OR c b a none   => 11
		GET c                 => "77777777733"
		BITOP XOR c c b       => 11
		GET c                 => "\x02\x02\x02\x02\x02\x02\x02\x02\x0233"
		BITOP NOT c b         => 9
		GET c                 => "\xca\xca\xca\xca\xca\xca\xca\xca\xca"
		BITOP NOT c a b       => -ERR BITOP NOT must be called with a single source key.
		BITOP NAND c a b      => -ERR syntax error
		BITOP OR c none       => 0 !! del c
		BITOP OR c none       => 0 >> !!`)
}

func TestBitField(t *testing.T) {
	newSession(t).Play(`
		BITFIELD k GET u8 0                                => [0] >>
		BITFIELD k SET i8 #1 -2 GET u4 10 GET i4 12        => [0 15 -2] !! setbit k
		BITFIELD k SET i8 #1 -2 GET u16 8                  => [-2 65024] >> !!
		BITFIELD k INCRBY u8 8 3 INCRBY i8 8 127           => [1 -128]
		BITFIELD k OVERFLOW SAT INCRBY i8 8 -1 INCRBY u8 8 999 INCRBY u8 8 -999 => [-128 255 0]
		BITFIELD k OVERFLOW SAT SET u8 0 -1 SET i8 0 -999 GET i8 0 => [0 -1 -128]
		BITFIELD k OVERFLOW FAIL SET u2 0 4 INCRBY i8 0 -1 => [nil nil] >>
		BITFIELD w SET i64 3 9223372036854775807 OVERFLOW SAT INCRBY i64 3 1 OVERFLOW WRAP INCRBY i64 3 1 => [0 9223372036854775807 -9223372036854775808]
		BITFIELD g OVERFLOW FAIL SET u1 0 2                => [nil] >> BITFIELD g OVERFLOW FAIL SET u1 0 2 !!
		BITFIELD k SET u8 0 1 GET u64 0 => -ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but i64 is.
		BITFIELD k GET u8 #9223372036854775807             => -ERR bit offset is not an integer or out of range
		BITFIELD k OVERFLOW NEVER                          => -ERR Invalid OVERFLOW type specified
		BITFIELD k SET u8 0                                => -ERR syntax error
		BITFIELD_RO k SET u8 0 1                           => -ERR BITFIELD_RO only supports the GET subcommand
		BITFIELD_RO k GET i8 0                             => [-128]`)
}
