package diagnostics

import (
	"fmt"
	"time"

	"baton/internal/command"
	"baton/internal/config"
)

const (
	maxLoggedArgs     = 32
	maxLoggedArgBytes = 128
	usualSlowEntries  = 10
)

// SlowLog holds the latest slow commands, up to slowlog-max-len.
type SlowLog struct {
	entries []slowEntry // oldest first
	nextID  int64
}

type slowEntry struct {
	id, unixSeconds           int64
	spent                     time.Duration
	args                      []string
	clientAddress, clientName string
}

// IsSlow reports whether a command that took this long belongs in the slow log.
func IsSlow(settings *config.Server, spec *command.Spec, spent time.Duration) bool {
	return spent >= settings.SlowlogLogSlowerThan && settings.SlowlogLogSlowerThan >= 0 && !spec.Flags.Has(command.SkipSlowlog)
}

// Record logs the command that has just run in ctx, for which IsSlow was true.
func (l *SlowLog) Record(ctx *command.Context, spent time.Duration, clientAddress, clientName string) {
	l.entries = append(l.entries, slowEntry{
		id: l.nextID, unixSeconds: ctx.Now() / 1000, spent: spent, args: abridge(redact(ctx.Spec, ctx.Args)),
		clientAddress: clientAddress, clientName: clientName,
	})
	l.nextID++
	l.trim(ctx.Settings)
}

func (l *SlowLog) trim(settings *config.Server) {
	excess := max(0, len(l.entries)-settings.SlowlogMaxLen)
	clear(l.entries[:excess])
	l.entries = l.entries[excess:]
}

func abridge(args [][]byte) []string {
	kept := make([]string, min(len(args), maxLoggedArgs))
	for i := range kept {
		switch arg := args[i]; {
		case i == maxLoggedArgs-1 && len(args) > maxLoggedArgs:
			kept[i] = fmt.Sprintf("... (%d more arguments)", len(args)-i)
		case len(arg) > maxLoggedArgBytes:
			kept[i] = fmt.Sprintf("%s... (%d more bytes)", arg[:maxLoggedArgBytes], len(arg)-maxLoggedArgBytes)
		default:
			kept[i] = string(arg)
		}
	}
	return kept
}

// Commands returns SLOWLOG.
func (l *SlowLog) Commands() []command.Spec {
	const flags = command.Admin | command.Loading | command.Stale
	return []command.Spec{{
		Name: "slowlog", Arity: -2, Summary: "Reads and clears the log of slow commands.",
		Subcommands: []command.Spec{
			{Name: "get", Arity: -2, Flags: flags, Handler: l.get, Summary: "Returns the newest entries: ten, the given number, or all for -1."},
			{Name: "len", Arity: 2, Flags: flags, Handler: l.length, Summary: "Counts the entries."},
			{Name: "reset", Arity: 2, Flags: flags, Handler: l.reset, Summary: "Removes every entry."},
		},
	}}
}

func (l *SlowLog) get(ctx *command.Context) (err error) {
	count := int64(usualSlowEntries)
	if len(ctx.Args) > 3 {
		return command.Errorf("ERR unknown subcommand or wrong number of arguments for '%s'. Try SLOWLOG HELP.", ctx.Args[1])
	}
	if len(ctx.Args) == 3 {
		if count, err = command.IntAtLeast(ctx.Args[2], -1, "ERR count should be greater than or equal to -1"); err != nil {
			return err
		}
	}
	l.trim(ctx.Settings)
	if held := int64(len(l.entries)); count < 0 || count > held {
		count = held
	}
	ctx.Reply.Array(int(count))
	for age := range int(count) {
		entry := &l.entries[len(l.entries)-1-age]
		ctx.Reply.Array(6)
		ctx.Reply.Int(entry.id)
		ctx.Reply.Int(entry.unixSeconds)
		ctx.Reply.Int(entry.spent.Microseconds())
		ctx.Reply.BulkStrings(entry.args...)
		ctx.Reply.BulkString(entry.clientAddress)
		ctx.Reply.BulkString(entry.clientName)
	}
	return nil
}

func (l *SlowLog) length(ctx *command.Context) error {
	l.trim(ctx.Settings)
	ctx.Reply.Count(len(l.entries))
	return nil
}

func (l *SlowLog) reset(ctx *command.Context) error {
	l.entries = nil
	ctx.Reply.OK()
	return nil
}
