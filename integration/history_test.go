package integration

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"baton/internal/local"
	"baton/internal/resp"
)

// operationsPerObject keeps each history short, since checking one is exponential in its unanswered operations.
const operationsPerObject = 300

// object is the model of two keys: a text that is empty while its key is missing, and a counter.
type object struct {
	text  string
	count int
}

func (o object) textReply() string { return bulkOrNil(o.text) }

func bulkOrNil(text string) string {
	if text == "" {
		return "nil"
	}
	return strconv.Quote(text)
}

// operation is one request, and what the model makes of it.
type operation struct {
	key      string
	commands [][]string
	apply    func(object) (next object, reply string)
}

func readBoth(key string) operation {
	return operation{key, [][]string{{"MGET", key, key + ":count"}}, func(o object) (object, string) {
		count := "nil"
		if o.count > 0 {
			count = strconv.Quote(strconv.Itoa(o.count))
		}
		return o, "[" + o.textReply() + " " + count + "]"
	}}
}

func assign(key, text string) operation {
	return operation{key, [][]string{{"SET", key, text}}, func(o object) (object, string) { return object{text, o.count}, "+OK" }}
}

func increment(key string) operation {
	return operation{key, [][]string{{"INCR", key + ":count"}}, func(o object) (object, string) {
		return object{o.text, o.count + 1}, strconv.Itoa(o.count + 1)
	}}
}

func acquire(key, owner string) operation {
	return operation{key, [][]string{{"SET", key, owner, "NX"}}, func(o object) (object, string) {
		if o.text != "" {
			return o, "nil"
		}
		return object{owner, o.count}, "+OK"
	}}
}

func release(key, owner string) operation {
	const script = "return redis.call('GET', KEYS[1]) == ARGV[1] and redis.call('DEL', KEYS[1]) or 0"
	return operation{key, [][]string{{"EVAL", script, "1", key, owner}}, func(o object) (object, string) {
		if o.text != owner {
			return o, "0"
		}
		return object{"", o.count}, "1"
	}}
}

func swapAndCount(key, text string) operation {
	commands := [][]string{{"MULTI"}, {"GET", key}, {"SET", key, text}, {"INCR", key + ":count"}, {"EXEC"}}
	return operation{key, commands, func(o object) (object, string) {
		return object{text, o.count + 1}, fmt.Sprintf("[%s +OK %d]", o.textReply(), o.count+1)
	}}
}

// history records operations. An unanswered one has no output and never returns: it may take effect at any time.
type history struct {
	start time.Time

	mutex    sync.Mutex
	byKey    map[string][]porcupine.Operation
	answered int
}

func newHistory() *history {
	return &history{start: time.Now(), byKey: map[string][]porcupine.Operation{}}
}

func (h *history) progress() int {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	return h.answered
}

// caller is one client. It stays with a node while that answers, so a replaced primary keeps its clients.
type caller struct {
	history *history
	nodes   []*local.Process
	conn    *resp.Client
}

// perform returns the reply, or "" if the operation was refused or its outcome is unknown.
func (c *caller) perform(ctx context.Context, op operation) string {
	if c.conn == nil {
		var err error
		if c.conn, err = resp.Dial(ctx, c.nodes[rand.N(len(c.nodes))].Address(), 4*stormDownAfter); err != nil {
			return ""
		}
	}
	h := c.history
	recorded := porcupine.Operation{Input: op, Call: int64(time.Since(h.start)), Output: "", Return: math.MaxInt64}
	reply, err := c.exchange(op.commands)
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if err == nil {
		recorded.Output, recorded.Return = reply.String(), int64(time.Since(h.start))
		h.answered++
	} else if c.hangUp(); isRefusal(err) || op.commands[0][0] == "MGET" {
		return ""
	}
	h.byKey[op.key] = append(h.byKey[op.key], recorded)
	return recorded.Output.(string)
}

// exchange returns the last reply.
func (c *caller) exchange(commands [][]string) (reply resp.Value, err error) {
	var request []byte
	for _, command := range commands {
		request = resp.AppendCommand(request, command...)
	}
	_, err = c.conn.Write(request)
	for i := 0; i < len(commands) && err == nil; i++ {
		reply, err = c.conn.Receive()
	}
	if err != nil {
		return reply, err
	}
	return reply, reply.Err()
}

func (c *caller) hangUp() {
	if c.conn != nil {
		c.conn.Close()
		c.conn = nil
	}
}

// isRefusal reports whether an error says that nothing was applied. The check holds the server to that.
func isRefusal(err error) bool {
	refused, _ := regexp.MatchString(`^(READONLY|MASTERDOWN|LOADING|NOREPLICAS|EXECABORT) `, err.Error())
	return refused
}

func (h *history) newCaller(t testing.TB, nodes ...*local.Process) *caller {
	c := &caller{history: h, nodes: nodes}
	t.Cleanup(c.hangUp)
	return c
}

// mixedClient returns a client of registers, counters, locks and transactions.
func (h *history) mixedClient(t testing.TB, nodes []*local.Process, name string) func(context.Context) {
	c, serial := h.newCaller(t, nodes...), 0
	return func(ctx context.Context) {
		serial++
		suffix, text := strconv.Itoa(h.progress()/operationsPerObject), name+strconv.Itoa(serial)
		choices := []operation{
			assign("register"+suffix, text), readBoth("register" + suffix),
			increment("counter" + suffix), readBoth("counter" + suffix),
			acquire("lock"+suffix, name), release("lock"+suffix, name),
			swapAndCount("pair"+suffix, text), readBoth("pair" + suffix),
		}
		c.perform(ctx, choices[rand.N(len(choices))])
	}
}

// anomalies reads every object once more, and returns the keys whose history no single order explains.
func (h *history) anomalies(s *scene) (keys []string) {
	s.t.Helper()
	model := porcupine.Model{
		Init: func() any { return object{} },
		Step: func(state, input, output any) (bool, any) {
			next, reply := input.(operation).apply(state.(object))
			return output == "" || output == reply, next
		},
	}
	reader := h.newCaller(s.t, s.Nodes...)
	for key := range h.byKey {
		s.await("the last read of "+key+" is answered", func() bool { return reader.perform(s.t.Context(), readBoth(key)) != "" })
		switch porcupine.CheckOperationsTimeout(model, h.byKey[key], 5*time.Minute) {
		case porcupine.Unknown:
			s.t.Errorf("the check of %s did not end", key)
		case porcupine.Illegal:
			keys = append(keys, key)
		case porcupine.Ok:
		}
	}
	slices.Sort(keys)
	return keys
}

func (h *history) describe(key string) (text string) {
	for _, op := range h.byKey[key] {
		text += fmt.Sprintf("%s to %s: %v => %s\n", h.start.Add(time.Duration(op.Call)).Format(time.StampMicro),
			h.start.Add(time.Duration(op.Return)).Format(time.StampMicro), op.Input.(operation).commands, op.Output)
	}
	return text
}
