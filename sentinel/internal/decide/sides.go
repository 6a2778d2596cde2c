package decide

import (
	"cmp"
	"fmt"
	"net"
)

// Side is where a client stands, and so which of a node's addresses it is given.
type Side int

// The sides. A node without an external address has the same one on both.
const (
	// Inside is the network over which nodes and sentinels reach each other.
	Inside Side = iota
	// Outside is behind a NAT, such as the host of a container network.
	Outside
)

// Text is an event's payload, or a part of one, for each Side.
type Text [2]string

// String returns what the log shows.
func (t Text) String() string { return t[Inside] }

// plain is a text that names no address.
func plain(text string) Text { return Text{text, text} }

// phrase fills a format's %s verbs with parts, once for each side.
func phrase(format string, parts ...Text) (text Text) {
	for side := range text {
		filling := make([]any, len(parts))
		for i, part := range parts {
			filling[i] = part[side]
		}
		text[side] = fmt.Sprintf(format, filling...)
	}
	return text
}

// Addresses returns a node's address and its external one. The record keeps a member's, so that a sentinel that
// has not heard the node knows it too.
func (w *Watch) Addresses(address string) Text {
	external := ""
	for _, member := range w.entry.Record.Members {
		if member.Address == address {
			external = member.External
		}
	}
	if sight := w.At(address); sight != nil && w.Concerns(sight) {
		external = sight.Report.External
	}
	return Text{address, cmp.Or(external, address)}
}

// Endpoint returns the host and port that replies and events show on one side.
func (w *Watch) Endpoint(side Side, addresses Text) (host, port string) {
	host, port, err := net.SplitHostPort(addresses[side])
	if err != nil {
		return addresses[side], "0"
	}
	if sight := w.At(addresses[Inside]); sight != nil && sight.Shown != "" && addresses[side] == addresses[Inside] {
		host = sight.Shown
	}
	return host, port
}

// NodeEndpoint is Endpoint for the node at an address.
func (w *Watch) NodeEndpoint(side Side, address string) (host, port string) {
	return w.Endpoint(side, w.Addresses(address))
}

// spaced returns "host port".
func (w *Watch) spaced(addresses Text) (text Text) {
	for side := range text {
		host, port := w.Endpoint(Side(side), addresses)
		text[side] = host + " " + port
	}
	return text
}

// noteExternal returns the entry that records a member's changed external address, or nil.
func (w *Watch) noteExternal() *Entry {
	for i, member := range w.entry.Record.Members {
		if node := w.Find(member.ID); node != nil && node.Report.External != member.External {
			next, changed := w.entry.nextRecord()
			changed.Members[i].External = node.Report.External
			return next
		}
	}
	return nil
}
