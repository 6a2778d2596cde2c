package keyspace

// Kind is a value's data type.
type Kind uint8

// The data types.
const (
	String Kind = iota
	List
	Set
	SortedSet
	Hash
	Stream
)

// String returns the name that TYPE answers.
func (k Kind) String() string {
	return [...]string{"string", "list", "set", "zset", "hash", "stream"}[k]
}

// Form says how a value is held.
type Form uint8

// The forms. All but FormObject are bytes in the key's own record.
const (
	// FormPlain is a string as it was set.
	FormPlain Form = iota
	// FormEdited is a string that was changed in place, which OBJECT ENCODING calls raw.
	FormEdited
	FormListpack
	FormIntset
	// FormObject is a Go structure behind a handle.
	FormObject
)

// Object is a collection too large to pack into its key's record.
type Object interface {
	// Encoding returns the name that OBJECT ENCODING answers.
	Encoding() string
	// MemoryBytes returns what the object occupies, in constant time.
	MemoryBytes() int64
	// Clone returns an equal object. Either may be written without changing the other, and the clone
	// may be read outside the lock. Snapshots call it under the lock, so it must share storage
	// (copy on write) instead of copying elements.
	Clone() Object
}

// Value is what a key holds: Bytes, or an Object when Form is FormObject.
type Value struct {
	Kind   Kind
	Form   Form
	Bytes  []byte
	Object Object
}

// StringValue returns text as a plain string.
func StringValue(text []byte) Value { return Value{Kind: String, Form: FormPlain, Bytes: text} }

// ObjectValue returns a large collection of the given kind.
func ObjectValue(kind Kind, object Object) Value {
	return Value{Kind: kind, Form: FormObject, Object: object}
}

// objects maps the handles in records to Go structures, and sums their sizes.
type objects struct {
	held       []heldObject
	free       []uint32
	edited     []uint32 // handles whose size may have changed since totalBytes was right
	totalBytes int64
}

type heldObject struct {
	object Object
	bytes  int64
}

func (o *objects) add(object Object) uint32 {
	handle := uint32(len(o.held))
	if last := len(o.free) - 1; last >= 0 {
		handle, o.free = o.free[last], o.free[:last]
	} else {
		o.held = append(o.held, heldObject{})
	}
	o.held[handle].object = object
	o.noteEdit(handle)
	return handle
}

func (o *objects) remove(handle uint32) {
	o.totalBytes -= o.held[handle].bytes
	o.held[handle] = heldObject{}
	o.free = append(o.free, handle)
}

func (o *objects) noteEdit(handle uint32) { o.edited = append(o.edited, handle) }

func (o *objects) settle() {
	for _, handle := range o.edited {
		if held := &o.held[handle]; held.object != nil {
			bytes := held.object.MemoryBytes()
			o.totalBytes, held.bytes = o.totalBytes+bytes-held.bytes, bytes
		}
	}
	o.edited = o.edited[:0]
}
