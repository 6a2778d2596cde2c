package resp

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// Kind is the type of a reply, named by its first byte.
type Kind byte

// The kinds of reply. RESP2's two nulls are read as Null.
const (
	Status    Kind = '+'
	Error     Kind = '-'
	Integer   Kind = ':'
	Bulk      Kind = '$'
	Array     Kind = '*'
	Null      Kind = '_'
	Boolean   Kind = '#'
	Double    Kind = ','
	BigNumber Kind = '('
	Verbatim  Kind = '='
	Map       Kind = '%'
	Set       Kind = '~'
	Push      Kind = '>'
)

const (
	maxReplyDepth     = 128
	maxReplyBulkBytes = 1 << 32
)

// Value is a decoded reply.
type Value struct {
	Kind Kind
	// Text holds every scalar as it was sent.
	Text string
	// Int holds an Integer, and a Boolean as 1 or 0.
	Int int64
	// Items holds an aggregate's elements; a Map's keys and values alternate.
	Items []Value
}

// ReplyError is an error that the other side sent; its first word is the code.
type ReplyError string

func (e ReplyError) Error() string { return string(e) }

// Err returns a ReplyError if the value is an error reply.
func (v Value) Err() error {
	if v.Kind == Error {
		return ReplyError(v.Text)
	}
	return nil
}

// String renders the value on one line: +OK, -ERR why, 7, "text", nil, [array], {map}, ~[set], >[push].
func (v Value) String() string {
	items := make([]string, len(v.Items))
	for i, item := range v.Items {
		items[i] = item.String()
	}
	joined := strings.Join(items, " ")
	switch v.Kind {
	case Integer:
		return v.Text
	case Bulk:
		return strconv.Quote(v.Text)
	case Null:
		return "nil"
	case Array:
		return "[" + joined + "]"
	case Map:
		return "{" + joined + "}"
	case Set, Push:
		return string(v.Kind) + "[" + joined + "]"
	default:
		return string(v.Kind) + v.Text
	}
}

// ReadValue reads one reply. Memory follows the bytes received, never a length that was claimed.
func ReadValue(source *bufio.Reader) (Value, error) { return readValue(source, 0) }

func readValue(source *bufio.Reader, depth int) (Value, error) {
	line, err := readLine(source)
	if err != nil {
		return Value{}, err
	}
	kind, text := Kind(line[0]), line[1:]
	number, isNumber := ParseInt(text)
	switch {
	case kind == Status || kind == Error || kind == Double || kind == BigNumber:
		return Value{Kind: kind, Text: string(text)}, nil
	case kind == Boolean:
		return Value{Kind: kind, Text: string(text), Int: int64(bytes.Count(text, []byte{'t'}))}, nil
	case kind == Null || (number == -1 && (kind == Bulk || kind == Array)):
		return Value{Kind: Null}, nil
	case kind == Integer && isNumber:
		return Value{Kind: kind, Text: string(text), Int: number}, nil
	case !isNumber || number < 0 || number > maxReplyBulkBytes || depth > maxReplyDepth:
	case kind == Bulk || kind == Verbatim:
		return readBulk(source, kind, number)
	case kind == Map:
		return readItems(source, kind, 2*number, depth)
	case kind == Array || kind == Set || kind == Push:
		return readItems(source, kind, number, depth)
	}
	return Value{}, ProtocolError(fmt.Sprintf("unexpected reply %.40q", line))
}

// readLine passes over the blank lines with which a primary keeps a link alive before a snapshot.
func readLine(source *bufio.Reader) ([]byte, error) {
	var line []byte
	for len(line) <= MaxInlineBytes {
		part, err := source.ReadSlice('\n')
		line = append(line, part...)
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		if err != nil {
			return nil, err
		}
		if line = bytes.TrimRight(line, "\r\n"); len(line) > 0 {
			return line, nil
		}
	}
	return nil, ProtocolError("too big reply line")
}

func readBulk(source *bufio.Reader, kind Kind, length int64) (Value, error) {
	var text strings.Builder
	for missing := length; missing > 0; {
		part, err := source.Peek(int(min(missing, int64(source.Size()))))
		if err != nil {
			return Value{}, fmt.Errorf("%w: %w", io.ErrUnexpectedEOF, err)
		}
		text.Write(part)
		taken, _ := source.Discard(len(part))
		missing -= int64(taken)
	}
	_, err := source.Discard(len("\r\n"))
	return Value{Kind: kind, Text: text.String()}, err
}

func readItems(source *bufio.Reader, kind Kind, count int64, depth int) (Value, error) {
	value := Value{Kind: kind}
	for range count {
		item, err := readValue(source, depth+1)
		if err != nil {
			return Value{}, err
		}
		value.Items = append(value.Items, item)
	}
	return value, nil
}

// Fields returns a map, or an array of names and values, by name.
func (v Value) Fields() map[string]string {
	fields := map[string]string{}
	for i := 0; i+1 < len(v.Items); i += 2 {
		fields[v.Items[i].Text] = v.Items[i+1].Text
	}
	return fields
}

// InfoFields returns the name:value lines of INFO's text, by name.
func InfoFields(text string) map[string]string {
	fields := map[string]string{}
	for line := range strings.Lines(text) {
		if name, value, found := strings.Cut(strings.TrimRight(line, "\r\n"), ":"); found {
			fields[name] = value
		}
	}
	return fields
}
