package scripting

import (
	"sync"
	"time"

	"baton/internal/command"
	"baton/internal/scripting/sandbox"
)

// What other clients are told while a script outlasts busy-reply-threshold.
const (
	busyScript   command.Error = "BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE."
	busyFunction command.Error = "BUSY Redis is busy running a script. You can only call FUNCTION KILL or SHUTDOWN NOSAVE."
)

const (
	killedByUser  = "ERR Script killed by user with SCRIPT KILL..."
	killedByAbort = "ERR Script killed because the server is shutting down"
)

// running is the script in progress, as other goroutines see it.
type running struct {
	// calling is held during each Host.Call, so that no kill slips between a write and wrote.
	calling sync.Mutex
	wrote   bool

	// mutex guards run and aborted. Whoever needs both locks takes calling first.
	mutex sync.Mutex
	run   run

	aborted bool
}

// run is zero while nothing runs.
type run struct {
	machine *sandbox.Machine
	busy    command.Error
	// name is a script's SHA-1 or a function's name.
	name    string
	request [][]byte
	// started is set only for a function.
	started time.Time
}

func (r *running) begin(next run) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.run, r.wrote = next, false
	if r.aborted {
		next.machine.Interrupt(killedByAbort)
	}
}

func (r *running) end() {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.run.machine.ClearInterrupt()
	r.run = run{}
}

// Busy returns the BUSY reply that fits the running script or function, or nil if none runs.
// Any goroutine may call it.
func (e *Engine) Busy() error {
	e.running.mutex.Lock()
	defer e.running.mutex.Unlock()
	if e.running.run.machine == nil {
		return nil
	}
	return e.running.run.busy
}

// Abort is for shutting down: it stops the running script even if it has written, and every later
// one. Any goroutine may call it.
func (e *Engine) Abort() {
	e.running.mutex.Lock()
	defer e.running.mutex.Unlock()
	e.running.aborted = true
	if machine := e.running.run.machine; machine != nil {
		machine.Interrupt(killedByAbort)
	}
}

// killer returns the handler that kills one kind of run. It touches nothing but Context.Reply.
func (e *Engine) killer(kind command.Error) command.Handler {
	return func(ctx *command.Context) error {
		r := &e.running
		r.calling.Lock()
		defer r.calling.Unlock()
		r.mutex.Lock()
		defer r.mutex.Unlock()
		switch {
		case r.run.machine == nil:
			return command.Error("NOTBUSY No scripts in execution right now.")
		case r.wrote:
			return command.Error("UNKILLABLE Sorry the script already executed write commands against the dataset. " +
				"You can either wait the script termination or kill the server in a hard way using the SHUTDOWN NOSAVE command.")
		case r.run.busy != kind:
			return r.run.busy
		}
		r.run.machine.Interrupt(killedByUser)
		ctx.Reply.OK()
		return nil
	}
}
