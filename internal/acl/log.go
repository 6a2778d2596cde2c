package acl

import (
	"slices"
	"time"

	"baton/internal/resp"
)

// A denial joins an equal one among the latest few, if that is recent.
const (
	groupingDepth  = 10
	groupingPeriod = time.Minute
)

// Place says where a refused request was made.
type Place string

// The places, as ACL LOG names them.
const (
	AtTopLevel    Place = "toplevel"
	InTransaction Place = "multi"
	InScript      Place = "lua"
)

// Log holds the latest denials, up to acllog-max-len, and counts them all.
type Log struct {
	// Counts goes by Reason.
	Counts [reasons]int64

	entries    []logEntry // oldest first
	maxEntries int
	nextID     int64
}

type logEntry struct {
	Denial
	place                Place
	id, count            int64
	client               string
	createdAt, updatedAt time.Time
}

func (l *Log) record(denial *Denial, client Client) {
	l.Counts[denial.Reason]++
	place, description := client.Trace()
	now := time.Now()
	entry := logEntry{Denial: *denial, place: place, id: l.nextID, createdAt: now}
	first := max(0, len(l.entries)-groupingDepth)
	if at := slices.IndexFunc(l.entries[first:], func(earlier logEntry) bool {
		return earlier.Denial == *denial && earlier.place == place && now.Sub(earlier.updatedAt) <= groupingPeriod
	}); at >= 0 {
		entry = l.entries[first+at]
		l.entries = slices.Delete(l.entries, first+at, first+at+1)
	} else {
		l.nextID++
	}
	entry.count, entry.client, entry.updatedAt = entry.count+1, description, now
	l.entries = append(l.entries, entry)
	l.limit(l.maxEntries)
}

func (l *Log) limit(maxEntries int) {
	excess := max(0, len(l.entries)-maxEntries)
	clear(l.entries[:excess])
	l.entries, l.maxEntries = l.entries[excess:], maxEntries
}

// write replies with the latest entries, newest first.
func (l *Log) write(reply *resp.Writer, wanted int64) {
	latest := l.entries[len(l.entries)-int(min(max(wanted, 0), int64(len(l.entries)))):]
	text := func(field, value string) {
		reply.BulkString(field)
		reply.BulkString(value)
	}
	number := func(field string, value int64) {
		reply.BulkString(field)
		reply.Int(value)
	}
	reply.Array(len(latest))
	for _, entry := range slices.Backward(latest) {
		reply.Map(10)
		number("count", entry.count)
		text("reason", entry.Reason.String())
		text("context", string(entry.place))
		text("object", entry.object)
		text("username", entry.user)
		reply.BulkString("age-seconds")
		reply.Double(float64(time.Since(entry.updatedAt).Milliseconds()) / 1000)
		text("client-info", entry.client)
		number("entry-id", entry.id)
		number("timestamp-created", entry.createdAt.UnixMilli())
		number("timestamp-last-updated", entry.updatedAt.UnixMilli())
	}
}
