package server

import (
	"cmp"
	"slices"

	"baton/internal/resp"
	"baton/replication"
)

// logTail is the end of the append-only log as it was loaded. It stands in for the backlog, which a restart empties,
// until the stream moves again. It takes at most twice limitBytes.
type logTail struct {
	limitBytes int
	// It has every write after the offset from, if that is known.
	from     int64
	known    bool
	commands []byte
	places   []logPlace
}

// logPlace is a command that starts at commands[at], runs in db, and ends at an offset of the stream.
type logPlace struct {
	at, db   int
	end      int64
	isSelect bool
}

// reach notes a position that the log states.
func (t *logTail) reach(position replication.Position) {
	if !t.known && position.ID != "" {
		t.from, t.known = position.Offset, true
	}
}

// add takes a command that ran in db and led to the position.
func (t *logTail) add(args [][]byte, db int, isSelect bool, position replication.Position) {
	if t.limitBytes == 0 || position.ID == "" {
		*t = logTail{limitBytes: t.limitBytes}
		return
	}
	t.places = append(t.places, logPlace{len(t.commands), db, position.Offset, isSelect})
	if t.commands = resp.AppendCommand(t.commands, args...); len(t.commands) <= 2*t.limitBytes {
		return
	}
	dropped, _ := slices.BinarySearchFunc(t.places, len(t.commands)-t.limitBytes, func(place logPlace, at int) int { return cmp.Compare(place.at, at) })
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

func (t *logTail) since(offset int64) (writes []byte, exact bool) {
	if !t.known || offset < t.from {
		return nil, false
	}
	first := slices.IndexFunc(t.places, func(place logPlace) bool { return place.end > offset && !place.isSelect })
	if first < 0 {
		return nil, true
	}
	return append(appendSelect(nil, t.places[first].db), t.commands[t.places[first].at:]...), true
}
