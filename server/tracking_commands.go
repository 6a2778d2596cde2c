package server

import (
	"strings"

	"baton/internal/command"
)

// maxPrefixes bounds one client's prefixes: each is compared with all others, and with every key that is written.
const maxPrefixes = 4096

func (s *Server) clientTracking(c *client) error {
	wanted, err := s.parseTracker(c.ctx.Args[3:])
	switch mode := c.ctx.Args[2]; {
	case err != nil:
		return err
	case command.Is(mode, "off"):
		s.stopTracking(c)
	case !command.Is(mode, "on"):
		return command.ErrSyntax
	default:
		if err := wanted.check(c.tracking); err != nil {
			return err
		}
		if wanted.broadcast && len(wanted.prefixes) == 0 {
			wanted.prefixes = []string{""}
		}
		s.startTracking(c, wanted)
	}
	c.reply.OK()
	return nil
}

func (s *Server) parseTracker(args [][]byte) (wanted tracker, err error) {
	for ; len(args) > 0; args = args[1:] {
		switch option := args[0]; {
		case command.Is(option, "bcast"):
			wanted.broadcast = true
		case command.Is(option, "optin"):
			wanted.optIn = true
		case command.Is(option, "optout"):
			wanted.optOut = true
		case command.Is(option, "noloop"):
			wanted.noLoop = true
		case len(args) > 1 && command.Is(option, "prefix"):
			wanted.prefixes, args = append(wanted.prefixes, string(args[1])), args[1:]
		case len(args) > 1 && command.Is(option, "redirect"):
			if wanted.redirect != 0 {
				return wanted, command.Error("ERR A client can only redirect to a single other client")
			}
			if wanted.redirect, err = command.Int(args[1]); err != nil {
				return wanted, err
			}
			if args = args[1:]; s.clients.byID[wanted.redirect] == nil {
				return wanted, command.Error("ERR The client ID you want redirect to does not exist")
			}
		default:
			return wanted, command.ErrSyntax
		}
	}
	return wanted, nil
}

// check holds the options against each other, and against those in force, which may be nil.
func (t *tracker) check(current *tracker) error {
	const reenable = " before disabling tracking for this client, and then re-enabling it with a different mode."
	switch {
	case !t.broadcast && len(t.prefixes) > 0:
		return command.Error("ERR PREFIX option requires BCAST mode to be enabled")
	case len(t.prefixes) > maxPrefixes || (current != nil && len(t.prefixes)+len(current.prefixes) > maxPrefixes):
		return command.Errorf("ERR a client can track at most %d prefixes", maxPrefixes)
	case current != nil && current.broadcast != t.broadcast:
		return command.Error("ERR You can't switch BCAST mode on/off" + reenable)
	case t.broadcast && (t.optIn || t.optOut):
		return command.Error("ERR OPTIN and OPTOUT are not compatible with BCAST")
	case t.optIn && t.optOut:
		return command.Error("ERR You can't use both OPTIN and OPTOUT")
	case current != nil && ((t.optIn && current.optOut) || (t.optOut && current.optIn)):
		return command.Error("ERR You can't switch OPTIN/OPTOUT mode" + reenable)
	}
	for i, prefix := range t.prefixes {
		if current != nil {
			if err := checkOverlap(prefix, current.prefixes, "an existing"); err != nil {
				return err
			}
		}
		if err := checkOverlap(prefix, t.prefixes[i+1:], "another provided"); err != nil {
			return err
		}
	}
	return nil
}

func checkOverlap(prefix string, others []string, which string) error {
	for _, other := range others {
		if strings.HasPrefix(prefix, other) || strings.HasPrefix(other, prefix) {
			return command.Errorf("ERR Prefix '%s' overlaps with %s prefix '%s'. Prefixes for a single client must not overlap.", prefix, which, other)
		}
	}
	return nil
}

func (s *Server) clientCaching(c *client) error {
	switch yes, no := command.Is(c.ctx.Args[2], "yes"), command.Is(c.ctx.Args[2], "no"); {
	case c.tracking == nil:
		return command.Error("ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or OPTOUT mode enabled")
	case yes && !c.tracking.optIn:
		return command.Error("ERR CLIENT CACHING YES is only valid when tracking is enabled in OPTIN mode.")
	case no && !c.tracking.optOut:
		return command.Error("ERR CLIENT CACHING NO is only valid when tracking is enabled in OPTOUT mode.")
	case !yes && !no:
		return command.ErrSyntax
	}
	c.tracking.caching = true
	c.reply.OK()
	return nil
}

func (c *client) redirection() int64 {
	if c.tracking == nil {
		return -1
	}
	return c.tracking.redirect
}

func (s *Server) clientGetRedirect(c *client) error {
	c.reply.Int(c.redirection())
	return nil
}

func (s *Server) clientTrackingInfo(c *client) error {
	flags, prefixes := []string{"off"}, []string(nil)
	if t := c.tracking; t != nil {
		prefixes = t.prefixes
		flags = namesOf([]namedFlag{
			{"on", true}, {"bcast", t.broadcast}, {"optin", t.optIn}, {"caching-yes", t.optIn && t.caching},
			{"optout", t.optOut}, {"caching-no", t.optOut && t.caching}, {"noloop", t.noLoop}, {"broken_redirect", t.redirectBroken},
		})
	}
	c.reply.Map(3)
	c.reply.BulkString("flags")
	c.reply.Set(len(flags))
	for _, flag := range flags {
		c.reply.BulkString(flag)
	}
	c.reply.BulkString("redirect")
	c.reply.Int(c.redirection())
	c.reply.BulkString("prefixes")
	c.reply.BulkStrings(prefixes...)
	return nil
}
