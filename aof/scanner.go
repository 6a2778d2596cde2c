package aof

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"baton/internal/resp"
)

// scanner cuts a file into commands and annotations. It is stricter than a server's parser,
// and tells a file that ends early (ErrTorn) from one that is wrong (ErrDamaged).
type scanner struct {
	source *bufio.Reader
	// offset is the next byte of source. From end on the file has only zeros, which source may hold.
	offset, end int64

	// text holds the arguments of the items scanned since reset, and ends where each one stops.
	text []byte
	ends []int
	args [][]byte
	// overrun says that an argument claimed more bytes than the file has left.
	overrun bool
}

// item is a command, or an annotation with its text as the one argument.
type item struct {
	offset, size int64
	isAnnotation bool
	// firstArg and lastArg bound its arguments in the scanner's ends.
	firstArg, lastArg int
}

func (s *scanner) reset() { s.text, s.ends = s.text[:0], append(s.ends[:0], 0) }

// arguments returns an item's arguments, valid until the next call.
func (s *scanner) arguments(it item) [][]byte {
	s.args = s.args[:0]
	for i := it.firstArg; i < it.lastArg; i++ {
		s.args = append(s.args, s.text[s.ends[i-1]:s.ends[i]:s.ends[i]])
	}
	return s.args
}

// is reports whether an item is the named command, with no arguments.
func (s *scanner) is(it item, name string) bool {
	return !it.isAnnotation && it.lastArg == it.firstArg+1 &&
		bytes.EqualFold(s.text[s.ends[it.firstArg-1]:s.ends[it.firstArg]], []byte(name))
}

func (s *scanner) next() (item, error) {
	it := item{offset: s.offset, firstArg: len(s.ends)}
	line, err := s.line("*#")
	switch {
	case err != nil:
	case line[0] == '#':
		it.isAnnotation = true
		s.text = append(s.text, bytes.TrimRight(line[1:], "\r\n")...)
		s.ends = append(s.ends, len(s.text))
	default:
		err = s.command(line)
	}
	it.size, it.lastArg = s.offset-it.offset, len(s.ends)
	return it, err
}

// line reads a line that must begin with one of the given bytes.
func (s *scanner) line(starts string) ([]byte, error) {
	line, err := s.source.ReadSlice('\n')
	line = line[:min(int64(len(line)), s.end-s.offset)]
	s.offset += int64(len(line))
	switch {
	case err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull):
		return nil, err
	case len(line) > 0 && line[0] != starts[0] && line[0] != starts[len(starts)-1]:
		return nil, fmt.Errorf("%w: expected %q, found %.20q", ErrDamaged, starts[0], line)
	case err == nil:
		return line, nil
	case s.offset < s.end:
		return nil, fmt.Errorf("%w: a line does not end", ErrDamaged)
	}
	return nil, ErrTorn
}

func parseLength(line []byte, least, most int64) (int64, error) {
	digits, ended := bytes.CutSuffix(line[1:], []byte("\r\n"))
	if length, ok := resp.ParseInt(digits); ended && ok && length >= least && length <= most {
		return length, nil
	}
	return 0, fmt.Errorf("%w: bad length %.30q", ErrDamaged, line)
}

func (s *scanner) command(header []byte) error {
	count, err := parseLength(header, 1, math.MaxInt32)
	for ; count > 0 && err == nil; count-- {
		err = s.argument()
	}
	return err
}

func (s *scanner) argument() error {
	line, err := s.line("$")
	if err != nil {
		return err
	}
	length, err := parseLength(line, 0, math.MaxUint32)
	if err != nil {
		return err
	}
	if s.overrun = length+2 > s.end-s.offset; s.overrun {
		return ErrTorn
	}
	start, end := len(s.text), len(s.text)+int(length)
	s.text = slices.Grow(s.text, int(length)+2)[:end+2]
	count, err := io.ReadFull(s.source, s.text[start:])
	if s.offset += int64(count); err != nil {
		return err
	}
	if string(s.text[end:]) != "\r\n" {
		return fmt.Errorf("%w: an argument is not as long as it claims", ErrDamaged)
	}
	s.text, s.ends = s.text[:end], append(s.ends, end)
	return nil
}

// explainOverrun decides why an argument runs past the end. If whole commands lie in it and finish
// the file, its length was damaged, and to cut there would drop them. It uses up the scanner.
func (s *scanner) explainOverrun() error {
	sawCommand := false
	for s.offset < s.end {
		s.reset()
		switch it, err := s.next(); {
		case err == nil:
			sawCommand = sawCommand || !it.isAnnotation
		case errors.Is(err, ErrDamaged):
			sawCommand = false
		default:
			return err
		}
	}
	if sawCommand {
		return fmt.Errorf("%w: an argument's length reaches over the commands that follow it", ErrDamaged)
	}
	return ErrTorn
}
