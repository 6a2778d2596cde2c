package resume

import (
	"bytes"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"baton/internal/resp"
	"baton/replication"
)

func TestALogsTailHasAllWritesSinceAnOffsetOrSaysThatItHasNot(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tail := Tail{LimitBytes: rapid.IntRange(1, 300).Draw(t, "limit")}
		position := replication.Position{ID: "id"}
		tail.Reach(position)
		var log []byte
		starts := []int64{0}
		for _, size := range rapid.SliceOfN(rapid.IntRange(0, 200), 1, 40).Draw(t, "sizes") {
			args := [][]byte{[]byte("DEL"), []byte(strings.Repeat("k", size))}
			log = resp.AppendCommand(log, args...)
			position.Offset = int64(len(log))
			tail.Add(args, 5, false, position)
			starts = append(starts, position.Offset)
		}
		if len(tail.commands) > 2*tail.LimitBytes {
			t.Fatalf("it holds %d bytes", len(tail.commands))
		}
		for _, start := range starts[:len(starts)-1] {
			writes, db, exact := tail.Since(start)
			if exact && (db != 5 || !bytes.Equal(writes, log[start:])) {
				t.Fatalf("since %d: %q", start, writes)
			}
			if !exact && len(log[start:]) <= tail.LimitBytes {
				t.Fatalf("it has dropped the last %d bytes", len(log[start:]))
			}
		}
	})
}
