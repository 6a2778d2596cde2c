package zsetcmd

import (
	"math"

	"baton/internal/command"
	"baton/internal/handlers/collection"
	"baton/internal/keyspace"
	"baton/internal/values/zset"
)

// usualScores is how many scores ZADD parses without allocating.
const usualScores = 16

type addOptions struct {
	onlyNew, onlyExisting, onlyGreater, onlyLess bool
	increment                                    bool
	countUpdates                                 bool
}

// parse takes the options off the front of args, and returns the scores and members that follow.
func (o *addOptions) parse(args [][]byte) (pairs [][]byte, err error) {
	for len(args) > 0 && o.take(args[0]) {
		args = args[1:]
	}
	switch {
	case len(args) == 0 || len(args)%2 != 0:
		return nil, command.ErrSyntax
	case o.onlyNew && o.onlyExisting:
		return nil, command.Error("ERR XX and NX options at the same time are not compatible")
	case (o.onlyGreater && o.onlyLess) || (o.onlyNew && (o.onlyGreater || o.onlyLess)):
		return nil, command.Error("ERR GT, LT, and/or NX options at the same time are not compatible")
	case o.increment && len(args) > 2:
		return nil, command.Error("ERR INCR option supports a single increment-element pair")
	}
	return args, nil
}

func (o *addOptions) take(arg []byte) bool {
	switch {
	case command.Is(arg, "nx"):
		o.onlyNew = true
	case command.Is(arg, "xx"):
		o.onlyExisting = true
	case command.Is(arg, "gt"):
		o.onlyGreater = true
	case command.Is(arg, "lt"):
		o.onlyLess = true
	case command.Is(arg, "ch"):
		o.countUpdates = true
	case command.Is(arg, "incr"):
		o.increment = true
	default:
		return false
	}
	return true
}

// decide returns the score that a member is to get, which may be NaN, and whether the options allow that.
func (o addOptions) decide(entry *keyspace.Entry, member []byte, given float64) (score float64, allowed bool) {
	if o == (addOptions{countUpdates: o.countUpdates}) {
		return given, true
	}
	current, found := zset.Score(collection.ValueOf(entry), member)
	if !found {
		return given, !o.onlyExisting
	}
	if o.increment {
		given += current
	}
	refused := o.onlyNew || (o.onlyGreater && given <= current) || (o.onlyLess && given >= current)
	return given, !refused
}

func add(defaults addOptions) command.Handler {
	return func(ctx *command.Context) error {
		options := defaults
		pairs, err := options.parse(ctx.Args[2:])
		scores := make([]float64, 0, usualScores)
		for i := 0; i < len(pairs) && err == nil; i += 2 {
			var score float64
			score, err = command.Float(pairs[i])
			scores = append(scores, score)
		}
		if err != nil {
			return err
		}
		return options.apply(ctx, pairs, scores)
	}
}

func (o addOptions) apply(ctx *command.Context, pairs [][]byte, scores []float64) error {
	key := ctx.Args[1]
	entry, err := ctx.Edit(key, keyspace.SortedSet)
	if err != nil {
		return err
	}
	var outcomes [zset.Added + 1]int
	var score float64
	var allowed bool
	for i, given := range scores {
		member := pairs[2*i+1]
		if score, allowed = o.decide(&entry, member, given); !allowed {
			continue
		}
		if math.IsNaN(score) {
			return command.Error("ERR resulting score is not a number (NaN)")
		}
		if !entry.Exists() {
			entry = zset.Create(ctx.DB, key)
		}
		outcomes[zset.Add(&entry, member, score, ctx.Settings)]++
	}
	event, changes := "zadd", outcomes[zset.Added]+outcomes[zset.Updated]
	switch {
	case o.increment:
		event = "zincr"
		replyScore(ctx, score, allowed)
	case o.countUpdates:
		ctx.Reply.Count(changes)
	default:
		ctx.Reply.Count(outcomes[zset.Added])
	}
	sortedSets().Changed(ctx, event, key, changes)
	return nil
}
