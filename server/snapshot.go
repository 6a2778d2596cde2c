package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"sync"

	"baton/internal/config"
	"baton/internal/keyspace"
	"baton/internal/version"
	"baton/rdb"
	"baton/replication"
	"baton/server/internal/codec"
)

// The aux fields that hold a snapshot's position. Redis reads the first three too.
const (
	auxID          = "repl-id"
	auxOffset      = "repl-offset"
	auxStreamDB    = "repl-stream-db"
	auxEpoch       = "baton-epoch"
	auxPreviousID  = "baton-previous-id"
	auxPreviousEnd = "baton-previous-end"
)

// progressKeys is how many keys are loaded between two reports of progress.
const progressKeys = 1 << 14

type snapshotOptions struct {
	onlyFunctions bool
	// isBase marks the start of an append-only log.
	isBase bool
}

// snapshot is all that an RDB file holds, at one point in time. It needs one call of write or of
// discard, without the lock.
type snapshot struct {
	keys      *keyspace.Snapshot
	lock      sync.Locker
	options   rdb.Options
	aux       [][2]string
	functions []string
	sizes     [][2]int // keys and expiring keys, by database
}

func (s *Server) beginSnapshot(options snapshotOptions) (*snapshot, error) {
	number := func(value int64) string { return strconv.FormatInt(value, 10) }
	taken := &snapshot{
		lock: locker{s}, options: rdb.Options{Compress: s.settings.RDBCompression, NoChecksum: !s.settings.RDBChecksum},
		functions: s.script.engine.Libraries(),
		aux: [][2]string{
			{"redis-ver", version.Redis}, {"baton-ver", version.Baton}, {"redis-bits", strconv.Itoa(strconv.IntSize)},
			{"ctime", number(s.clock.synced.Unix())}, {"used-mem", number(s.usedMemory())}, {"aof-base", flagText(options.isBase)},
		},
	}
	if position := s.stream.Position(); s.stream.Recording() {
		taken.aux = append(taken.aux, [][2]string{
			{auxStreamDB, strconv.Itoa(max(s.effects.streamDB, 0))}, {auxID, position.ID}, {auxOffset, number(position.Offset)},
			{auxEpoch, strconv.FormatUint(position.Epoch, 10)}, {auxPreviousID, position.PreviousID}, {auxPreviousEnd, number(position.PreviousEnd)},
		}...)
	}
	if options.onlyFunctions {
		return taken, nil
	}
	for _, db := range s.keys.Databases() {
		taken.sizes = append(taken.sizes, [2]int{db.Len(), db.ExpiringLen()})
	}
	var err error
	taken.keys, err = s.keys.BeginSnapshot()
	return taken, err
}

func (t *snapshot) write(ctx context.Context, sink io.Writer) error {
	// The writer keeps its first error, and returns it again from every later call.
	writer := rdb.NewWriter(sink, t.options)
	for _, field := range t.aux {
		_ = writer.WriteAux(field[0], field[1])
	}
	for _, source := range t.functions {
		_ = writer.WriteFunction([]byte(source))
	}
	for index, size := range t.sizes {
		if size[0] > 0 {
			_ = writer.WriteResize(index, size[0], size[1])
		}
	}
	written := 0
	err := t.read(func(item *keyspace.Item) error {
		if written++; written%64 == 1 && ctx.Err() != nil {
			return ctx.Err()
		}
		return codec.WriteItem(writer, item)
	})
	if err != nil {
		return err
	}
	return writer.Close()
}

// discard ends a snapshot that was not written. After write it does nothing.
func (t *snapshot) discard() { _ = t.read(func(*keyspace.Item) error { return context.Canceled }) }

func (t *snapshot) read(consume func(*keyspace.Item) error) error {
	keys := t.keys
	if t.keys = nil; keys == nil {
		return nil
	}
	return keys.Read(t.lock, consume)
}

// loadedSnapshot is an RDB file's contents, not yet the server's.
type loadedSnapshot struct {
	keys      *keyspace.Keyspace
	count     int64
	functions []string
	// position has no ID if the file does not say where it stands.
	position replication.Position
	streamDB int
}

// readSnapshot takes the lock only briefly, and reports progress, if that is set, under it.
func (s *Server) readSnapshot(reader *rdb.Reader, progress func()) (*loadedSnapshot, error) {
	var settings config.Server
	var now int64
	s.locked(func() { settings, now = s.settings, s.keys.Now })
	return decodeSnapshot(reader, &settings, now, func() error {
		if progress != nil {
			s.locked(progress)
		}
		return s.lifetime.Err()
	})
}

func decodeSnapshot(reader *rdb.Reader, settings *config.Server, now int64, progress func() error) (*loadedSnapshot, error) {
	loaded := &loadedSnapshot{keys: newKeyspace(settings)}
	// Only a primary decides that a key has expired, and tells its replicas.
	loaded.keys.Now, loaded.keys.Expiry, loaded.keys.Access = now, keyspace.KeepExpired, accessTracking(settings)
	decoder := codec.NewDecoder(settings)
	for records := 1; ; records++ {
		record, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return loaded, nil
		}
		if err == nil {
			err = loaded.add(reader, record, decoder)
		}
		if err == nil && records%progressKeys == 0 {
			err = progress()
		}
		if err != nil {
			return nil, errors.Join(err, loaded.keys.Close())
		}
	}
}

func (l *loadedSnapshot) add(reader *rdb.Reader, record *rdb.Record, decoder *codec.Decoder) error {
	switch record.Kind {
	case rdb.Aux:
		return l.addAux(string(record.Name), string(record.Value))
	case rdb.Function:
		l.functions = append(l.functions, string(record.Value))
		return nil
	case rdb.Resize:
		return nil
	}
	value, empty, err := decoder.Value(reader, record)
	switch databases := l.keys.Databases(); {
	case err != nil || empty:
		return err
	case record.DB >= len(databases):
		return fmt.Errorf("key %.100q is in database %d, but databases is set to %d", record.Name, record.DB, len(databases))
	default:
		entry, created := databases[record.DB].Put(record.Name, value, codec.ExpiresAt(record))
		if !created {
			return fmt.Errorf("key %.100q is there twice", record.Name)
		}
		if record.IdleSeconds > 0 {
			entry.SetIdleSeconds(record.IdleSeconds)
		}
		if record.Frequency > 0 {
			entry.SetFrequency(record.Frequency)
		}
		l.count++
		return nil
	}
}

func (l *loadedSnapshot) addAux(name, value string) (err error) {
	switch name {
	case auxID:
		l.position.ID = value
	case auxPreviousID:
		l.position.PreviousID = value
	case auxOffset:
		l.position.Offset, err = strconv.ParseInt(value, 10, 64)
	case auxPreviousEnd:
		l.position.PreviousEnd, err = strconv.ParseInt(value, 10, 64)
	case auxEpoch:
		l.position.Epoch, err = strconv.ParseUint(value, 10, 64)
	case auxStreamDB:
		if l.streamDB, err = strconv.Atoi(value); l.streamDB >= len(l.keys.Databases()) {
			err = errors.New("there is no such database")
		}
		l.streamDB = max(l.streamDB, 0)
	}
	if err != nil {
		return fmt.Errorf("aux field %s is %.50q: %w", name, value, err)
	}
	return nil
}
