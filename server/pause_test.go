package server

import (
	"strconv"
	"strings"
	"testing"
)

func TestAWritePauseLetsReadsThroughAndFreezesTheStream(t *testing.T) {
	t.Parallel()
	n := launch(t, "--repl-ping-replica-period 1")
	n.replica("")
	n.Send("SET kept 1", "MULTI", "SET brief 1 PX 1", "CLIENT PAUSE 600000 WRITE", "EXEC")
	n.Expect("+OK", "+OK", "+QUEUED", "+QUEUED", "[+OK +OK]")
	offset, uptime := n.Field("master_repl_offset"), n.Number("uptime_in_seconds")
	writer, publisher, script := n.block("SET kept 2", "GET kept"), n.block("PUBLISH c m"), n.block(`EVAL "return 1" 0`)
	n.Await("GET brief", "nil")
	n.Play(`GET kept => "1"
		DBSIZE => 2
		WAIT 1 0 => 1
		EVAL "#!lua flags=no-writes\nreturn 2" 0 => 2`)
	n.AwaitField("uptime_in_seconds", strconv.FormatInt(uptime+2, 10))
	n.ExpectField("master_repl_offset", offset)
	n.Play("CLIENT UNPAUSE")
	writer.Expect("+OK", `"2"`)
	publisher.Expect("0")
	script.Expect("1")
	n.Await("DBSIZE", "1")
}

func TestAnOldDeadlineNeverLeaksIntoTheNextPause(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	n.Play("CLIENT PAUSE 600000 WRITE\n CLIENT UNPAUSE\n CLIENT PAUSE 10 ALL\n GET a => nil\n SET a 1 => +OK")
	n.Play("CLIENT PAUSE 600000 WRITE\n CLIENT PAUSE 1 WRITE")
	n.Play("WAIT 1 20 => 0")
	writer := n.block("SET a 2")
	n.Play("CLIENT UNPAUSE")
	writer.Expect("+OK")
}

func TestRandomKeyWhenEveryKeyHasExpired(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	replica := n.replica("")
	n.Play("DEBUG SET-ACTIVE-EXPIRE 0")
	const count = 3000
	for number := range count {
		n.Send("SET " + strconv.Itoa(number) + " v PX 1")
	}
	n.Expect(strings.Fields(strings.Repeat("+OK ", count))...)
	n.Play("WAIT 1 0\n WAIT 2 5\n CLIENT PAUSE 600000 WRITE\n RANDOMKEY => nil\n DBSIZE => 3000")
	replica.Play("RANDOMKEY => nil\n DBSIZE => 3000")
	n.Play("CLIENT UNPAUSE\n RANDOMKEY => nil\n DEBUG SET-ACTIVE-EXPIRE 1")
	replica.Await("DBSIZE", "0")
}
