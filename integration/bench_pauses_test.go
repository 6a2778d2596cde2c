package integration

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"baton/internal/local"
	"baton/internal/testkit"
)

func BenchmarkWorstReplyAsTheTableGrows(b *testing.B) {
	compare(b, 3, func(t testing.TB, programs local.Programs) figures {
		node := startServer(t, programs, `save ""`)
		return figures{"to 3M keys, ms": worstReplyDuring(t, node, func() { sendNumbered(t, node, setString, 3*million, inOrder) })}
	})
}

func BenchmarkWorstReplyAsALargeValueIsSaved(b *testing.B) {
	compare(b, 3, func(t testing.TB, programs local.Programs) figures {
		measured := figures{}
		for name, write := range map[string]string{
			"sorted set": "ZADD key #.5 member:#", "hash": "HSET key field:# value:#", "list": "RPUSH key value:#", "stream": "XADD key * field #",
		} {
			node := startServer(t, programs, `save ""`)
			sendNumbered(t, node, write, million, inOrder)
			writer, owner, worst := connect(t, node), connect(t, node), time.Duration(0)
			owner.Send("BGSAVE")
			for number, saving := 0, true; saving; number++ {
				// One more digit makes it a new member.
				line := strings.ReplaceAll(write, "#", strconv.Itoa(1e12 + number*7919%million)[1:]+"0")
				started := time.Now()
				testkit.Must(t, writer.Do(line).Err())
				if worst = max(worst, time.Since(started)); number%100 == 0 {
					saving = !strings.Contains(owner.Receive().Text, "rdb_bgsave_in_progress:0")
					owner.Send("INFO persistence")
				}
			}
			measured["a "+name+" of 1M, ms"] = milliseconds(worst)
			node.Kill()
		}
		return measured
	})
}
