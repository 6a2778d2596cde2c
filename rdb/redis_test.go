package rdb

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/testkit/redistest"
)

const sharedFiles = "../../shared/rdb"

// redis is a real server, the judge of what a file holds.
type redis struct{ *redistest.Server }

func startRedis(t *testing.T) redis { return redis{redistest.Start(t)} }

func (r redis) do(t *testing.T, args ...string) resp.Value {
	t.Helper()
	reply := r.Call(args...)
	testkit.Must(t, reply.Err())
	return reply
}

// load returns a description of all that Redis finds in a file.
func (r redis) load(t *testing.T, file []byte) string {
	t.Helper()
	r.do(t, "FUNCTION", "FLUSH")
	r.Load(file)
	return r.describe(t)
}

func (r redis) describe(t *testing.T) string {
	var keys []string
	for _, key := range r.do(t, "KEYS", "*").Items {
		line := fmt.Sprint(key, r.do(t, "PEXPIRETIME", key.Text))
		if r.do(t, "TYPE", key.Text).Text == "stream" {
			line += r.do(t, "XINFO", "STREAM", key.Text, "FULL", "COUNT", "0").String()
		}
		keys = append(keys, regexp.MustCompile(`"radix-tree-\w+",? \d+`).ReplaceAllString(line, ""))
	}
	slices.Sort(keys)
	return fmt.Sprint(r.do(t, "DEBUG", "DIGEST"), r.do(t, "FUNCTION", "LIST", "WITHCODE"), keys)
}

func expectSame(t *testing.T, got, want string) {
	t.Helper()
	for at := 0; got != want; at += 100 {
		if at+200 > min(len(got), len(want)) || got[at:at+200] != want[at:at+200] {
			t.Fatalf("from byte %d on:\ngot  %.300s\nwant %.300s", at, got[at:], want[at:])
		}
	}
}

func sharedFile(t *testing.T, name string) []byte {
	file, err := os.ReadFile(filepath.Join(sharedFiles, name))
	if err != nil {
		testkit.Missing(t, "the RDB files in "+sharedFiles)
	}
	return file
}

func rewrite(t *testing.T, file []byte) []byte {
	items, err := readFile(file)
	testkit.Must(t, err)
	file, err = encode(NewWriter, Options{Compress: true}, items...)
	testkit.Must(t, err)
	return file
}

func TestRealFilesHoldWhatRedisFinds(t *testing.T) {
	server, version10 := startRedis(t), sharedFile(t, "all-types-v10.rdb")
	paths, _ := filepath.Glob(sharedFiles + "/*.rdb")
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			file := sharedFile(t, filepath.Base(path))
			got := server.load(t, rewrite(t, file))
			switch filepath.Base(path) {
			case "all-types-v11.rdb":
				deliveryTimes := regexp.MustCompile(`17975\d{8}`)
				expectSame(t, deliveryTimes.ReplaceAllString(got, ""), deliveryTimes.ReplaceAllString(server.load(t, version10), ""))
			case "stream_listpacks_1.rdb":
				// One stream has 118 entries and claims 120, which Redis repeats.
				expectSame(t, got, strings.Replace(server.load(t, file), `"length" 120`, `"length" 118`, 1))
			default:
				expectSame(t, got, server.load(t, file))
			}
		})
	}
}

func TestNewerFiles(t *testing.T) {
	server := startRedis(t)
	for name, want := range map[string]string{
		"expiration": `"noexpire"`, "function": `"mylib"`, "set_listpack": `"s"`, "stream_listoacks_3": `"OConnor"`, "tree": `"abba"`,
	} {
		if got := server.load(t, rewrite(t, sharedFile(t, "newer/"+name+".rdb"))); !strings.Contains(got, want) {
			t.Errorf("%s holds %s, without %s", name, got, want)
		}
	}
	for name, key := range map[string]string{"hash_with_hfe": "hash-hfe", "valkey_hash2_with_hfe": "hash2-hfe"} {
		_, err := readFile(sharedFile(t, "newer/"+name+".rdb"))
		if !errors.Is(err, ErrUnsupported) || !strings.Contains(err.Error(), key+`": hash field expiry`) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestRedisLoadsWhatIsWritten(t *testing.T) {
	server := startRedis(t)
	got := server.load(t, sampleFile(t, 250))
	if !strings.Contains(got, `"bob"`) || server.do(t, "XLEN", "stream").Int != 250 || server.do(t, "FCALL", "one", "0").Int != 1 {
		t.Errorf("Redis found %.1000s", got)
	}
	// Walking backwards relies on the element counts that end stream entries.
	if entries := server.do(t, "XREVRANGE", "stream", "+", "-").Items; len(entries) != 250 {
		t.Errorf("%d entries backwards", len(entries))
	}
	if output, err := exec.Command(testkit.Program(t, "redis-check-rdb"), filepath.Join(server.Dir(), "dump.rdb")).CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, output)
	}
}

func TestDumpPayloadsGoBothWays(t *testing.T) {
	server := startRedis(t)
	want := server.load(t, sampleFile(t, 250))
	recode := func(payload resp.Value) string {
		r, err := NewDumpReader([]byte(payload.Text))
		testkit.Must(t, err)
		items, err := readAll(r)
		testkit.Must(t, err)
		recoded, err := encode(NewDumpWriter, Options{Compress: true}, items...)
		testkit.Must(t, err)
		return string(recoded)
	}
	for _, key := range server.do(t, "KEYS", "*").Items {
		server.do(t, "RESTORE", key.Text, "0", recode(server.do(t, "DUMP", key.Text)), "REPLACE")
	}
	server.do(t, "FUNCTION", "RESTORE", recode(server.do(t, "FUNCTION", "DUMP")), "FLUSH")
	expectSame(t, server.describe(t), want)
}
