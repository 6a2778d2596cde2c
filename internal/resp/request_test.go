package resp

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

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
		if got, err := readAll(source, DefaultLimits()); got != want || !errors.Is(err, io.EOF) {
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
		if _, err := readAll(strings.NewReader(input), DefaultLimits()); !errors.Is(err, want) {
			t.Errorf("%.30q gave %v, want %v", input, err, want)
		}
	}
}

func TestBufferLimit(t *testing.T) {
	input := "*1\r\n$900000\r\n" + strings.Repeat("x", 800_000)
	_, err := readAll(strings.NewReader(input), Limits{BulkBytes: 1 << 20, BufferBytes: 100_000})
	if !errors.Is(err, ErrBufferLimit) {
		t.Fatalf("got %v", err)
	}
}

func TestRequestsSurviveFillUntilRelease(t *testing.T) {
	source := strings.NewReader("*1\r\n$5\r\nfirst\r\n" + strings.Repeat("*1\r\n$4\r\nPING\r\n", 5000))
	reader := RequestReader{Limits: DefaultLimits()}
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

func FuzzRequestReader(f *testing.F) {
	for _, seed := range []string{"*1\r\n$4\r\nPING\r\n", "*1\r\n$-2\r\n", "get 'a'\n", "*1\r\n\r\n", "$3 abc\r\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input string) {
		whole, _ := readAll(strings.NewReader(input), DefaultLimits())
		pieces, _ := readAll(iotest.OneByteReader(strings.NewReader(input)), DefaultLimits())
		if whole != pieces {
			t.Fatalf("whole: %s, in pieces: %s", whole, pieces)
		}
	})
}
