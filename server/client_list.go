package server

import (
	"fmt"
	"slices"
	"strings"
	"syscall"

	"baton/internal/command"
	"baton/internal/transport"
)

type namedFlag struct {
	name string
	set  bool
}

func namesOf(flags []namedFlag) []string {
	var names []string
	for _, flag := range flags {
		if flag.set {
			names = append(names, flag.name)
		}
	}
	return names
}

// addressOf returns the other end of a client's connection.
func (s *Server) addressOf(c *client) string {
	switch {
	case c.conn != nil:
		return c.conn.RemoteAddr().String()
	case s.role.link != nil:
		return s.role.link.Address
	}
	return "?:0"
}

func (s *Server) localAddressOf(c *client) string {
	switch {
	case c.conn != nil:
		return c.conn.LocalAddr().String()
	case s.role.link != nil:
		return s.role.link.LocalAddress()
	}
	return "?:0"
}

func (c *client) descriptor() int {
	descriptor := -1
	if direct, ok := transport.Socket(c.conn).(syscall.Conn); ok {
		if socket, err := direct.SyscallConn(); err == nil {
			_ = socket.Control(func(number uintptr) { descriptor = int(number) }) // a closed one stays -1
		}
	}
	return descriptor
}

func (c *client) flagLetters() string {
	tracks := c.tracking != nil
	letters := strings.Join(namesOf([]namedFlag{
		{"O", c.isMonitor}, {"S", c.replica != nil}, {"M", c.replaying}, {"P", c.subscriptions.any()}, {"x", c.transaction.open},
		{"b", c.parked.reason != notParked}, {"t", tracks}, {"R", tracks && c.tracking.redirectBroken}, {"B", tracks && c.tracking.broadcast},
		{"d", c.transaction.conflicted}, {"c", c.closing || c.draining}, {"U", transport.SocketPath(c.conn) != ""}, {"r", c.readOnly}, {"e", c.noEvict}, {"T", c.noTouch},
	}), "")
	if letters == "" {
		return "N"
	}
	return letters
}

// describe returns a client's line of CLIENT LIST.
func (s *Server) describe(c *client) string {
	queued, lastCommand, events := -1, "NULL", "r"
	if c.transaction.open {
		queued = len(c.transaction.queued)
	}
	if c.lastCommand != nil {
		lastCommand = c.lastCommand.Name
	}
	inputBytes, outputBytes := c.bufferedBytes, int64(0)
	if c.executing {
		inputBytes = c.requestBytes
	}
	if c.replica != nil {
		outputBytes = s.source.UnsentBytes(c.replica)
	} else if c.conn != nil {
		outputBytes = c.out.Len()
	}
	if outputBytes > 0 {
		events = "rw"
	}
	topics, now := &c.subscriptions.topics, s.clock.synced
	return fmt.Sprintf("id=%d addr=%s laddr=%s fd=%d name=%s age=%d idle=%d flags=%s db=%d sub=%d psub=%d ssub=%d multi=%d "+
		"qbuf=%d qbuf-free=%d argv-mem=0 multi-mem=%d rbs=%d rbp=%d obl=%d oll=%d omem=%d tot-mem=%d events=%s cmd=%s user=%s "+
		"redir=%d resp=%d lib-name=%s lib-ver=%s",
		c.id, s.addressOf(c), s.localAddressOf(c), c.descriptor(), c.name, int(now.Sub(c.connectedAt).Seconds()), int(now.Sub(c.activeAt).Seconds()),
		c.flagLetters(), c.db, len(topics[plainChannel]), len(topics[pattern]), len(topics[shardChannel]), queued,
		inputBytes, max(0, c.bufferBytes-inputBytes), c.transaction.queuedBytes, cap(c.reply.Buffer), cap(c.reply.Buffer), len(c.reply.Buffer),
		min(outputBytes, 1), outputBytes, c.memoryBytes(), events, lastCommand, c.userName(),
		c.redirection(), c.protocol(), c.libraryName, c.libraryVersion)
}

func (s *Server) clientInfo(c *client) error {
	c.reply.Verbatim("txt", s.describe(c)+"\n")
	return nil
}

func (c *client) class() string {
	switch {
	case c.replaying:
		return "master"
	case c.replica != nil:
		return "replica"
	case c.subscriptions.any():
		return "pubsub"
	}
	return "normal"
}

type clientFilter func(*client) bool

func classFilter(name []byte) (clientFilter, error) {
	class := strings.Replace(lower(name), "slave", "replica", 1)
	if !slices.Contains([]string{"master", "replica", "pubsub", "normal"}, class) {
		return nil, command.Errorf("ERR Unknown client type '%.128s'", name)
	}
	return func(c *client) bool { return c.class() == class }, nil
}

func (s *Server) selectClients(filters ...clientFilter) []*client {
	return slices.DeleteFunc(s.clients.sorted(), func(c *client) bool {
		return slices.ContainsFunc(filters, func(passes clientFilter) bool { return !passes(c) })
	})
}

func (s *Server) clientList(c *client) error {
	var listed []*client
	switch args := c.ctx.Args[2:]; {
	case len(args) == 0:
		listed = s.selectClients()
	case len(args) == 2 && command.Is(args[0], "type"):
		filter, err := classFilter(args[1])
		if err != nil {
			return err
		}
		listed = s.selectClients(filter)
	case len(args) >= 2 && command.Is(args[0], "id"):
		for _, arg := range args[1:] {
			id, err := command.Int(arg)
			if err != nil {
				return command.Error("ERR Invalid client ID")
			}
			if found := s.clients.byID[id]; found != nil {
				listed = append(listed, found)
			}
		}
	default:
		return command.ErrSyntax
	}
	var text strings.Builder
	for _, each := range listed {
		text.WriteString(s.describe(each) + "\n")
	}
	c.reply.Verbatim("txt", text.String())
	return nil
}

func (s *Server) clientKill(c *client) error {
	args, oldForm := c.ctx.Args[2:], len(c.ctx.Args) == 3
	if oldForm {
		args = [][]byte{[]byte("addr"), args[0], []byte("skipme"), []byte("no")}
	}
	filters, err := s.parseKillFilters(c, args)
	if err != nil {
		return err
	}
	victims := s.selectClients(filters...)
	for _, victim := range victims {
		if victim == c {
			c.closing = true
		} else {
			s.kill(victim)
		}
	}
	switch {
	case !oldForm:
		c.reply.Count(len(victims))
	case len(victims) == 0:
		return command.Error("ERR No such client")
	default:
		c.reply.OK()
	}
	return nil
}

func (s *Server) parseKillFilters(caller *client, args [][]byte) ([]clientFilter, error) {
	skipCaller := true
	filters := []clientFilter{func(c *client) bool { return c != caller || !skipCaller }}
	for ; len(args) > 0; args = args[2:] {
		if len(args) < 2 {
			return nil, command.ErrSyntax
		}
		switch option, value := lower(args[0]), args[1]; {
		case option == "id":
			id, err := command.IntAtLeast(value, 1, "ERR client-id should be greater than 0")
			if err != nil {
				return nil, err
			}
			filters = append(filters, func(c *client) bool { return c.id == id })
		case option == "type":
			filter, err := classFilter(value)
			if err != nil {
				return nil, err
			}
			filters = append(filters, filter)
		case option == "addr":
			filters = append(filters, func(c *client) bool { return s.addressOf(c) == string(value) })
		case option == "laddr":
			filters = append(filters, func(c *client) bool { return s.localAddressOf(c) == string(value) })
		case option == "user":
			user := s.users.Named(string(value))
			if user == nil {
				return nil, command.Errorf("ERR No such user '%.128s'", value)
			}
			filters = append(filters, func(c *client) bool { return c.user != nil && c.user.Name() == user.Name() })
		case option == "skipme" && (command.Is(value, "yes") || command.Is(value, "no")):
			skipCaller = command.Is(value, "yes")
		default:
			return nil, command.ErrSyntax
		}
	}
	return filters, nil
}
