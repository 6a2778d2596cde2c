package command

import (
	"math"
	"strconv"

	"baton/internal/glob"
)

// ScanOptions are the options that SCAN, HSCAN, SSCAN and ZSCAN share.
type ScanOptions struct {
	Count int
	// Type is nil without the TYPE option.
	Type    []byte
	pattern []byte
	filters bool
}

// ScanCursor parses a cursor.
func ScanCursor(arg []byte) (uint64, error) {
	if cursor, err := strconv.ParseUint(string(arg), 10, 64); err == nil {
		return cursor, nil
	}
	// C's strtoull also takes a sign, and nothing at all.
	if cursor, err := strconv.ParseInt(string(arg), 10, 64); err == nil || len(arg) == 0 {
		return uint64(cursor), nil
	}
	return 0, Error("ERR invalid cursor")
}

// ParseScanOptions parses what follows the cursor.
func ParseScanOptions(args [][]byte, allowType bool) (ScanOptions, error) {
	options := ScanOptions{Count: 10}
	for ; len(args) > 0; args = args[2:] {
		switch {
		case len(args) < 2:
			return options, ErrSyntax
		case Is(args[0], "count"):
			count, err := Int(args[1])
			if err != nil {
				return options, err
			}
			if count < 1 {
				return options, ErrSyntax
			}
			options.Count = int(min(count, math.MaxInt32))
		case Is(args[0], "match"):
			options.pattern, options.filters = args[1], true
		case Is(args[0], "type") && allowType:
			options.Type = args[1]
		default:
			return options, ErrSyntax
		}
	}
	return options, nil
}

// Matches reports whether a name passes the MATCH option.
func (o *ScanOptions) Matches(name []byte) bool { return !o.filters || glob.Match(o.pattern, name) }

// FinishScan turns the count strings written since mark into a reply with the next cursor.
func (c *Context) FinishScan(mark int, cursor uint64, count int) {
	items := append([]byte(nil), c.Reply.Buffer[mark:]...)
	c.Reply.Buffer = c.Reply.Buffer[:mark]
	c.Reply.Array(2)
	c.Reply.BulkString(strconv.FormatUint(cursor, 10))
	c.Reply.Array(count)
	c.Reply.Buffer = append(c.Reply.Buffer, items...)
}
