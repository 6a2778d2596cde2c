package stream

import (
	"fmt"
	"iter"

	"baton/internal/config"
	"baton/internal/keyspace"
)

// All yields each entry's id with its field names and values in turn, which last until the next.
// The rest of a stream is in its exported fields and its Groups.
func All(value keyspace.Value) iter.Seq2[ID, [][]byte] {
	return func(yield func(ID, [][]byte) bool) {
		var fields [][]byte
		var digits []byte
		for entry := range Of(value).Ascend(ID{}, MaxID()) {
			fields, digits = fields[:0], digits[:0]
			for text := range entry.Fields() {
				if start := len(digits); text.IsInt() {
					digits = text.AppendTo(digits)
					text.Bytes = digits[start:]
				}
				fields = append(fields, text.Bytes)
			}
			if !yield(entry.ID, fields) {
				return
			}
		}
	}
}

// Builder makes a stream from outside data: first Add, then SetHistory, then groups through
// Of(Value()) with CreateGroup, CreateConsumer and Assign.
type Builder struct {
	stream   *Stream
	settings *config.Server
}

// NewBuilder returns a builder without entries.
func NewBuilder(settings *config.Server) *Builder { return &Builder{stream: New(), settings: settings} }

// Add appends a copy of an entry.
func (b *Builder) Add(id ID, fields [][]byte) error {
	if !b.stream.LastID.Less(id) {
		return fmt.Errorf("stream entry %s does not come after %s", id, b.stream.LastID)
	}
	if len(fields) == 0 || len(fields)%2 != 0 {
		return fmt.Errorf("stream entry %s has %d field names and values", id, len(fields))
	}
	b.stream.Add(id, fields, b.settings)
	return nil
}

// SetHistory sets what the entries that remain do not tell.
func (b *Builder) SetHistory(lastID, maxDeletedID ID, entriesAdded uint64) error {
	if lastID.Less(b.stream.LastID) {
		return fmt.Errorf("a stream's last id %s comes before its entry %s", lastID, b.stream.LastID)
	}
	b.stream.LastID, b.stream.MaxDeletedID, b.stream.EntriesAdded = lastID, maxDeletedID, entriesAdded
	return nil
}

// Value returns the stream.
func (b *Builder) Value() keyspace.Value { return b.stream.Value() }
