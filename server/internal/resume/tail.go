package resume

import (
	"cmp"
	"slices"

	"baton/internal/resp"
	"baton/replication"
)

// Tail is the end of the append-only log as it was loaded. It stands in for the backlog, which a restart empties,
// until the stream moves again. It takes at most twice LimitBytes.
type Tail struct {
	LimitBytes int
	// It has every write after the offset from, if that is known.
	from     int64
	known    bool
	commands []byte
	places   []place
}

// place is a command that starts at commands[at], runs in db, and ends at an offset of the stream.
type place struct {
	at, db   int
	end      int64
	isSelect bool
}

// Reach notes a position that the log states.
func (t *Tail) Reach(position replication.Position) {
	if !t.known && position.ID != "" {
		t.from, t.known = position.Offset, true
	}
}

// Add takes a command that ran in db and led to the position.
func (t *Tail) Add(args [][]byte, db int, isSelect bool, position replication.Position) {
	if t.LimitBytes == 0 || position.ID == "" {
		*t = Tail{LimitBytes: t.LimitBytes}
		return
	}
	t.places = append(t.places, place{len(t.commands), db, position.Offset, isSelect})
	if t.commands = resp.AppendCommand(t.commands, args...); len(t.commands) <= 2*t.LimitBytes {
		return
	}
	dropped, _ := slices.BinarySearchFunc(t.places, len(t.commands)-t.LimitBytes, func(each place, at int) int { return cmp.Compare(each.at, at) })
	droppedBytes := len(t.commands)
	if dropped < len(t.places) {
		droppedBytes = t.places[dropped].at
	}
	t.from = t.places[dropped-1].end
	t.commands, t.places = slices.Delete(t.commands, 0, droppedBytes), slices.Delete(t.places, 0, dropped)
	for i := range t.places {
		t.places[i].at -= droppedBytes
	}
}

// Since returns the writes after an offset, and the database in which they begin, if it has them all.
func (t *Tail) Since(offset int64) (writes []byte, db int, exact bool) {
	if !t.known || offset < t.from {
		return nil, 0, false
	}
	first := slices.IndexFunc(t.places, func(each place) bool { return each.end > offset && !each.isSelect })
	if first < 0 {
		return nil, 0, true
	}
	return t.commands[t.places[first].at:], t.places[first].db, true
}

// Drop frees the commands, and takes no more.
func (t *Tail) Drop() { *t = Tail{} }
