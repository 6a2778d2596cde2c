package stringcmd_test

import (
	"bytes"
	"testing"

	"baton/internal/command"
	"baton/internal/handlers/stringcmd"
	"baton/internal/keyspace"
	"baton/internal/resp"
	"baton/internal/testkit"
)

// silentHost ignores what the string commands report while keyspace events are off.
type silentHost struct{ command.Host }

func (silentHost) KeyChanged(*keyspace.DB, []byte)  {}
func (silentHost) Replicate(*keyspace.DB, [][]byte) {}

// allocations returns how often a command allocates in all, over many runs.
func allocations(t *testing.T, line string, runs int) float64 {
	session := newSession(t)
	session.Settings.NotifyKeyspaceEvents = 0
	ctx := command.Context{
		Args: bytes.Fields([]byte(line)), Reply: &resp.Writer{}, DB: session.DB, Keys: session.Keys,
		Settings: &session.Settings, Host: silentHost{}, Lookups: &command.LookupCounts{},
	}
	var err error
	ctx.Spec, err = command.NewTable(stringcmd.Commands()).Find(ctx.Args)
	testkit.Must(t, err)
	session.Play("SET k 1")
	return testing.AllocsPerRun(1, func() {
		for range runs {
			ctx.Reply.Buffer = ctx.Reply.Buffer[:0]
			testkit.Must(t, ctx.Spec.Handler(&ctx))
		}
	})
}

func TestHotCommandsDoNotAllocate(t *testing.T) {
	const runs = 400
	for _, line := range []string{"GET k", "SET k v", "SET k v XX PX 100", "SETEX k 1 v", "INCR k", "MSET a 1 b 2", "MGET k k"} {
		if count := allocations(t, line, runs); count > runs/10 {
			t.Errorf("%s allocated %v times in %d runs", line, count, runs)
		}
	}
}

func TestAppendRarelyMovesTheString(t *testing.T) {
	const runs = 5000
	if count := allocations(t, "APPEND k "+string(bytes.Repeat([]byte("x"), 100)), runs); count > runs/100 {
		t.Errorf("%d appends allocated %v times", runs, count)
	}
}
