package replication

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"strconv"

	"baton/internal/resp"
)

const (
	idBytes           = 40
	epochMarkerPrefix = "baton-epoch:"

	pingEntry   = "*1\r\n$4\r\nPING\r\n"
	getAckEntry = "*3\r\n$8\r\nREPLCONF\r\n$6\r\nGETACK\r\n$1\r\n*\r\n"
	// Redis ignores GETACK's argument.
	getFsyncEntry = "*3\r\n$8\r\nREPLCONF\r\n$6\r\nGETACK\r\n$5\r\n" + fsyncWord + "\r\n"
	fsyncWord     = "FSYNC"
)

// Position says which history some data has, and how much of it. It is stored with the data.
type Position struct {
	ID     string
	Offset int64
	Epoch  uint64
	// PreviousID, if set, names the same history up to PreviousEnd.
	PreviousID  string
	PreviousEnd int64
}

// NewID returns 40 random hexadecimal digits, the form of Redis's replication and run ids.
func NewID() string {
	var random [idBytes / 2]byte
	_, _ = rand.Read(random[:]) // it never fails
	return hex.EncodeToString(random[:])
}

// Stream is a server's replication log.
type Stream struct {
	position Position
	backlog  *backlog
	// A stream that nobody has ever needed records nothing, which spares a lone server the copying.
	recording bool
	published int64
	// askedAt is the offset just before the latest GETACK, and askedToFsyncAt that of one with FSYNC.
	askedAt, askedToFsyncAt int64
}

// NewStream returns a stream that is not yet recording.
func NewStream() *Stream {
	return &Stream{position: Position{ID: NewID()}, backlog: &backlog{}, askedAt: -1, askedToFsyncAt: -1}
}

// Position returns where the stream stands.
func (s *Stream) Position() Position { return s.position }

// Offset returns Position().Offset.
func (s *Stream) Offset() int64 { return s.position.Offset }

// Recording reports whether every write is in the stream, so that its position describes the data.
func (s *Stream) Recording() bool { return s.recording }

// Record starts recording, if it has not started.
func (s *Stream) Record() { s.recording = true }

// Restart continues from data that was loaded whole, with an empty backlog.
func (s *Stream) Restart(position Position) {
	s.position, s.recording, s.published = position, true, position.Offset
	s.askedAt, s.askedToFsyncAt = -1, -1
	s.backlog.restart(position.Offset)
}

// Fork goes on under a new id, as a stream must whenever a server starts to write to it.
func (s *Stream) Fork() { s.rename(NewID()) }

func (s *Stream) rename(id string) {
	if s.recording {
		s.position.PreviousID, s.position.PreviousEnd = s.position.ID, s.position.Offset
	}
	s.position.ID = id
}

// Append adds whole commands to a recording stream. Replicas see them after publish or Dispatch.
func (s *Stream) Append(entry []byte) {
	s.backlog.append(entry)
	s.position.Offset += int64(len(entry))
}

// publish sends what was appended on its way. One call serves a whole batch of commands.
func (s *Stream) publish() {
	s.reveal()
	s.backlog.wakeAll()
}

// reveal lets cursors read what was appended, without waking them.
func (s *Stream) reveal() {
	if s.published != s.position.Offset {
		s.published = s.position.Offset
		s.backlog.publish(s.published)
	}
}

// BeginEpoch appends the marker of a new epoch.
func (s *Stream) BeginEpoch(epoch uint64) {
	s.Record()
	s.Append(resp.AppendCommand(nil, "PING", epochMarkerPrefix+strconv.FormatUint(epoch, 10)))
	s.position.Epoch = epoch
}

// RequestAcknowledgement has replicas report once they hold offset. One request serves all who wait
// for that offset or a lower one.
func (s *Stream) RequestAcknowledgement(offset int64) {
	if s.recording && s.askedAt < offset {
		s.askedAt = s.position.Offset
		s.Append([]byte(getAckEntry))
	}
}

// RequestFsync is RequestAcknowledgement that also has replicas fsync, and report again then.
func (s *Stream) RequestFsync(offset int64) {
	if s.recording && s.askedToFsyncAt < offset {
		s.askedAt, s.askedToFsyncAt = s.position.Offset, s.position.Offset
		s.Append([]byte(getFsyncEntry))
	}
}

// Backlog returns the offset after which the stream is held in memory.
func (s *Stream) Backlog() (start int64) { return s.backlog.memoryStart() }

// Since returns a copy of the stream after offset, if the backlog has all of it.
func (s *Stream) Since(offset int64) ([]byte, bool) {
	s.publish()
	return s.backlog.copySince(offset)
}

// shares reports whether a replica's history is the start of this one.
func (s *Stream) shares(id string, offset int64) bool {
	return s.recording && (id == s.position.ID || (id == s.position.PreviousID && offset <= s.position.PreviousEnd))
}

func markedEpoch(args [][]byte) (epoch uint64, isMarker bool) {
	if len(args) != 2 || string(args[0]) != "PING" {
		return 0, false
	}
	number, isMarker := bytes.CutPrefix(args[1], []byte(epochMarkerPrefix))
	epoch, err := strconv.ParseUint(string(number), 10, 64)
	return epoch, isMarker && err == nil
}

func isGetAck(args [][]byte) bool {
	return len(args) == 3 && bytes.EqualFold(args[0], []byte("REPLCONF")) && bytes.EqualFold(args[1], []byte("GETACK"))
}
