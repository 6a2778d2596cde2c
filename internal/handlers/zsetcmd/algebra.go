package zsetcmd

import (
	"iter"
	"math"
	"slices"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/handlers/collection"
	"baton/internal/keyspace"
	"baton/internal/values/dict"
	"baton/internal/values/zset"
)

// operation yields each member of a combination's result once, in any order.
type operation func(*combination) iter.Seq2[[]byte, float64]

func zeroIfNaN(score float64) float64 {
	if math.IsNaN(score) {
		return 0
	}
	return score
}

func sum(total, score float64) float64 { return zeroIfNaN(total + score) }

// least and greatest pass over a NaN score, which the built-in min and max would not.
func least(total, score float64) float64 {
	if score < total {
		return score
	}
	return total
}

func greatest(total, score float64) float64 { return -least(-total, -score) }

func parseAggregate(arg []byte) (func(total, score float64) float64, error) {
	switch {
	case command.Is(arg, "sum"):
		return sum, nil
	case command.Is(arg, "min"):
		return least, nil
	case command.Is(arg, "max"):
		return greatest, nil
	}
	return nil, command.ErrSyntax
}

// merge returns the members of all the operands, and their scores by the members' numbers.
func (c *combination) merge(operands []operand) (members *dict.Dict, scores []float64) {
	members = dict.New()
	for _, merged := range operands {
		for member, score := range merged.all() {
			if number, added := members.Add(member, nil); added {
				scores = append(scores, score)
			} else {
				scores[number] = c.aggregate(scores[number], score)
			}
		}
	}
	return members, scores
}

func union(c *combination) iter.Seq2[[]byte, float64] {
	members, scores := c.merge(c.smallestFirst())
	return func(yield func([]byte, float64) bool) {
		for number, score := range scores {
			if member, _ := members.At(number); !yield(member, score) {
				return
			}
		}
	}
}

func intersection(c *combination) iter.Seq2[[]byte, float64] {
	operands := c.smallestFirst()
	return func(yield func([]byte, float64) bool) {
		for member, total := range operands[0].all() {
			lacked := slices.ContainsFunc(operands[1:], func(other operand) bool {
				score, found := other.score(member)
				total = c.aggregate(total, score)
				return !found
			})
			if !lacked && !yield(member, total) {
				return
			}
		}
	}
}

func difference(c *combination) iter.Seq2[[]byte, float64] {
	first, others := c.operands[0], c.operands[1:]
	othersLength := 0
	for _, other := range others {
		othersLength += other.length()
	}
	if collection.MergeFirst(first.length(), len(others), othersLength) {
		members, _ := c.merge(others)
		others = []operand{{value: keyspace.ObjectValue(keyspace.Set, members)}}
	}
	return func(yield func([]byte, float64) bool) {
		for member, score := range first.all() {
			excluded := slices.ContainsFunc(others, func(other operand) bool {
				_, found := other.score(member)
				return found
			})
			if !excluded && !yield(member, score) {
				return
			}
		}
	}
}

func build(settings *config.Server, members iter.Seq2[[]byte, float64]) keyspace.Value {
	result := zset.NewBuilder(settings)
	for member, score := range members {
		result.Add(member, score)
	}
	return result.Value()
}

func listCombined(combine operation, accepted optionSet) command.Handler {
	return func(ctx *command.Context) error {
		read, err := readCombination(ctx, ctx.Args[1:], accepted|scored)
		if err == nil {
			// Under zero settings nothing is packed, which would lose the sign of a zero.
			result := build(&config.Server{}, combine(read))
			replyRange(ctx, result, zset.Ranks{Count: zset.Len(result)}, fromLowest, read.withScores)
		}
		return err
	}
}

func storeCombined(combine operation, accepted optionSet) command.Handler {
	return func(ctx *command.Context) error {
		read, err := readCombination(ctx, ctx.Args[2:], accepted)
		if err == nil {
			store(ctx, combine(read))
		}
		return err
	}
}

// store makes the members the value of the command's first argument.
func store(ctx *command.Context, members iter.Seq2[[]byte, float64]) {
	result := build(ctx.Settings, members)
	sortedSets().Store(ctx, ctx.Spec.Name, ctx.Args[1], result, zset.Len(result))
}

func countIntersection(ctx *command.Context) error {
	read, err := readCombination(ctx, ctx.Args[1:], limited)
	if err != nil {
		return err
	}
	var count int64
	for range intersection(read) {
		if count++; count == read.limit {
			break
		}
	}
	ctx.Reply.Int(count)
	return nil
}
