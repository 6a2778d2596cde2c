package command

import (
	"time"

	"baton/internal/config"
	"baton/internal/keyspace"
	"baton/internal/resp"
)

// Host is the server, as a handler's Context sees it.
type Host interface {
	// KeyChanged reaches those who watch, track or wait for the key.
	KeyChanged(db *keyspace.DB, key []byte)
	// DatabaseChanging does the same for all keys of a database that is about to be flushed, or to
	// get the contents of replacement.
	DatabaseChanging(db, replacement *keyspace.DB)
	// Notify publishes a keyspace event.
	Notify(class config.EventClass, event string, db *keyspace.DB, key []byte)
	// Replicate adds a command to the effects of the one that is running.
	Replicate(db *keyspace.DB, args [][]byte)
	// ReadsAnyKey reports whether the running command may read keys that its arguments do not name.
	ReadsAnyKey(ctx *Context) bool
}

// LookupCounts counts the outcomes of lookups for reading.
type LookupCounts struct{ Hits, Misses int64 }

// Context is one run of a command, under the server's lock.
//
// A command that reports a change reaches replicas and the append-only file as it was sent, unless
// it calls Replicate. It must do so whenever the same words could do something else elsewhere or
// later: relative times, random picks, floating-point sums, blocking.
type Context struct {
	// Args starts with the command's name. The bytes last only for this run.
	Args     [][]byte
	Spec     *Spec
	Reply    *resp.Writer
	DB       *keyspace.DB
	Keys     *keyspace.Keyspace
	Settings *config.Server
	Host     Host
	Lookups  *LookupCounts
	// MayBlock is false inside MULTI and scripts, where a blocking command answers at once.
	MayBlock bool
	// Replaying is set for commands from a primary or a file. They must be obeyed: no size limit
	// applies, and a time in the past deletes nothing.
	Replaying bool

	// What the run did, for the server to read.
	Changes    int
	Replicated bool
	Awaited    Await
}

// Await is what a blocked command waits for. The server runs the command again whenever one of the
// keys changes and holds that kind, and answers with a null array when the timeout passes.
type Await struct {
	Keys [][]byte
	Kind keyspace.Kind
	// Timeout is zero for none. Only the first run's counts.
	Timeout time.Duration
	// InGroup also runs the command again when a key is gone or holds another kind. Once one who waits in
	// a Group finds nothing, so would the others.
	InGroup bool
	Group   []byte
}

// ErrBlocked is how a handler returns without a reply.
const ErrBlocked Error = "ERR the command is blocked"

// Block parks the client, if MayBlock. Return its result. To run again with other arguments, first
// replace elements of Args with slices that are not reused.
func (c *Context) Block(await Await) error {
	c.Awaited = await
	return ErrBlocked
}

// Now returns the command's time, in Unix milliseconds.
func (c *Context) Now() int64 { return c.Keys.Now }

// Lookup finds a key of any kind for reading, and counts the hit or miss.
func (c *Context) Lookup(key []byte) keyspace.Entry {
	entry := c.DB.Get(key)
	c.CountLookup(key, entry.Exists())
	return entry
}

// CountLookup counts a hit or a miss, for a read that does not go through Lookup.
func (c *Context) CountLookup(key []byte, found bool) {
	if found {
		c.Lookups.Hits++
		return
	}
	c.Lookups.Misses++
	c.Notify(config.EventKeyMiss, "keymiss", key)
}

// Read finds a key for reading. A missing key is no error; one of another kind is.
func (c *Context) Read(key []byte, kind keyspace.Kind) (keyspace.Entry, error) {
	return ofKind(c.Lookup(key), kind)
}

// Edit is Read for a command that may change the value.
func (c *Context) Edit(key []byte, kind keyspace.Kind) (keyspace.Entry, error) {
	return ofKind(c.DB.Edit(key), kind)
}

func ofKind(entry keyspace.Entry, kind keyspace.Kind) (keyspace.Entry, error) {
	if entry.Exists() && entry.Kind() != kind {
		return keyspace.Entry{}, ErrWrongType
	}
	return entry, nil
}

// Changed reports a write to a key of the selected database, with its keyspace event.
func (c *Context) Changed(class config.EventClass, event string, key []byte) {
	c.ChangedIn(c.DB, class, event, key)
}

// ChangedIn is Changed for any database.
func (c *Context) ChangedIn(db *keyspace.DB, class config.EventClass, event string, key []byte) {
	c.Changes++
	c.Host.KeyChanged(db, key)
	if c.Settings.NotifyKeyspaceEvents&class != 0 {
		c.Host.Notify(class, event, db, key)
	}
}

// Notify publishes a keyspace event that stands for no change of its own.
func (c *Context) Notify(class config.EventClass, event string, key []byte) {
	if c.Settings.NotifyKeyspaceEvents&class != 0 {
		c.Host.Notify(class, event, c.DB, key)
	}
}

// Delete removes a key, such as a collection that became empty, and reports that if it was there.
func (c *Context) Delete(key []byte) bool {
	existed := c.DB.Delete(key)
	if existed {
		c.Changed(config.EventGeneric, "del", key)
	}
	return existed
}

// Replicate sends these words on instead of the command's own, copying them at once. Several calls
// make one transaction. A call without words only holds the command's own back.
func (c *Context) Replicate(args ...[]byte) {
	c.Replicated = true
	if len(args) > 0 {
		c.Host.Replicate(c.DB, args)
	}
}

// Database returns the database with the index in arg.
func (c *Context) Database(arg []byte) (*keyspace.DB, error) {
	index, err := IntBetween(arg, -1<<31, 1<<31-1)
	if err != nil {
		return nil, err
	}
	if index < 0 || index >= int64(len(c.Keys.Databases())) {
		return nil, ErrDatabaseIndex
	}
	return c.Keys.Databases()[index], nil
}
