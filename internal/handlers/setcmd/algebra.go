package setcmd

import (
	"cmp"
	"iter"
	"slices"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/handlers/collection"
	"baton/internal/keyspace"
	"baton/internal/resp"
	"baton/internal/values/set"
)

// operation makes a new set of its operands, which it may reorder.
type operation func(operands []keyspace.Value, settings *config.Server) keyspace.Value

func readOperands(ctx *command.Context, keys [][]byte) (operands []keyspace.Value, err error) {
	operands = make([]keyspace.Value, len(keys))
	for i := 0; i < len(keys) && err == nil; i++ {
		operands[i], err = sets().Read(ctx, keys[i])
	}
	return operands, err
}

func reply(combine operation) command.Handler {
	return func(ctx *command.Context) error {
		operands, err := readOperands(ctx, ctx.Args[1:])
		if err == nil {
			listMembers(ctx, combine(operands, ctx.Settings))
		}
		return err
	}
}

func store(combine operation) command.Handler {
	return func(ctx *command.Context) error {
		operands, err := readOperands(ctx, ctx.Args[2:])
		if err == nil {
			result := combine(operands, ctx.Settings)
			sets().Store(ctx, ctx.Spec.Name, ctx.Args[1], result, set.Len(result))
		}
		return err
	}
}

func union(operands []keyspace.Value, settings *config.Server) keyspace.Value {
	result := set.NewBuilder(settings)
	for _, operand := range operands {
		for member := range set.All(operand) {
			result.Add(member)
		}
	}
	return result.Value()
}

func difference(operands []keyspace.Value, settings *config.Server) keyspace.Value {
	first, others := operands[0], operands[1:]
	othersLength := 0
	for _, other := range others {
		othersLength += set.Len(other)
	}
	if collection.MergeFirst(set.Len(first), len(others), othersLength) {
		others = []keyspace.Value{union(others, settings)}
	}
	result := set.NewBuilder(settings)
	for member := range set.All(first) {
		if !slices.ContainsFunc(others, func(other keyspace.Value) bool { return set.Contains(other, member) }) {
			result.Add(member)
		}
	}
	return result.Value()
}

func commonMembers(operands []keyspace.Value) iter.Seq[[]byte] {
	slices.SortStableFunc(operands, func(left, right keyspace.Value) int { return cmp.Compare(set.Len(left), set.Len(right)) })
	return func(yield func([]byte) bool) {
		for member := range set.All(operands[0]) {
			lacks := func(other keyspace.Value) bool { return !set.Contains(other, member) }
			if !slices.ContainsFunc(operands[1:], lacks) && !yield(member) {
				return
			}
		}
	}
}

func intersection(operands []keyspace.Value, settings *config.Server) keyspace.Value {
	result := set.NewBuilder(settings)
	for member := range commonMembers(operands) {
		result.Add(member)
	}
	return result.Value()
}

func replyIntersection(ctx *command.Context) error {
	operands, err := readOperands(ctx, ctx.Args[1:])
	if err != nil {
		return err
	}
	mark, count := ctx.Reply.Mark(), 0
	for member := range commonMembers(operands) {
		ctx.Reply.Bulk(member)
		count++
	}
	ctx.Reply.Header(mark, resp.Set, count)
	return nil
}

func countIntersection(ctx *command.Context) error {
	keyCount, err := command.IntAtLeast(ctx.Args[1], 1, "ERR numkeys should be greater than 0")
	if err != nil {
		return err
	}
	if keyCount > int64(len(ctx.Args[2:])) {
		return command.Error("ERR Number of keys can't be greater than number of args")
	}
	var limit, count int64
	for options := ctx.Args[2+keyCount:]; len(options) > 0; options = options[2:] {
		if len(options) < 2 || !command.Is(options[0], "limit") {
			return command.ErrSyntax
		}
		if limit, err = command.IntAtLeast(options[1], 0, collection.ErrNegativeLimit); err != nil {
			return err
		}
	}
	operands, err := readOperands(ctx, ctx.Args[2:2+keyCount])
	if err != nil {
		return err
	}
	for range commonMembers(operands) {
		if count++; count == limit {
			break
		}
	}
	ctx.Reply.Int(count)
	return nil
}
