// Package arguments parses what the commands of several families have in common.
package arguments

import (
	"math"

	"baton/internal/command"
)

// Either reports whether arg is the second of two lower-case words. Any third is a syntax error.
func Either(arg []byte, first, second string) (isSecond bool, err error) {
	isSecond = command.Is(arg, second)
	if !isSecond && !command.Is(arg, first) {
		return false, command.ErrSyntax
	}
	return isSecond, nil
}

// MultiPop is what LMPOP, ZMPOP and their blocking forms ask for.
type MultiPop struct {
	Keys [][]byte
	// FromBack is set for RIGHT or MAX.
	FromBack bool
	Count    int
}

// ParseMultiPop parses "numkeys key... front|back [COUNT count]", given the words for the two ends.
// A blocking form's timeout is checked after this.
func ParseMultiPop(args [][]byte, front, back string) (MultiPop, error) {
	keyCount, err := command.IntAtLeast(args[0], 1, "ERR numkeys should be greater than 0")
	if err != nil {
		return MultiPop{}, err
	}
	if keyCount >= int64(len(args)-1) {
		return MultiPop{}, command.ErrSyntax
	}
	pop := MultiPop{Keys: args[1 : 1+keyCount], Count: 1}
	if pop.FromBack, err = Either(args[1+keyCount], front, back); err != nil {
		return MultiPop{}, err
	}
	options := args[2+keyCount:]
	if len(options) >= 2 && command.Is(options[0], "count") {
		count, err := command.IntAtLeast(options[1], 1, "ERR count should be greater than 0")
		if err != nil {
			return MultiPop{}, err
		}
		pop.Count, options = int(min(count, math.MaxInt)), options[2:]
	}
	if len(options) > 0 {
		return MultiPop{}, command.ErrSyntax
	}
	return pop, nil
}

// IndexRange is a start and a stop, both included. A negative one counts from the end.
type IndexRange struct{ Start, Stop int64 }

// ParseIndexRange parses a start and a stop.
func ParseIndexRange(start, stop []byte) (indexes IndexRange, err error) {
	if indexes.Start, err = command.Int(start); err == nil {
		indexes.Stop, err = command.Int(stop)
	}
	return indexes, err
}

// Clamp returns the part of the range that a collection of that length has: 0, 0 if none.
func (r IndexRange) Clamp(length int) (first, count int) {
	if r.Start < 0 {
		r.Start = max(0, r.Start+int64(length))
	}
	if r.Stop < 0 {
		r.Stop += int64(length)
	}
	if r.Stop = min(r.Stop, int64(length)-1); r.Start > r.Stop {
		return 0, 0
	}
	return int(r.Start), int(r.Stop-r.Start) + 1
}
