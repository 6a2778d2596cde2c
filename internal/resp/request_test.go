package resp

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"baton/internal/testkit"
)

// defaultLimits are Redis's proto-max-bulk-len and client-query-buffer-limit.
func defaultLimits() Limits { return Limits{BulkBytes: 512 << 20, BufferBytes: 1 << 30} }

func readAll(source io.Reader, limits Limits) (string, error) {
	reader := RequestReader{Limits: limits}
	var seen strings.Builder
	for {
		request, complete, err := reader.Next()
		if complete {
			fmt.Fprintf(&seen, "%q", request.Args)
			continue
		}
		if err == nil {
			reader.Release()
			err = reader.Fill(source)
		}
		if err != nil {
			return seen.String(), err
		}
	}
}

func TestRequestsReadTheSameInAnyPieces(t *testing.T) {
	large := strings.Repeat("x", 100_000)
	input := "*2\r\n$3\r\nGET\r\n$0\r\n\r\n*0\r\n*-5\r\n\r\n$4 \"a b\"\n*1\r\n$100000\r\n" + large + "\r\nPING\r\n"
	want := `["GET" ""][][][]["$4" "a b"]["` + large + `"]["PING"]`
	for _, source := range []io.Reader{strings.NewReader(input), iotest.OneByteReader(strings.NewReader(input))} {
		if got, err := readAll(source, defaultLimits()); got != want || !errors.Is(err, io.EOF) {
			t.Errorf("read %.80s, %v", got, err)
		}
	}
}

func TestMalformedRequests(t *testing.T) {
	long := strings.Repeat("1", MaxInlineBytes+1)
	for input, want := range map[string]ProtocolError{
		"*x\r\n":                         "invalid multibulk length",
		"*3000000000\r\n":                "invalid multibulk length",
		"*1\r\n$-2\r\n":                  "invalid bulk length",
		"*1\r\n$9223372036854775807\r\n": "invalid bulk length",
		"*1\r\n$1\r\nabc\r\n":            "invalid bulk length",
		"*1\r\nfoo\r\n":                  "expected '$', got 'f'",
		"set \"a\r\n":                    "unbalanced quotes in request",
		long:                             "too big inline request",
		"*" + long:                       "too big mbulk count string",
		"*1\r\n$" + long:                 "too big bulk count string",
	} {
		if _, err := readAll(strings.NewReader(input), defaultLimits()); !errors.Is(err, want) {
			t.Errorf("%.30q gave %v, want %v", input, err, want)
		}
	}
}

func TestLimitsAreExact(t *testing.T) {
	request := func(count, size int) string {
		return string(AppendCommand(nil, slices.Repeat([]string{strings.Repeat("x", size)}, count)...))
	}
	size, stranger := int64(len(request(3, 30_000))), defaultLimits()
	stranger.Unauthenticated = true
	for _, test := range []struct {
		input  string
		limits Limits
		want   error
	}{
		{request(3, 30_000) + request(3, 30_000), Limits{BulkBytes: 30_000, BufferBytes: size}, io.EOF},
		{request(3, 30_000), Limits{BulkBytes: 30_000, BufferBytes: size - 1}, ErrBufferLimit},
		{request(3, 30_000), Limits{BulkBytes: 29_999, BufferBytes: size}, ProtocolError("invalid bulk length")},
		{request(10, 16384), stranger, io.EOF},
		{"*11\r\n", stranger, ProtocolError("unauthenticated multibulk length")},
		{"*1\r\n$16385\r\n", stranger, ProtocolError("unauthenticated bulk length")},
	} {
		if _, err := readAll(strings.NewReader(test.input), test.limits); !errors.Is(err, test.want) {
			t.Errorf("%.20q under %+v gave %v, want %v", test.input, test.limits, err, test.want)
		}
	}
}

func TestClaimedLengthsTakeNoMemory(t *testing.T) {
	reader := RequestReader{Limits: defaultLimits()}
	testkit.Must(t, reader.Fill(strings.NewReader("*2147483647\r\n$536870912\r\nx")))
	if _, complete, err := reader.Next(); complete || err != nil || reader.Capacity() > smallBufferBytes || cap(reader.args) > 0 {
		t.Fatalf("%v, with room for %d bytes and %d arguments", err, reader.Capacity(), cap(reader.args))
	}
}

func TestRequestsSurviveFillUntilRelease(t *testing.T) {
	source := strings.NewReader("*1\r\n$5\r\nfirst\r\n" + strings.Repeat("*1\r\n$4\r\nPING\r\n", 5000))
	reader := RequestReader{Limits: defaultLimits()}
	var requests []Request
	for reader.Fill(source) == nil {
		for request, complete, _ := reader.Next(); complete; request, complete, _ = reader.Next() {
			requests = append(requests, request)
		}
	}
	if len(requests) != 5001 || string(requests[0].Args[0]) != "first" {
		t.Fatalf("%d requests, the first %q", len(requests), requests[0].Args)
	}
}

// FuzzRequestReader checks that the pieces in which bytes arrive do not change what is read.
func FuzzRequestReader(f *testing.F) {
	for _, seed := range []string{
		"*1\r\n$4\r\nPING\r\n*2\r\n$3\r\nGET\r\n$10\r\n0123456789\r\n", "*1\r\n$-2\r\n", "get 'a' \"\\x00\"\n", "*1\r\n\r\n", "$3 abc\r\n",
		"*0\r\n*-1\r\n*11\r\n$16385\r\n", "*2147483647\r\n$536870912\r\n",
	} {
		f.Add(seed, uint8(1), false)
		f.Add(seed, uint8(200), true)
	}
	f.Fuzz(func(t *testing.T, input string, repeats uint8, unauthenticated bool) {
		// Repeating a short input takes the buffer through its sizes.
		input = strings.Repeat(input, max(1, min(int(repeats), 4*smallBufferBytes/(len(input)+1))))
		limits := Limits{BulkBytes: 1 << 20, BufferBytes: 2 * smallBufferBytes, Unauthenticated: unauthenticated}
		whole, wholeErr := readAll(strings.NewReader(input), limits)
		pieces, piecesErr := readAll(iotest.OneByteReader(strings.NewReader(input)), limits)
		if whole != pieces || !errors.Is(wholeErr, piecesErr) {
			t.Fatalf("whole: %s, %v; in pieces: %s, %v", whole, wholeErr, pieces, piecesErr)
		}
	})
}
