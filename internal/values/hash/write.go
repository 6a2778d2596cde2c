package hash

import (
	"baton/internal/config"
	"baton/internal/keyspace"
	"baton/internal/listpack"
	"baton/internal/values/dict"
	"baton/internal/values/packing"
)

func limitsOf(settings *config.Server) packing.Limits {
	return packing.Limits{Entries: settings.HashMaxListpackEntries, ElementBytes: settings.HashMaxListpackValueBytes}
}

func unpacked(value keyspace.Value) keyspace.Value {
	fields := dict.New()
	for field, text := range All(value) {
		fields.Add(field, text)
	}
	return keyspace.ObjectValue(keyspace.Hash, fields)
}

// Create sets a key to an empty hash, which the caller must add to.
func Create(db *keyspace.DB, key []byte) keyspace.Entry {
	return packing.Create(db, key, keyspace.Hash)
}

// Set gives a field its text, and reports whether the field is new.
func Set(entry *keyspace.Entry, field, text []byte, settings *config.Server) (added bool) {
	if entry.Form() == keyspace.FormListpack {
		packed := listpack.Listpack(entry.Bytes())
		at, count := packing.Find(packed, field, width), packed.Len()/width
		if added = at == listpack.None; added {
			count++
		}
		if limitsOf(settings).Allow(packed, count, field, text) {
			setPacked(entry, at, field, listpack.String(text))
			return added
		}
		entry.SetValue(unpacked(entry.Value()))
	}
	fields := table(entry.Value())
	number, added := fields.Add(field, text)
	if !added {
		fields.SetValue(number, text)
	}
	return added
}

func setPacked(entry *keyspace.Entry, fieldAt int, field []byte, text listpack.Element) {
	if fieldAt == listpack.None {
		name := listpack.String(field)
		entry.SetBytes(listpack.Listpack(entry.Reserve(name.Size()+text.Size())).Append(name, text))
		return
	}
	packed := listpack.Listpack(entry.Bytes())
	textAt := packed.Next(fieldAt)
	growth := text.Size() - packed.Get(textAt).Size()
	if growth > 0 {
		packed = entry.Reserve(growth)
	}
	if packed = packed.Replace(textAt, text); growth != 0 {
		entry.SetBytes(packed)
	}
}

// Remove reports whether the field was there. The caller deletes a key whose hash is left empty.
func Remove(entry *keyspace.Entry, field []byte) bool {
	if entry.Form() == keyspace.FormListpack {
		return packing.Remove(entry, field, width)
	}
	return table(entry.Value()).Remove(field)
}

// Builder makes hashes outside the keyspace, one field at a time.
type Builder struct{ packing.Builder }

// NewBuilder returns a builder of an empty hash. It keeps no reference to the settings.
func NewBuilder(settings *config.Server) *Builder {
	return &Builder{packing.NewBuilder(keyspace.Hash, limitsOf(settings))}
}

// Add copies a field and its text in, or returns false if the field is already there.
func (b *Builder) Add(field, text []byte) bool {
	if b.Object == nil {
		if packing.Find(b.Packed, field, width) != listpack.None {
			return false
		}
		if b.Limits.Allow(b.Packed, b.Packed.Len()/width+1, field, text) {
			b.Packed = b.Packed.Append(listpack.String(field), listpack.String(text))
			return true
		}
		b.Object = unpacked(b.Value()).Object
	}
	_, added := table(b.Value()).Add(field, text)
	return added
}
