package scripting

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"testing"

	"baton/internal/command"
	"baton/internal/command/commandtest"
	"baton/internal/resp"
)

// fakeHost has a few commands on strings, and notes what it is told.
type fakeHost struct {
	values  map[string]string
	reply   resp.Writer
	log     bytes.Buffer
	refusal error
	flags   Flags
	options CallOptions
	open    int
	// pinged gets a signal for a PING, if it has room.
	pinged chan struct{}
}

func newSession(t testing.TB) (*commandtest.Session, *Engine, *fakeHost) {
	host := &fakeHost{values: map[string]string{}, pinged: make(chan struct{}, 1)}
	engine := New(host)
	return commandtest.New(t, engine.Commands()), engine, host
}

func (h *fakeHost) Begin(_ *command.Context, flags Flags) error {
	if h.flags = flags; h.refusal == nil {
		h.open++
	}
	return h.refusal
}

func (h *fakeHost) End() { h.open-- }

func (h *fakeHost) Call(args [][]byte, options CallOptions) (reply []byte, wrote bool) {
	h.options, h.reply = options, resp.Writer{Buffer: h.reply.Buffer[:0], RESP3: options.RESP3}
	switch name := args[0]; {
	case command.Is(name, "get"):
		if value, ok := h.values[string(args[1])]; ok {
			h.reply.BulkString(value)
		} else {
			h.reply.Null()
		}
	case command.Is(name, "set"):
		h.values[string(args[1])], wrote = string(args[2]), true
		h.reply.OK()
	case command.Is(name, "del"):
		_, existed := h.values[string(args[1])]
		delete(h.values, string(args[1]))
		h.reply.Flag(existed)
		wrote = true
	case command.Is(name, "echo"):
		h.reply.Bulk(args[1])
	case command.Is(name, "ping"):
		select {
		case h.pinged <- struct{}{}:
		default:
		}
		h.reply.Status("PONG")
	case command.Is(name, "raw"):
		return args[1], false
	default:
		h.reply.Error("ERR Unknown Redis command called from script")
	}
	return h.reply.Buffer, wrote
}

func (*fakeHost) Permits(args [][]byte) (bool, error) {
	if command.Is(args[0], "nope") {
		return false, command.Error("ERR Invalid command passed to redis.acl_check_cmd()")
	}
	return command.Is(args[0], "get"), nil
}

func (h *fakeHost) Logger() *slog.Logger { return slog.New(slog.NewTextHandler(&h.log, nil)) }

func (*fakeHost) RedisVersion() string { return "7.2.4" }

func (*fakeHost) EncodeLibraries(sources []string) ([]byte, error) { return json.Marshal(sources) }

func (*fakeHost) DecodeLibraries(payload []byte) (sources []string, err error) {
	if json.Unmarshal(payload, &sources) != nil {
		return nil, command.Error("ERR payload version or checksum are wrong")
	}
	return sources, nil
}

func (*fakeHost) BeginCall() {}
func (*fakeHost) EndCall()   {}
