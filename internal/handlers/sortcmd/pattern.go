package sortcmd

import (
	"bytes"

	"baton/internal/command"
	"baton/internal/keyspace"
	"baton/internal/values/hash"
)

// pattern is the argument of BY or GET: "#" for the element itself, or a key in which the first star
// stands for the element, with "->field" after it for a hash. Without a star it finds nothing.
type pattern struct {
	isElement, hasStar    bool
	prefix, suffix, field []byte
	// key is reused by every lookup.
	key []byte
}

func parsePattern(text []byte) (p pattern) {
	p.isElement = string(text) == "#"
	p.prefix, p.suffix, p.hasStar = bytes.Cut(text, []byte{'*'})
	if suffix, field, _ := bytes.Cut(p.suffix, []byte("->")); len(field) > 0 {
		p.suffix, p.field = suffix, field
	}
	return p
}

// lookup returns what the pattern finds for an element. It lasts until the command writes.
func (p *pattern) lookup(ctx *command.Context, element []byte) (text []byte, found bool) {
	if p.isElement {
		return element, true
	}
	if !p.hasStar {
		return nil, false
	}
	p.key = append(append(append(p.key[:0], p.prefix...), element...), p.suffix...)
	switch entry := ctx.Lookup(p.key); {
	case !entry.Exists():
	case p.field == nil && entry.Kind() == keyspace.String:
		return entry.Bytes(), true
	case p.field != nil && entry.Kind() == keyspace.Hash:
		return hash.Get(entry.Value(), p.field, nil)
	}
	return nil, false
}
