// Package scripting runs Lua scripts and function libraries, as EVAL and FCALL do in Redis.
package scripting

import (
	"log/slog"

	"baton/internal/command"
)

// Host is the server, as scripts see it. Every method is called under the server's lock.
type Host interface {
	// Begin refuses a script that its flags bar from running now, with the error reply. Otherwise
	// the calls until End share a selected database of their own, and make one transaction.
	Begin(caller *command.Context, flags Flags) error
	End()
	// Call checks and runs a command. The reply, which may be an error, need last only until the
	// next call; args last only for this one. wrote says that a write command was let through.
	// SCRIPT KILL waits for a call to return, so any lock that both need is taken in BeginCall.
	Call(args [][]byte, options CallOptions) (reply []byte, wrote bool)
	BeginCall()
	EndCall()
	// Permits reports whether the caller's user may run a command. An unknown command or a wrong
	// arity is an error, which the script gets word for word.
	Permits(args [][]byte) (bool, error)
	// Logger takes what redis.log writes.
	Logger() *slog.Logger
	// RedisVersion is what INFO reports as redis_version.
	RedisVersion() string
	// EncodeLibraries and DecodeLibraries convert the payload of FUNCTION DUMP and RESTORE.
	// Their errors are error replies.
	EncodeLibraries(sources []string) ([]byte, error)
	DecodeLibraries(payload []byte) (sources []string, err error)
}

// CallOptions are what a script has chosen with redis.setresp and redis.set_repl.
type CallOptions struct {
	RESP3        bool
	SkipAOF      bool
	SkipReplicas bool
}

// CallError is a script's failure that began as an error reply from Host.Call. Redis's error
// statistics count it once, at the call.
type CallError string

func (e CallError) Error() string { return string(e) }

// Engine holds a server's scripts and libraries. Its methods and handlers need the server's lock,
// but for Busy, Abort and the handlers flagged AllowBusy.
//
// Unlike other handlers, a script that returns an error may have written.
type Engine struct {
	host Host
	// Both interpreters are made on first use.
	evals, functions *interpreter
	scripts          map[digest]*script
	scriptBytes      int
	catalog          catalog
	running          running
}

// New returns an engine without scripts or libraries.
func New(host Host) *Engine {
	return &Engine{host: host, scripts: map[digest]*script{}, catalog: newCatalog()}
}

// Stats are the figures for INFO. The bytes are those of source text.
type Stats struct {
	Scripts, ScriptBytes               int
	Libraries, Functions, LibraryBytes int
}

// Stats counts what the engine holds.
func (e *Engine) Stats() Stats {
	stats := Stats{
		Scripts: len(e.scripts), ScriptBytes: e.scriptBytes,
		Libraries: len(e.catalog.libraries), Functions: len(e.catalog.functions),
	}
	for _, library := range e.catalog.libraries {
		stats.LibraryBytes += len(library.source)
	}
	return stats
}

// FlagsOf returns the flags that a request of the right arity would pass to Host.Begin. It returns
// false for another command, an unknown script or function, and a bad shebang.
func (e *Engine) FlagsOf(spec *command.Spec, args [][]byte) (Flags, bool) {
	switch spec.Name {
	case "eval", "eval_ro":
		flags, _, err := scriptHeader(args[1])
		return flags | commandFlags(spec), err == nil
	case "evalsha", "evalsha_ro":
		if script := e.cached(args[1]); script != nil {
			return script.flags | commandFlags(spec), true
		}
	case "fcall", "fcall_ro":
		if function := e.catalog.function(args[1]); function != nil {
			return function.flags | commandFlags(spec), true
		}
	}
	return 0, false
}
