package zsetcmd

import (
	"cmp"
	"iter"
	"slices"

	"baton/internal/command"
	"baton/internal/handlers/collection"
	"baton/internal/keyspace"
	"baton/internal/values/set"
	"baton/internal/values/zset"
)

// operand is an input of a union, intersection or difference: a sorted set, or a set, whose members score 1.
type operand struct {
	value  keyspace.Value
	weight float64
}

func (o operand) length() int {
	if o.value.Kind == keyspace.Set {
		return set.Len(o.value)
	}
	return zset.Len(o.value)
}

// weigh converts its result so that no platform fuses the product with a later sum.
func (o operand) weigh(score float64) float64 { return float64(o.weight * score) }

// score returns a member's weighted score, which may be NaN.
func (o operand) score(member []byte) (score float64, found bool) {
	if o.value.Kind == keyspace.Set {
		return o.weight, set.Contains(o.value, member)
	}
	score, found = zset.Score(o.value, member)
	return o.weigh(score), found
}

// all yields every member with its weighted score, or zero where that is NaN.
func (o operand) all() iter.Seq2[[]byte, float64] {
	return func(yield func([]byte, float64) bool) {
		if o.value.Kind == keyspace.Set {
			set.All(o.value)(func(member []byte) bool { return yield(member, o.weight) })
			return
		}
		zset.All(o.value)(func(member []byte, score float64) bool { return yield(member, zeroIfNaN(o.weigh(score))) })
	}
}

// optionSet says which options a command takes after its keys.
type optionSet uint8

const (
	weighted optionSet = 1 << iota // WEIGHTS and AGGREGATE
	scored                         // WITHSCORES
	limited                        // LIMIT
)

// combination is the arguments of ZUNION, ZINTER, ZDIFF and their relatives.
type combination struct {
	operands   []operand
	aggregate  func(total, score float64) float64
	withScores bool
	limit      int64
}

// readCombination parses "numkeys key... [option...]". As in Redis, the keys' types are checked before the options.
func readCombination(ctx *command.Context, args [][]byte, accepted optionSet) (*combination, error) {
	keyCount, err := command.Int(args[0])
	switch {
	case err != nil:
		return nil, err
	case keyCount < 1:
		return nil, command.Errorf("ERR at least 1 input key is needed for '%s' command", ctx.Spec.Name)
	case keyCount >= int64(len(args)):
		return nil, command.ErrSyntax
	}
	read := &combination{operands: make([]operand, keyCount), aggregate: sum}
	for i, key := range args[1 : 1+keyCount] {
		entry := ctx.Lookup(key)
		if entry.Exists() && entry.Kind() != keyspace.SortedSet && entry.Kind() != keyspace.Set {
			return nil, command.ErrWrongType
		}
		read.operands[i] = operand{value: collection.ValueOf(&entry), weight: 1}
	}
	for options := args[1+keyCount:]; len(options) > 0 && err == nil; {
		options, err = read.takeOption(options[0], options[1:], accepted)
	}
	return read, err
}

func (c *combination) takeOption(name []byte, args [][]byte, accepted optionSet) (rest [][]byte, err error) {
	switch {
	case accepted&weighted != 0 && len(args) >= len(c.operands) && command.Is(name, "weights"):
		for i := range c.operands {
			if c.operands[i].weight, err = command.Float(args[i]); err != nil {
				return nil, command.Error("ERR weight value is not a float")
			}
		}
		return args[len(c.operands):], nil
	case accepted&weighted != 0 && len(args) > 0 && command.Is(name, "aggregate"):
		c.aggregate, err = parseAggregate(args[0])
		return args[1:], err
	case accepted&scored != 0 && command.Is(name, "withscores"):
		c.withScores = true
		return args, nil
	case accepted&limited != 0 && len(args) > 0 && command.Is(name, "limit"):
		c.limit, err = command.IntAtLeast(args[0], 0, collection.ErrNegativeLimit)
		return args[1:], err
	}
	return nil, command.ErrSyntax
}

// smallestFirst returns the operands in the order in which Redis adds their scores up.
func (c *combination) smallestFirst() []operand {
	slices.SortStableFunc(c.operands, func(left, right operand) int { return cmp.Compare(left.length(), right.length()) })
	return c.operands
}
