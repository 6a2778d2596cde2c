package bitmapcmd

import (
	"encoding/binary"
	"math/bits"

	"baton/internal/command"
	"baton/internal/handlers/stringcmd"
	"baton/internal/keyspace"
)

const wordBits = 64

// bitRange is the "start end [BYTE|BIT]" of BITCOUNT and BITPOS.
type bitRange struct {
	start, end int64
	inBits     bool
}

func (r *bitRange) parseUnit(arg []byte) error {
	if r.inBits = command.Is(arg, "bit"); !r.inBits && !command.Is(arg, "byte") {
		return command.ErrSyntax
	}
	return nil
}

// within returns the first and last bit of the range. It is empty if first is beyond last.
func (r *bitRange) within(bitmap []byte) (first, last int64) {
	length := int64(len(bitmap))
	if r.inBits {
		return stringcmd.Span(r.start, r.end, length*8)
	}
	first, last = stringcmd.Span(r.start, r.end, length)
	return min(first, length) * 8, last*8 + 7
}

func parseCountRange(args [][]byte) (span bitRange, err error) {
	if len(args) == 0 {
		return bitRange{end: -1}, nil
	}
	if len(args) != 2 && len(args) != 3 {
		return span, command.ErrSyntax
	}
	if span.start, err = command.Int(args[0]); err != nil {
		return span, err
	}
	if span.end, err = command.Int(args[1]); err != nil {
		return span, err
	}
	if span.start < 0 && span.start > span.end {
		return bitRange{start: 1}, nil // empty, even if both offsets lie before the first byte
	}
	if len(args) == 3 {
		err = span.parseUnit(args[2])
	}
	return span, err
}

func bitCount(ctx *command.Context) error {
	entry, err := ctx.Read(ctx.Args[1], keyspace.String)
	if err != nil {
		return err
	}
	if !entry.Exists() {
		ctx.Reply.Int(0)
		return nil
	}
	span, err := parseCountRange(ctx.Args[2:])
	if err != nil {
		return err
	}
	first, last := span.within(entry.Bytes())
	ctx.Reply.Count(countSet(entry.Bytes(), first, last))
	return nil
}

func countSet(bitmap []byte, first, last int64) int {
	if first > last {
		return 0
	}
	bitmap = bitmap[first/8 : last/8+1]
	count := -bits.OnesCount8(bitmap[0]>>(8-first%8)) - bits.OnesCount8(bitmap[len(bitmap)-1]<<(last%8+1))
	for ; len(bitmap) >= 8; bitmap = bitmap[8:] {
		count += bits.OnesCount64(binary.LittleEndian.Uint64(bitmap))
	}
	for _, eight := range bitmap {
		count += bits.OnesCount8(eight)
	}
	return count
}

func parsePositionRange(args [][]byte) (span bitRange, err error) {
	if len(args) > 3 {
		return span, command.ErrSyntax
	}
	span.end = -1
	if len(args) > 0 {
		span.start, err = command.Int(args[0])
	}
	if len(args) > 2 && err == nil {
		err = span.parseUnit(args[2])
	}
	if len(args) > 1 && err == nil {
		span.end, err = command.Int(args[1])
	}
	return span, err
}

func bitPos(ctx *command.Context) error {
	const notFound = -1
	bit, err := command.Int(ctx.Args[2])
	if err != nil {
		return err
	}
	if bit&^1 != 0 {
		return command.Error("ERR The bit argument must be 1 or 0.")
	}
	entry, err := ctx.Read(ctx.Args[1], keyspace.String)
	if err != nil {
		return err
	}
	if !entry.Exists() {
		ctx.Reply.Int(notFound * bit) // a missing key is all zeros
		return nil
	}
	span, err := parsePositionRange(ctx.Args[3:])
	if err != nil {
		return err
	}
	first, last := span.within(entry.Bytes())
	position := find(entry.Bytes(), byte(bit), first, last)
	// Unless the range has an end, the zeros beyond the string count.
	if endless := len(ctx.Args) < 5; first > last || (position > last && (bit == 1 || !endless)) {
		position = notFound
	}
	ctx.Reply.Int(position)
	return nil
}

// find returns the first offset from first on that holds bit, or one beyond last.
func find(bitmap []byte, bit byte, first, last int64) int64 {
	without := uint64(bit) - 1 // a word in which the bit does not occur
	for ; first <= last; first++ {
		for first%8 == 0 && first+wordBits <= last && binary.LittleEndian.Uint64(bitmap[first/8:]) == without {
			first += wordBits
		}
		if bitAt(bitmap, first) == bit {
			break
		}
	}
	return first
}
