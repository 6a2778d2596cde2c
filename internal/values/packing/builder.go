package packing

import (
	"baton/internal/keyspace"
	"baton/internal/listpack"
)

// Builder is the state of a value being made outside the keyspace: Packed, until there is an Object.
type Builder struct {
	Limits Limits
	Packed listpack.Listpack
	Object keyspace.Object
	kind   keyspace.Kind
}

// NewBuilder returns a builder of an empty value.
func NewBuilder(kind keyspace.Kind, limits Limits) Builder {
	return Builder{Limits: limits, Packed: listpack.New(nil), kind: kind}
}

// Reset begins another value, in the memory of the last packed one.
func (b *Builder) Reset() { b.Packed, b.Object = listpack.New(b.Packed), nil }

// Value returns the value so far. Its bytes last until the builder changes.
func (b *Builder) Value() keyspace.Value {
	if b.Object != nil {
		return keyspace.ObjectValue(b.kind, b.Object)
	}
	return Value(b.kind, b.Packed)
}
