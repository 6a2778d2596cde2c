package rdb

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"baton/internal/testkit"
)

const library = "#!lua name=one\nredis.register_function('one', function() return 1 end)"

func sample(streamEntries uint64) []item {
	stream := item{Record: named(Stream, 0, "stream"), Info: StreamInfo{
		LastID: StreamID{math.MaxUint64, 0}, MaxDeletedID: StreamID{3, 3}, EntriesAdded: 999,
		Groups: []StreamGroup{
			{Name: "idle", EntriesRead: -1},
			{Name: "workers", LastID: StreamID{6, 1}, EntriesRead: 2, Consumers: []StreamConsumer{
				{"ann", 70, 70, []PendingEntry{{StreamID{6, 1}, 60, 3}}},
				{"bob", 80, 80, []PendingEntry{{StreamID{5, 2}, 50, 1}}},
			}},
		},
	}}
	for i := range streamEntries {
		fields := texts("1", "-70000", fmt.Sprint("field", i%3), "")
		stream.Entries = append(stream.Entries, StreamEntry{StreamID{5 + i, 2 - i%3}, fields[:2+2*min(1, (i+1)%5)]})
	}
	expiring := Key{DB: 9, Name: []byte("12345"), ExpireAtMillis: 1 << 43, IdleSeconds: 77, Frequency: 9}
	return []item{
		{Record: Record{Kind: Aux, Key: Key{Name: []byte("baton-epoch")}, Value: []byte("7")}},
		{Record: Record{Kind: Function, Value: []byte(library)}},
		{Record: Record{Kind: Resize}},
		{Record: Record{Kind: String, Key: expiring, Value: bytes.Repeat([]byte("abc"), 500)}},
		{Record: named(List, 0, "list"), Texts: texts("", "-128", "32767", "-2147483648", "2147483648", "01")},
		{Record: named(Set, 9, "set"), Texts: texts("a", "\x00\xff")},
		{Record: named(Hash, 0, "hash"), Texts: texts("a", "1", "2", "b")},
		{Record: named(SortedSet, 0, "scores"), Texts: texts("a", "b"), Scores: []float64{math.Inf(1), 0.1}},
		stream,
	}
}

func sampleFile(t testing.TB, streamEntries uint64) []byte {
	file, err := encode(NewWriter, Options{Compress: true}, sample(streamEntries)...)
	testkit.Must(t, err)
	return file
}

func TestChecksumOfTheStandardInput(t *testing.T) {
	if got := updateChecksum(0, []byte("123456789")); got != 0xe9c6d914c4b8d9ca {
		t.Errorf("got %#x", got)
	}
}

func TestReadsWhatItWrote(t *testing.T) {
	want := append(sample(250), item{Record: named(Set, 1, "long"), Texts: texts(strings.Repeat("long", 50000))})
	for _, options := range []Options{{}, {Compress: true}, {NoChecksum: true}} {
		file, err := encode(NewWriter, options, want...)
		testkit.Must(t, err)
		if got, err := readFile(file); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%+v: other records came back, error %v", options, err)
		}
	}
}

func TestStopsExactlyAtTheEnd(t *testing.T) {
	file := sampleFile(t, 5)
	for _, wrap := range []func(io.Reader) io.Reader{iotest.OneByteReader, iotest.DataErrReader} {
		source := bufio.NewReader(wrap(strings.NewReader(string(file) + "*1\r\n")))
		r, err := NewReader(source)
		for err == nil {
			_, err = r.Next()
		}
		if rest, _ := io.ReadAll(source); !errors.Is(err, io.EOF) || string(rest) != "*1\r\n" || r.Offset() != int64(len(file)) {
			t.Errorf("error %v, with %q left", err, rest)
		}
	}
	// A socket would block where this source fails.
	r, err := NewReader(io.MultiReader(bytes.NewReader(file), iotest.ErrReader(errors.New("read past the end"))))
	testkit.Must(t, err)
	_, err = readAll(r)
	testkit.Must(t, err)
}

func TestNoticesEveryCutAndEveryChangedByte(t *testing.T) {
	file := sampleFile(t, 5)
	for at := headerSize; at < len(file); at++ {
		var failure *Error
		if _, err := readFile(file[:at]); !errors.Is(err, io.ErrUnexpectedEOF) || !errors.As(err, &failure) || failure.Offset != int64(at) {
			t.Fatalf("cut at %d: %v", at, err)
		}
		changed := slices.Clone(file)
		changed[at] ^= 1
		if _, err := readFile(changed); err == nil {
			t.Fatalf("a change at %d went unnoticed", at)
		}
	}
}

func malformedFiles() map[string]string {
	const header, huge = "REDIS0011", "\x80\xff\xff\xff\xff"
	return map[string]string{
		"*2\r\n$6\r\nSELECT":                                                     `not an RDB file`,
		header + "\x00\x01k" + huge:                                              `offset 17, key "k": unexpected EOF`,
		header + "\x01\x01k" + huge:                                              `key "k": unexpected EOF`,
		header + "\x13\x01k" + huge:                                              `key "k": unexpected EOF`,
		header + "\x00\x01k\xc3\x02" + huge + "\x00a":                            `compressed string is malformed`,
		header + "\x00\x01k\x81\xff\xff\xff\xff\xff\xff\xff\xff":                 `is too large`,
		header + "\x07\x01k\x81\x45\xe2\x52\x38\xdf\x91\x2c\x03":                 `key "k": data of the module type ReJSON-RL is not supported`,
		header + "\x18\x01k":                                                     `key "k": hash field expiry is not supported`,
		header + "\x40\x01k":                                                     `key "k": value type 64 is not supported`,
		header + "\xf3":                                                          `opcode 243 is not supported`,
		header + "\x03\x01k\x01\x01m\xfd":                                        `a score is not a number`,
		header + "\x10\x01k\x09\x09\x00\x00\x00\x01\x00\x01\x01\xff":             `odd number`,
		header + "\x0a\x01k\x0c\x0c\x00\x00\x00\x0a\x00\x00\x00\x01\x00\x00\x05": `ziplist is malformed`,
		header + "\x09\x01k\x04\x01\x01a\x09":                                    `zipmap is malformed`,
	}
}

func TestNamesTheCauseWithoutTrustingLengths(t *testing.T) {
	for file, want := range malformedFiles() {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := readFile([]byte(file))
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), want) || allocated > 1<<20 {
			t.Errorf("%q: error %v after allocating %d bytes, want %s", file, err, allocated, want)
		}
	}
}

func TestReadsLaterVersionsWithKnownTypes(t *testing.T) {
	const body = "\xf4\x01\x02\x03\xfd\x01\x00\x00\x00\x00\x01k\x01v\xff\x00\x00\x00\x00\x00\x00\x00\x00"
	want := []item{{Record: Record{Kind: String, Key: Key{Name: []byte("k"), ExpireAtMillis: 1000}, Value: []byte("v")}}}
	for _, header := range []string{"REDIS0013", "VALKEY080"} {
		if got, err := readFile([]byte(header + body)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, error %v", header, got, err)
		}
	}
}

func TestCallbackErrorEndsReading(t *testing.T) {
	file, err := encode(NewWriter, Options{}, item{Record: named(Set, 0, "set"), Texts: texts("a", "b")})
	testkit.Must(t, err)
	r, err := NewReader(bytes.NewReader(file))
	testkit.Must(t, err)
	_, err = r.Next()
	testkit.Must(t, err)
	repeated := errors.New("repeated member")
	first := r.ReadItems(func([]byte) error { return repeated })
	if _, again := r.Next(); !errors.Is(again, repeated) || first.Error() != `RDB offset 19, key "set": repeated member` {
		t.Errorf("got %v, then %v", first, again)
	}
}

func TestWriterReportsItsFailures(t *testing.T) {
	w := NewWriter(io.Discard, Options{})
	if w.WriteList(Key{}, 2, slices.Values(texts("only"))) == nil || w.Close() == nil {
		t.Error("a wrong count was accepted")
	}
	source, sink := io.Pipe()
	testkit.Must(t, source.Close())
	if err := NewWriter(sink, Options{}).Close(); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v from a closed sink", err)
	}
}

func TestDumpFooterIsChecked(t *testing.T) {
	payload, err := encode(NewDumpWriter, Options{}, sample(0)[3])
	testkit.Must(t, err)
	for _, bad := range [][]byte{nil, payload[2:], payload[:len(payload)-1]} {
		if _, err := NewDumpReader(bad); !errors.Is(err, ErrDumpFooter) {
			t.Errorf("%d bytes: %v", len(bad), err)
		}
	}
}

func TestCompressionRoundTrips(t *testing.T) {
	var c compressor
	rapid.Check(t, func(t *rapid.T) {
		var text []byte
		for _, part := range rapid.SliceOfN(rapid.SliceOf(rapid.Byte()), 0, 8).Draw(t, "parts") {
			text = append(text, bytes.Repeat(part, rapid.IntRange(1, 600).Draw(t, "repeats"))...)
		}
		text = append(text, text...)
		if got, err := decompress(nil, c.compress(text), len(text)); err != nil || !bytes.Equal(got, text) {
			t.Fatalf("other bytes came back, error %v", err)
		}
	})
}

func writeStrings(sink io.Writer, count int) error {
	w := NewWriter(sink, Options{Compress: true})
	name, value := []byte("key:000000000000"), []byte("a value of some thirty-two bytes")
	for range count {
		if err := w.WriteString(Key{Name: name, ExpireAtMillis: 1}, value); err != nil {
			return err
		}
	}
	return w.Close()
}

func check(source io.Reader) error {
	r, err := NewReader(source)
	for err == nil {
		_, err = r.Next()
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func TestNoAllocationPerString(t *testing.T) {
	var file bytes.Buffer
	if allocations := testing.AllocsPerRun(1, func() {
		testkit.Must(t, writeStrings(&file, 10000))
		testkit.Must(t, check(&file))
	}); allocations > 100 {
		t.Errorf("%v allocations for 10000 keys", allocations)
	}
}

func BenchmarkWriteString(b *testing.B) { testkit.Must(b, writeStrings(io.Discard, b.N)) }

func BenchmarkReadString(b *testing.B) {
	var file bytes.Buffer
	testkit.Must(b, writeStrings(&file, b.N))
	b.ResetTimer()
	testkit.Must(b, check(&file))
}
