package command

import "fmt"

// Error is an error reply. Its first word is the code, such as ERR.
type Error string

func (e Error) Error() string { return string(e) }

// Errorf formats an Error.
func Errorf(format string, args ...any) error { return Error(fmt.Sprintf(format, args...)) }

// The errors that many commands share.
const (
	ErrSyntax          Error = "ERR syntax error"
	ErrWrongType       Error = "WRONGTYPE Operation against a key holding the wrong kind of value"
	ErrNoSuchKey       Error = "ERR no such key"
	ErrNotInteger      Error = "ERR value is not an integer or out of range"
	ErrNotPositive     Error = "ERR value is out of range, must be positive"
	ErrNotFloat        Error = "ERR value is not a valid float"
	ErrOverflow        Error = "ERR increment or decrement would overflow"
	ErrDatabaseIndex   Error = "ERR DB index is out of range"
	ErrNegativeTimeout Error = "ERR timeout is negative"
	ErrTimeoutRange    Error = "ERR timeout is out of range"
)

// ErrArity reports the wrong number of arguments for the command of that name.
func ErrArity(name string) error {
	return Errorf("ERR wrong number of arguments for '%s' command", name)
}
