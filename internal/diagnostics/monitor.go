package diagnostics

import (
	"fmt"
	"time"

	"baton/internal/command"
	"baton/internal/words"
)

// IsMonitored reports whether MONITOR shows a command after it has run.
func IsMonitored(spec *command.Spec) bool {
	return !spec.Flags.Has(command.SkipMonitor | command.Admin)
}

// AppendMonitorLine appends the status reply that shows a command to MONITOR's clients.
// The origin is the client's address, "unix:" and a socket's path, or "lua".
func AppendMonitorLine(line []byte, at time.Time, database int, origin string, spec *command.Spec, args [][]byte) []byte {
	line = fmt.Appendf(line, "+%d.%06d [%d %s]", at.Unix(), at.Nanosecond()/1000, database, origin)
	for _, arg := range redact(spec, args) {
		line = words.AppendQuoted(append(line, ' '), arg)
	}
	return append(line, "\r\n"...)
}
