package server

import (
	"testing"

	"baton/internal/testkit"
)

func TestABusyLinkOutlastsReplTimeout(t *testing.T) {
	t.Parallel()
	primary := launch(t, "")
	replica := primary.replica("--repl-timeout 3")
	testkit.Eventually(t, "the timeout has passed", func() bool {
		primary.Play("INCR a\n WAIT 1 0 => 1")
		return replica.Number("uptime_in_seconds") > 4
	})
	primary.ExpectField("sync_partial_ok", "0")
}
