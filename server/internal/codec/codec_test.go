package codec

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"baton/internal/config"
	"baton/internal/digest"
	"baton/internal/keyspace"
	"baton/internal/testkit"
	"baton/internal/testkit/redistest"
	"baton/rdb"
)

const sharedFiles = "../../../../shared/rdb"

// load reads a file as a primary does, leaving out what has expired.
func load(t *testing.T, file []byte) (*keyspace.Keyspace, error) {
	keys, settings := keyspace.New(16), config.DefaultServer()
	t.Cleanup(func() { testkit.Must(t, keys.Close()) })
	keys.Now = time.Now().UnixMilli()
	r, err := rdb.NewReader(bytes.NewReader(file))
	testkit.Must(t, err)
	for decoder := NewDecoder(&settings); ; {
		record, err := r.Next()
		if errors.Is(err, io.EOF) {
			return keys, nil
		} else if err != nil {
			return nil, err
		}
		if record.Kind > rdb.Stream {
			continue
		}
		value, empty, err := decoder.Value(r, record)
		if err != nil {
			return nil, err
		}
		if expiresAt := ExpiresAt(record); !empty && (expiresAt == keyspace.Never || expiresAt > keys.Now) {
			keys.Databases()[record.DB].Put(record.Name, value, expiresAt)
		}
	}
}

func save(t *testing.T, keys *keyspace.Keyspace) []byte {
	return fileOf(t, func(w *rdb.Writer) error {
		snapshot, err := keys.BeginSnapshot()
		testkit.Must(t, err)
		return snapshot.Read(new(sync.Mutex), func(item *keyspace.Item) error { return WriteItem(w, item) })
	})
}

func fileOf(t *testing.T, write func(*rdb.Writer) error) []byte {
	var file bytes.Buffer
	w := rdb.NewWriter(&file, rdb.Options{Compress: true})
	testkit.Must(t, errors.Join(write(w), w.Close()))
	return file.Bytes()
}

// describe adds to Redis's digest what that leaves out: expiry times, and all of a stream but its entries.
func describe(redis *redistest.Server) string {
	lines := []string{redis.Do("DEBUG DIGEST")}
	// The entries are listed, and an old file's count of them may be wrong.
	layout := regexp.MustCompile(`"(radix-tree-\w+|length)" \d+`)
	for _, key := range redis.Call("KEYS", "*").Items {
		line := fmt.Sprint(key, redis.Call("PEXPIRETIME", key.Text), redis.Call("XINFO", "STREAM", key.Text, "FULL", "COUNT", "0"))
		lines = append(lines, layout.ReplaceAllString(line, ""))
	}
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

func sharedPaths(t *testing.T, pattern string) []string {
	paths, _ := filepath.Glob(filepath.Join(sharedFiles, pattern))
	if len(paths) == 0 {
		testkit.Missing(t, sharedFiles)
	}
	return paths
}

func contentOf(t *testing.T, path string) []byte {
	file, err := os.ReadFile(path)
	testkit.Must(t, err)
	return file
}

func TestFilesHoldWhatRedisFindsAndSurviveSaving(t *testing.T) {
	redis := redistest.Start(t)
	for _, path := range sharedPaths(t, "*.rdb") {
		redis.Do("FUNCTION FLUSH")
		redis.Load(contentOf(t, strings.Replace(path, "-v11", "-v10", 1)))
		want := describe(redis)
		keys, err := load(t, contentOf(t, path))
		testkit.Must(t, err)
		if got, want := digest.Keyspace(keys), redis.Call("DEBUG", "DIGEST").Text; got != want {
			t.Errorf("%s has the digest %s, and %s in Redis", path, got, want)
		}
		redis.Load(save(t, keys))
		// The two all-types files were made at different times.
		if got := describe(redis); got != want && !strings.Contains(path, "-v11") {
			t.Errorf("%s, saved again, holds\n%.2000s\nwant\n%.2000s", path, got, want)
		}
	}
}

func TestNewerFilesLoad(t *testing.T) {
	for _, path := range sharedPaths(t, "newer/*.rdb") {
		keys, err := load(t, contentOf(t, path))
		if strings.HasSuffix(path, "_hfe.rdb") && errors.Is(err, rdb.ErrUnsupported) {
			continue
		}
		testkit.Must(t, err)
		again, err := load(t, save(t, keys))
		testkit.Must(t, err)
		if digest.Keyspace(again) != digest.Keyspace(keys) {
			t.Errorf("%s changed by saving", path)
		}
	}
}

func TestExpiryAtOrBefore1970StaysInThePast(t *testing.T) {
	for _, expiresAt := range []int64{0, -1, -5} {
		keys, err := load(t, fileOf(t, func(w *rdb.Writer) error {
			return WriteItem(w, &keyspace.Item{Key: []byte("k"), Value: keyspace.StringValue(nil), ExpiresAt: expiresAt})
		}))
		if err != nil || keys.Databases()[0].Len() != 0 {
			t.Errorf("a key that expired at %d came back; error: %v", expiresAt, err)
		}
	}
}

// repeating yields count numbers and then the first again, with the same partner each.
func repeating[Partner any](count int, partner Partner) func(func([]byte, Partner) bool) {
	return func(yield func([]byte, Partner) bool) {
		for i := range count + 1 {
			yield(fmt.Append(nil, i%count), partner)
		}
	}
}

func TestRepeatedElementsAreRefused(t *testing.T) {
	key := rdb.Key{Name: []byte("k")}
	for _, count := range []int{1, 1000} {
		members := func(yield func([]byte) bool) {
			repeating(count, 0)(func(member []byte, _ int) bool { return yield(member) })
		}
		for kind, write := range map[string]func(*rdb.Writer) error{
			"set":  func(w *rdb.Writer) error { return w.WriteSet(key, count+1, members) },
			"hash": func(w *rdb.Writer) error { return w.WriteHash(key, count+1, repeating(count, []byte("v"))) },
			"zset": func(w *rdb.Writer) error { return w.WriteSortedSet(key, count+1, repeating(count, 1.5)) },
		} {
			if _, err := load(t, fileOf(t, write)); !strings.HasSuffix(fmt.Sprint(err), `key "k": the element "0" is there twice`) {
				t.Errorf("a %s of %d: %v", kind, count, err)
			}
		}
	}
}

func TestSmallValuesDecodeWithoutAllocating(t *testing.T) {
	const runs = 100
	session := newSession(t)
	session.Play("SET string text\nSADD integers 1 2 3\nSADD set a b\nHSET hash a 1 b c\nZADD zset 1 a 2.5 b")
	for _, key := range []string{"string", "integers", "set", "hash", "zset"} {
		entry := session.DB.Get([]byte(key))
		r, err := rdb.NewReader(bytes.NewReader(fileOf(t, func(w *rdb.Writer) error {
			for range runs + 1 {
				testkit.Must(t, write(w, rdb.Key{Name: entry.Key()}, entry.Value()))
			}
			return nil
		})))
		testkit.Must(t, err)
		decoder := NewDecoder(&session.Settings)
		allocations := testing.AllocsPerRun(runs, func() {
			record, err := r.Next()
			testkit.Must(t, err)
			_, _, err = decoder.Value(r, record)
			testkit.Must(t, err)
		})
		if allocations > 0 {
			t.Errorf("%s: %v allocations", key, allocations)
		}
	}
}
