package set

import (
	"baton/internal/config"
	"baton/internal/intset"
	"baton/internal/keyspace"
	"baton/internal/listpack"
	"baton/internal/values/dict"
	"baton/internal/values/packing"
)

// usualIntsetBytes holds any intset that becomes a listpack under the default settings.
const usualIntsetBytes = intset.EmptySize + 128*8

type limits struct {
	packing.Limits
	intsetEntries int
}

func limitsOf(settings *config.Server) limits {
	return limits{
		packing.Limits{Entries: settings.SetMaxListpackEntries, ElementBytes: settings.SetMaxListpackValueBytes},
		min(settings.SetMaxIntsetEntries, listpack.MaxSize/8),
	}
}

func intsetValue(integers intset.Intset) keyspace.Value {
	return keyspace.Value{Kind: keyspace.Set, Form: keyspace.FormIntset, Bytes: integers}
}

// Create sets a key to an empty set, which the caller must add to.
func Create(db *keyspace.DB, key []byte) keyspace.Entry {
	entry, _ := db.Put(key, intsetValue(nil), keyspace.Never)
	entry.SetBytes(intset.New(entry.Reserve(intset.EmptySize)))
	return entry
}

// Add reports whether the member is new.
func Add(entry *keyspace.Entry, member []byte, settings *config.Server) bool {
	value := entry.Value()
	if value.Form == keyspace.FormObject {
		_, added := table(value).Add(member, nil)
		return added
	}
	if Contains(value, member) {
		return false
	}
	form, size := limitsOf(settings).plan(value, member)
	if form != keyspace.FormObject {
		value.Bytes = entry.Reserve(max(0, size-len(value.Bytes)))
	}
	entry.SetValue(with(value, member, form))
	return true
}

// plan returns the form that a packed set takes with one more member, and its size if that is packed.
func (l limits) plan(value keyspace.Value, member []byte) (form keyspace.Form, size int) {
	element, count := listpack.String(member), Len(value)+1
	integers := intset.Intset(value.Bytes)
	switch {
	case value.Form == keyspace.FormIntset && element.IsInt():
		if count > l.intsetEntries {
			return keyspace.FormObject, 0
		}
		return keyspace.FormIntset, integers.SizeWith(element.Int)
	case !l.Allow(value.Bytes, count, member):
		return keyspace.FormObject, 0
	case value.Form == keyspace.FormListpack:
		return keyspace.FormListpack, len(value.Bytes) + element.Size()
	}
	size = listpack.EmptySize + element.Size()
	var scratch [listpack.MaxIntText]byte
	for index := range integers.Len() {
		integer := listpack.Int(integers.Get(index))
		if len(integer.Text(scratch[:])) > l.ElementBytes {
			return keyspace.FormObject, 0
		}
		size += integer.Size()
	}
	return keyspace.FormListpack, size
}

// with returns a packed set with one more member, in the planned form. It writes as append does.
func with(value keyspace.Value, member []byte, form keyspace.Form) keyspace.Value {
	switch form {
	case keyspace.FormIntset:
		integers, _ := intset.Intset(value.Bytes).Add(listpack.String(member).Int)
		return intsetValue(integers)
	case keyspace.FormListpack:
		packed := listpack.Listpack(value.Bytes)
		if value.Form == keyspace.FormIntset {
			packed = listpackOver(value.Bytes)
		}
		return packing.Value(keyspace.Set, packed.Append(listpack.String(member)))
	}
	members := dict.New()
	for existing := range All(value) {
		members.Add(existing, nil)
	}
	members.Add(member, nil)
	return keyspace.ObjectValue(keyspace.Set, members)
}

// listpackOver rewrites an intset as a listpack in the same memory.
func listpackOver(buffer []byte) listpack.Listpack {
	integers := intset.Intset(append(make([]byte, 0, usualIntsetBytes), buffer...))
	packed := listpack.New(buffer)
	for index := range integers.Len() {
		packed = packed.Append(listpack.Int(integers.Get(index)))
	}
	return packed
}

// Remove reports whether the member was there. The caller deletes a key whose set is left empty.
func Remove(entry *keyspace.Entry, member []byte) bool {
	value := entry.Value()
	switch value.Form {
	case keyspace.FormIntset:
		element := listpack.String(member)
		if !element.IsInt() {
			return false
		}
		integers, removed := intset.Intset(value.Bytes).Remove(element.Int)
		if removed {
			entry.SetBytes(integers)
		}
		return removed
	case keyspace.FormListpack:
		return packing.Remove(entry, member, 1)
	}
	return table(value).Remove(member)
}

// Builder makes sets outside the keyspace, one member at a time.
type Builder struct {
	limits limits
	value  keyspace.Value
	buffer []byte
}

// NewBuilder returns a builder of an empty set. It keeps no reference to the settings.
func NewBuilder(settings *config.Server) *Builder {
	builder := &Builder{limits: limitsOf(settings)}
	builder.Reset()
	return builder
}

// Reset begins another set, in the memory of the last packed one.
func (b *Builder) Reset() {
	b.buffer = intset.New(b.buffer)
	b.value = intsetValue(b.buffer)
}

// Add copies a member in, or returns false if it is already there.
func (b *Builder) Add(member []byte) bool {
	if b.value.Form == keyspace.FormObject {
		_, added := table(b.value).Add(member, nil)
		return added
	}
	if Contains(b.value, member) {
		return false
	}
	form, _ := b.limits.plan(b.value, member)
	if b.value = with(b.value, member, form); form != keyspace.FormObject {
		b.buffer = b.value.Bytes
	}
	return true
}

// Value returns the set so far. Its bytes last until the next Add or Reset.
func (b *Builder) Value() keyspace.Value { return b.value }
