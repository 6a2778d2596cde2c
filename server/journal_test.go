package server

import (
	"strings"
	"testing"

	"baton/internal/testkit"
)

func TestAReplicationIDThatFitsNoAnnotationCostsOnlyThePosition(t *testing.T) {
	t.Parallel()
	n := launch(t, "--appendonly yes")
	n.replica("")
	n.Play("SET before 1")
	n.server.locked(func() {
		position := n.server.stream.Position()
		position.PreviousID = strings.Repeat("f", 2000)
		n.server.source.DetachAll(errNewHistory)
		n.server.stream.Restart(position)
	})
	n.Play("SET after 2")
	testkit.Must(t, n.server.Close())
	launchIn(t, n.dir, "--appendonly yes").Play(`
		MGET before after => ["1" "2"]
		INFO replication => …master_repl_offset:0…`)
}

func TestQuickChangesOfTheLogsSettingsEndAtTheLast(t *testing.T) {
	t.Parallel()
	n := launch(t, "")
	n.Play(`
		SET k v
		MULTI
		CONFIG SET appendonly yes
		CONFIG SET appendonly no
		CONFIG SET appendonly yes appendfsync always
		EXEC
		CONFIG SET appendfsync no => +OK`)
	n.AwaitField("aof_rewrite_in_progress", "0")
	n.Play("SET l w\n WAITAOF 1 0 0 => [1 0]")
	testkit.Must(t, n.server.Close())
	launchIn(t, n.dir, "--appendonly yes").Play(`MGET k l => ["v" "w"]`)
}
