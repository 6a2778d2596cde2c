package streamcmd

import (
	"bytes"
	"errors"
	"fmt"
	"testing"

	"baton/internal/command"
	"baton/internal/command/commandtest"
	"baton/internal/keyspace"
	"baton/internal/resp"
)

const (
	wrongType = "-WRONGTYPE Operation against a key holding the wrong kind of value"
	highest   = "18446744073709551615"
)

// newSession has a string named text, and a stream s with the entries 1-0 to 5-0 in nodes of two.
func newSession(t *testing.T) *commandtest.Session {
	session := commandtest.New(t, Commands())
	session.Settings.StreamNodeMaxEntries = 2
	session.DB.Put([]byte("text"), keyspace.StringValue([]byte("x")), keyspace.Never)
	for id := 1; id <= 5; id++ {
		session.Play(fmt.Sprintf("XADD s %d f %d", id, id))
	}
	return session
}

func TestAdd(t *testing.T) {
	newSession(t).Play(`
		XADD s 5-* a b => "5-1" >> XADD s 5-1 a b !! xadd s
		XADD s 4-* a b => -ERR The ID specified in XADD is equal or smaller than the target stream top item
		XADD s * a b => "1700000000000-0" >> XADD s 1700000000000-0 a b
		XADD s MAXLEN ~ 5 LIMIT 9 * a b => "1700000000000-1" >> XADD s MAXLEN = 6 LIMIT 9 1700000000000-1 a b !! xadd s; xtrim s
		XADD s MINID 4 1800000000000-` + highest + ` a b
		XADD s * a b => "1800000000001-0"
		XLEN s => 7
		XADD s ` + highest + `-` + highest + ` a b
		XADD s * a b => -ERR The stream has exhausted the last possible ID, unable to add more items
		XADD new NOMKSTREAM * a b => nil >> !!
		XADD new 0 a b => -ERR The ID specified in XADD must be greater than 0-0
		XADD new 0-* a b => "0-1"
		XADD new * a b c => -ERR wrong number of arguments for 'xadd' command
		XADD new 1-x a b => -ERR Invalid stream ID specified as stream command argument
		XADD new MAXLEN 1 LIMIT 1 * a b => -ERR syntax error, LIMIT cannot be used without the special ~ option
		XADD text * a b => ` + wrongType)
}

func TestRanges(t *testing.T) {
	newSession(t).Play(`
		XRANGE s (1 3 => [["2-0" ["f" "2"]] ["3-0" ["f" "3"]]]
		XREVRANGE s (5-0 - COUNT 2 => [["4-0" ["f" "4"]] ["3-0" ["f" "3"]]]
		XRANGE s 4 2 => []
		XRANGE s - + COUNT 0 => nil
		XRANGE none - + => []
		XRANGE s - (0-0 => -ERR invalid end ID for the interval
		XRANGE s (- + => -ERR Invalid stream ID specified as stream command argument
		XRANGE s - + COUNT => -ERR syntax error`)
}

func TestRemovals(t *testing.T) {
	newSession(t).Play(`
		XTRIM s MAXLEN ~ 4 => 0 >> !!
		XTRIM s MAXLEN ~ 0 LIMIT 1 => 0
		XTRIM s MINID ~ 4 => 2 >> XTRIM s MINID = 3-0 !! xtrim s
		XTRIM s MAXLEN 2 => 1 >> XTRIM s MAXLEN 2
		XTRIM s LIMIT 0 => -ERR syntax error, XTRIM must be called with a trimming strategy
		XDEL s 5 x => -ERR Invalid stream ID specified as stream command argument
		XSETID s 4-9 => -ERR The ID specified in XSETID is smaller than the target stream top item
		XDEL s 5 5 9 => 1 !! xdel s
		XSETID s 4-9 => -ERR The ID specified in XSETID is smaller than current max_deleted_entry_id
		XSETID s 9 ENTRIESADDED 0 => -ERR The entries_added specified in XSETID is smaller than the target stream length
		XSETID s 9 ENTRIESADDED 20 MAXDELETEDID 2 => +OK !! xsetid s
		XSETID s 4-1 => +OK
		XADD s 4-* a b => "4-2"
		XSETID none 1 => -ERR no such key
		XINFO STREAM s => ["length" 2 "radix-tree-keys" 2 "radix-tree-nodes" 3 "last-generated-id" "4-2" "max-deleted-entry-id" "2-0" ` +
		`"entries-added" 21 "recorded-first-entry-id" "4-0" "groups" 0 "first-entry" ["4-0" ["f" "4"]] "last-entry" ["4-2" ["a" "b"]]]`)
}

func TestRead(t *testing.T) {
	session := newSession(t)
	session.Play(`
		XREAD COUNT 1 STREAMS none s 0 3 => [["s" [["4-0" ["f" "4"]]]]]
		XREAD BLOCK 0 STREAMS s $ => nil
		XREAD STREAMS s text 0 0 => ` + wrongType + `
		XREAD STREAMS s s 0 => -ERR Unbalanced 'xread' list of streams: for each stream key an ID or '$' must be specified.
		XREAD NOACK STREAMS s 0 => -ERR The NOACK option is only supported by XREADGROUP. You called XREAD instead.`)
	session.RESP3 = true
	session.Play(`XREAD STREAMS s 4 => {"s" [["5-0" ["f" "5"]]]}`)
}

// block runs a command that must block, and returns the line that the server would run again.
func block(t *testing.T, session *commandtest.Session, line string) string {
	ctx := command.Context{
		Args: bytes.Fields([]byte(line)), Reply: &resp.Writer{}, DB: session.DB, Keys: session.Keys,
		Settings: &session.Settings, Lookups: &command.LookupCounts{}, MayBlock: true,
	}
	ctx.Spec = command.NewTable(Commands()).Named(ctx.Args[0])
	if err := ctx.Spec.Handler(&ctx); !errors.Is(err, command.ErrBlocked) || ctx.Awaited.InGroup != (ctx.Spec.Name == "xreadgroup") {
		t.Fatalf("%s: %v, awaiting %+v", line, err, ctx.Awaited)
	}
	return string(bytes.Join(ctx.Args, []byte{' '}))
}

func TestBlockedReadsRunAgain(t *testing.T) {
	session := newSession(t)
	session.MayBlock = true
	session.Play(`
		XGROUP CREATE s g $
		XGROUP CREATECONSUMER s g c`)
	alone, inGroup := block(t, session, "XREAD BLOCK 0 STREAMS s $"), block(t, session, "XREADGROUP GROUP g c BLOCK 0 STREAMS s >")
	session.Play(`
		XADD s 6 f 6
		` + alone + ` => [["s" [["6-0" ["f" "6"]]]]]
		` + inGroup + ` => [["s" [["6-0" ["f" "6"]]]]]
		` + inGroup + ` => blocked >>
		XGROUP DESTROY s g => 1 !! xgroup-destroy s
		` + inGroup + ` => -NOGROUP the consumer group this client was blocked on no longer exists`)
	session.DB.Delete([]byte("s"))
	session.Play(inGroup + ` => -UNBLOCKED the stream key no longer exists
		XREADGROUP GROUP g c BLOCK 0 STREAMS s > => -NOGROUP No such key 's' or consumer group 'g' in XREADGROUP with GROUP option`)
}

func TestKeysFollowTheOptions(t *testing.T) {
	keys := findReadKeys(bytes.Fields([]byte("XREADGROUP GROUP streams streams NOACK STREAMS a b > >")))
	if len(keys) != 2 || keys[0].Index != 6 || keys[1].Index != 7 {
		t.Errorf("found %v", keys)
	}
}
