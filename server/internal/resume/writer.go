package resume

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"baton/aof"
	"baton/internal/resp"
	"baton/replication"
)

// maxKeptBytes bounds the buffer that is kept from one batch to the next.
const maxKeptBytes = 64 << 10

// Writer gathers batches of commands for a log, with the annotations that they need.
type Writer struct {
	// pending is the batch that is being gathered, under the name mark.
	pending []byte
	mark    int64
	// written is where a Reader of all batches would stand, and counting whether the commands that follow would move it.
	written  Point
	counting bool
	unsynced []batch
}

// batch is a mark that is not durable yet, and the offset that is safe without it.
type batch struct{ mark, startOffset int64 }

// BeginLog turns to another log, once the last batch is taken. One that was loaded may end amid counted commands.
func (w *Writer) BeginLog(loaded bool) {
	w.written, w.counting, w.unsynced = Point{DB: noDatabase}, loaded, nil
}

// BeginFile follows a cut. The new file must stand on its own, since it may come to follow a new base.
func (w *Writer) BeginFile() {
	w.written.DB = noDatabase
	w.StepAside()
}

// Replace notes that a base at this position takes the place of all batches so far.
func (w *Writer) Replace(position replication.Position) {
	w.written.Position, w.unsynced = position, nil
}

// Reach brings the log's position and selected database up to the stream's.
func (w *Writer) Reach(stream *replication.Stream, db int) {
	w.selectAside(db)
	position := stream.Position()
	if !stream.Recording() || (w.counting && w.written.Position == position) {
		return
	}
	if w.annotate(fmt.Sprintf("%s %d %s %d %d %s %d %s", atAnnotation, annotationFormat,
		position.ID, position.Offset, position.Epoch, cmp.Or(position.PreviousID, noPreviousID), position.PreviousEnd, markedWord)) {
		w.counting = true
	} else {
		w.StepAside() // the data is kept, and a restart costs a full sync
	}
	w.written.Position = position
}

// Add follows Reach. It takes what is about to be appended to the stream, after which db is selected.
func (w *Writer) Add(entry []byte, db int) {
	if maySelect(entry) {
		w.annotate(fmt.Sprintf("%s %d", selectsAnnotation, len(entry)))
	}
	w.gather(entry)
	w.written.Offset, w.written.DB = w.written.Offset+int64(len(entry)), db
}

// AddAside takes writes that are not in the stream, which begin in one database and end in another. Reach must follow.
func (w *Writer) AddAside(entry []byte, firstDB, lastDB int) {
	w.StepAside()
	w.selectAside(firstDB)
	w.gather(entry)
	w.written.DB = lastDB
}

// StepAside keeps whatever is added next, by Redis too, from counting as the stream's.
func (w *Writer) StepAside() {
	if w.counting {
		w.annotate(asideAnnotation)
		w.counting = false
	}
}

func (w *Writer) selectAside(db int) {
	if db != w.written.DB && db >= 0 {
		w.StepAside()
		w.gather(resp.AppendCommand(nil, "SELECT", strconv.Itoa(db)))
		w.written.DB = db
	}
}

// maySelect is true of every entry that holds a SELECT, which comes first or inside a transaction.
func maySelect(entry []byte) bool {
	const multi, selectStart = "*1\r\n$5\r\nMULTI\r\n", "*2\r\n$6\r\nSELECT\r\n"
	if bytes.HasPrefix(entry, []byte(multi)) {
		return bytes.Contains(entry, []byte(selectStart))
	}
	return bytes.HasPrefix(entry, []byte(selectStart))
}

// annotate adds an annotation, unless the text cannot be one. Only a replication id can do that, since a primary chooses it.
func (w *Writer) annotate(text string) (added bool) {
	line, err := aof.AppendAnnotation(nil, text)
	if err == nil {
		w.gather(line)
	}
	return err == nil
}

func (w *Writer) gather(data []byte) {
	if len(w.pending) == 0 {
		w.mark++
		w.unsynced = append(w.unsynced, batch{w.mark, w.written.Offset})
	}
	w.pending = append(w.pending, data...)
}

// Take ends the batch, and returns its bytes. They last until the next is begun.
func (w *Writer) Take() []byte {
	taken := w.pending
	if w.pending = taken[:0]; cap(taken) > maxKeptBytes {
		w.pending = nil
	}
	return taken
}

// Mark names the latest batch, for aof.Log.Append.
func (w *Writer) Mark() int64 { return w.mark }

// HasEpochOf reports whether the log has come to the position's history and epoch, at whatever offset.
func (w *Writer) HasEpochOf(position replication.Position) bool {
	return position.Epoch == w.written.Epoch && position.ID == w.written.ID
}

// NoteDurable takes the last mark that would survive a power cut.
func (w *Writer) NoteDurable(mark int64) {
	durable, _ := slices.BinarySearchFunc(w.unsynced, mark+1, func(each batch, mark int64) int { return cmp.Compare(each.mark, mark) })
	w.unsynced = slices.Delete(w.unsynced, 0, durable)
}

// IsSynced reports whether every batch is durable.
func (w *Writer) IsSynced() bool { return len(w.unsynced) == 0 }

// SyncedOffset returns how much would survive a power cut, of a stream that ends at the given offset.
func (w *Writer) SyncedOffset(end int64) int64 {
	if w.IsSynced() {
		return end
	}
	return w.unsynced[0].startOffset
}
