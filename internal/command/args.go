package command

import (
	"bytes"
	"math"
	"strconv"
	"time"

	"baton/internal/resp"
)

// Is reports whether arg is the lower-case word, in any letter case.
func Is(arg []byte, word string) bool {
	if len(arg) != len(word) {
		return false
	}
	for i, character := range arg {
		if character-'A' <= 'Z'-'A' {
			character += 'a' - 'A'
		}
		if character != word[i] {
			return false
		}
	}
	return true
}

// Int parses an argument as a 64-bit integer.
func Int(arg []byte) (int64, error) {
	value, ok := resp.ParseInt(arg)
	if !ok {
		return 0, ErrNotInteger
	}
	return value, nil
}

// IntBetween parses an integer from low to high, both included.
func IntBetween(arg []byte, low, high int64) (int64, error) {
	value, err := Int(arg)
	if err == nil && (value < low || value > high) {
		return 0, Errorf("ERR value is out of range, value must between %d and %d", low, high)
	}
	return value, err
}

// IntAtLeast parses an integer, and returns refusal for anything else or anything lower.
func IntAtLeast(arg []byte, low int64, refusal Error) (int64, error) {
	value, ok := resp.ParseInt(arg)
	if !ok || value < low {
		return 0, refusal
	}
	return value, nil
}

// Float parses what C's strtod takes whole, but for NaN and for what a double cannot hold.
func Float(arg []byte) (float64, error) {
	if value, ok := resp.ParseInt(arg); ok {
		return float64(value), nil
	}
	text, exponentMarks := string(arg), "eE"
	if bytes.ContainsAny(arg, "xX") {
		if exponentMarks = "pP"; !bytes.ContainsAny(arg, exponentMarks) {
			text += "p0" // Go demands the exponent that C leaves optional
		}
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(value) || bytes.IndexByte(arg, '_') >= 0 {
		return 0, ErrNotFloat
	}
	if exponent := bytes.IndexAny(arg, exponentMarks); value == 0 && exponent > 0 && bytes.ContainsAny(arg[:exponent], "123456789") {
		return 0, ErrNotFloat // underflow
	}
	return value, nil
}

// TimeoutSeconds parses a blocking command's timeout. Zero means none.
func (c *Context) TimeoutSeconds(arg []byte) (time.Duration, error) {
	seconds, err := Float(arg)
	if err != nil {
		return 0, Error("ERR timeout is not a float or out of range")
	}
	milliseconds := math.Ceil(seconds * 1000)
	if milliseconds >= math.MaxInt64 {
		return 0, ErrTimeoutRange
	}
	return c.timeout(int64(max(milliseconds, -1)))
}

// TimeoutMilliseconds is TimeoutSeconds for a whole number of milliseconds.
func (c *Context) TimeoutMilliseconds(arg []byte) (time.Duration, error) {
	milliseconds, ok := resp.ParseInt(arg)
	if !ok {
		return 0, Error("ERR timeout is not an integer or out of range")
	}
	return c.timeout(milliseconds)
}

func (c *Context) timeout(milliseconds int64) (time.Duration, error) {
	// Well within what a Duration holds, so that adding it to a time cannot overflow.
	const century = 100 * 365 * 24 * time.Hour
	switch {
	case milliseconds < 0:
		return 0, ErrNegativeTimeout
	case milliseconds > math.MaxInt64-c.Now():
		return 0, ErrTimeoutRange
	}
	return time.Duration(min(milliseconds, century.Milliseconds())) * time.Millisecond, nil
}
