package stream

import (
	"math"
	"strconv"
)

// MaxIDText is the length of the longest id in text.
const MaxIDText = 41

// ID names an entry. Ids rise along a stream, and none is the zero ID.
type ID struct{ Millis, Sequence uint64 }

// MaxID returns the id that none follows.
func MaxID() ID { return ID{math.MaxUint64, math.MaxUint64} }

// Less reports whether id comes before other.
func (id ID) Less(other ID) bool {
	return id.Millis < other.Millis || (id.Millis == other.Millis && id.Sequence < other.Sequence)
}

// Next returns the following id, and false if there is none.
func (id ID) Next() (ID, bool) {
	if id.Sequence++; id.Sequence == 0 {
		id.Millis++
	}
	return id, id != ID{}
}

// Previous returns the preceding id, and false if there is none.
func (id ID) Previous() (ID, bool) {
	if id.Sequence--; id.Sequence == math.MaxUint64 {
		id.Millis--
	}
	return id, id != MaxID()
}

// AppendTo appends the id's text.
func (id ID) AppendTo(text []byte) []byte {
	return strconv.AppendUint(append(strconv.AppendUint(text, id.Millis, 10), '-'), id.Sequence, 10)
}

func (id ID) String() string { return string(id.AppendTo(nil)) }
