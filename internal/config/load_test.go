package config

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"baton/internal/testkit"
)

func writeFile(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	testkit.Must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func contentOf(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	testkit.Must(t, err)
	return string(data)
}

func loadServer(t testing.TB, arguments ...string) Server {
	t.Helper()
	server, _, err := LoadServer(Source{Arguments: arguments})
	testkit.Must(t, err)
	return server
}

func expect[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func expectError(t testing.TB, err error, ending string) {
	t.Helper()
	if err == nil || !strings.HasSuffix(err.Error(), ending) {
		t.Errorf("got the error %v\nwant one ending in %s", err, ending)
	}
}

// expectValues takes lines of the form "name=value".
func expectValues(t testing.TB, server Server, lines ...string) {
	t.Helper()
	for _, line := range lines {
		name, value, _ := strings.Cut(line, "=")
		expect(t, name, server.Get(name), []Pair{{name, value}})
	}
}

func TestEveryWayOfSavingAFileLoadsTheSame(t *testing.T) {
	want := DefaultServer()
	want.Port, want.Bind, want.ReplicaOf = 6380, []string{"127.0.0.1", "-::1"}, Address{"10.0.0.1", 6379}
	want.Save = []SaveRule{{900 * time.Second, 1}, {300 * time.Second, 10}}
	want.DBFilename, want.AppendOnly = "my dump.rdb", true
	want.MaxMemoryBytes, want.MaxMemoryPolicy = 1<<30, AllKeysLRU
	want.NotifyKeyspaceEvents = EventKeyspace | EventKeyevent | EventExpired
	want.ClientOutputBufferLimit.PubSub = OutputBufferLimit{1e6, 1e3, 5 * time.Second}
	want.stored = map[string]string{"hz": "20"}

	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) func(string) string {
		return func(text string) string {
			encoded, err := unicode.UTF16(order, mark).NewEncoder().String(text)
			testkit.Must(t, err)
			return encoded
		}
	}
	variants := map[string]func(string) string{
		"clean":           strings.Clone,
		"byte-order mark": func(text string) string { return "\ufeff" + text },
		"CRLF":            strings.NewReplacer("\n", "\r\n").Replace,
		"CR":              strings.NewReplacer("\n", "\r").Replace,
		"trailing spaces": strings.NewReplacer("\n", " \t\n").Replace,
		"no last newline": strings.TrimSpace,
		"tabs":            strings.NewReplacer("port ", "port\t", ": ", ":\t", "  - ", "\t- ").Replace,
		"capitals":        strings.NewReplacer("maxmemory", "MaxMemory", "gb", "GB", "lru", "LRU", "yes", "YES", "true", "True").Replace,
		"UTF-16LE":        utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":        utf16(unicode.BigEndian, unicode.UseBOM),
		"unmarked UTF-16": utf16(unicode.LittleEndian, unicode.IgnoreBOM),
	}
	for _, name := range []string{"server.conf", "server.yaml"} {
		for variant, change := range variants {
			want.File = writeFile(t, name, change(contentOf(t, filepath.Join("testdata", name))))
			expect(t, name+" with "+variant, loadServer(t, want.File), want)
		}
	}
}

func TestYAMLIndentedWithTabsAndSpaces(t *testing.T) {
	for _, text := range []string{
		"sentinel:\n  peers:\n    - a:1\n    - b:2\n\tannounce-port: 3",
		"sentinel:\n  peers:\n    - a:1\n\t- b:2\n  announce-port: 3",
		"sentinel:\n    peers:\n\t\t- a:1\n        - b:2\n\tannounce-port: 3",
		"sentinel:\n    peers:\n        - a:1\n\t- b:2\n    announce-port: 3",
	} {
		sentinel := loadSentinel(t, writeFile(t, "a.yaml", text))
		expect(t, text, append(sentinel.Peers, Address{Port: sentinel.AnnouncePort}), []Address{{"a", 1}, {"b", 2}, {"", 3}})
	}
}

func TestFlags(t *testing.T) {
	for line, want := range map[string]string{
		`--replicaof 127.0.0.1 6379`:              "replicaof=127.0.0.1 6379",
		`--replicaof "127.0.0.1 6379"`:            "replicaof=127.0.0.1 6379",
		`--replicaof=127.0.0.1 6379`:              "replicaof=127.0.0.1 6379",
		`--slaveof a 1 --replicaof NO ONE`:        "replicaof=",
		`--save ""`:                               "save=",
		`--save=`:                                 "save=",
		`--save --port 1`:                         "save=",
		`--save 1 2 --save "3 4"`:                 "save=1 2 3 4",
		`--save 1 2 --save "" --save 3 4`:         "save=3 4",
		`--port 1 --PORT=2`:                       "port=2",
		`"--port 3"`:                              "port=3",
		`--list-max-ziplist-size -3`:              "list-max-listpack-size=-3",
		`--dbfilename=a=b`:                        "dbfilename=a=b",
		`--maxmemory 010`:                         "maxmemory=10",
		`--daemonize no --requirepass "" --hz 50`: "hz=50",
	} {
		arguments, err := splitWords(line)
		testkit.Must(t, err)
		expectValues(t, loadServer(t, arguments...), want)
	}
}

func TestFlagsOverrideVariablesWhichOverrideTheFile(t *testing.T) {
	file := writeFile(t, "a.conf", "port 1\ntimeout 1\nmaxclients 1\nslave-priority 1\nsave 1 1\ndaemonize yes\n"+
		"client-output-buffer-limit normal 1 1 1 replica 1 1 1 pubsub 1 1 1\n")
	for variable, value := range map[string]string{
		"PORT": "2", "TIMEOUT": "2", "REPLICA_PRIORITY": "2", "SAVE": "", "MAXMEMORY": "1k", "APPENDONLY": "yes",
		"CLIENT_OUTPUT_BUFFER_LIMIT": "normal 2 2 2 pubsub 2 2 2", "PROT": "2",
	} {
		t.Setenv("BATON_"+variable, value)
	}
	arguments := []string{file, "--port", "3", "--daemonize", "no", "--client-output-buffer-limit", "normal 3 3 3"}
	server, notices, err := LoadServer(Source{arguments, true})
	testkit.Must(t, err)
	expectValues(t, server, "port=3", "timeout=2", "maxclients=1", "replica-priority=2", "save=", "maxmemory=1000",
		"appendonly=yes", "client-output-buffer-limit=normal 3 3 3 slave 1 1 1 pubsub 2 2 2")
	expect(t, "notice", slices.Contains(notices, `the variable "BATON_PROT" names no setting and is ignored`), true)
	expectValues(t, loadServer(t, arguments...), "timeout=1")
}

func TestVariablesThatNobodyMeant(t *testing.T) {
	t.Setenv("BATON_PORT", "tcp://10.0.0.1:7000")
	t.Setenv("BATON_REQUIREPASS", "")
	server, _, err := LoadServer(Source{UseEnvironment: true})
	testkit.Must(t, err)
	expect(t, "port", server.Port, 6379)
	_, _, err = LoadServer(Source{[]string{writeFile(t, "a.conf", "loadmodule x")}, true})
	expectError(t, err, "a.conf:1: loadmodule: "+errUnsupported.Error())

	t.Setenv("BATON_TIMEOUT", "soon")
	_, _, err = LoadServer(Source{UseEnvironment: true})
	expectError(t, err, "BATON_TIMEOUT: timeout: argument couldn't be parsed into an integer")
}

func TestBadFilesNameLineAndCause(t *testing.T) {
	for _, test := range []struct{ name, text, ending string }{
		{"a.conf", "# x\n\nprot 1", `a.conf:3: unknown directive "prot"; did you mean "port"?`},
		{"a.conf", "max_memory 1", `unknown directive "max_memory"; did you mean "maxmemory"?`},
		{"a.conf", "zzzzzzzz 1", `a.conf:1: unknown directive "zzzzzzzz"`},
		{"a.conf", "sentinel monitor a b 1 1", "it is for `baton sentinel`"},
		{"a.conf", "port 1\r\nport x\r\n", "a.conf:2: port: argument couldn't be parsed into an integer"},
		{"a.conf", "port", "a.conf:1: port: wrong number of arguments"},
		{"a.conf", "port 1 # mine", "wrong number of arguments (a comment needs a line of its own)"},
		{"a.conf", `requirepass "hunter2`, "a.conf:1: unbalanced quotes"},
		{"a.conf", "requirepass hunter2 x", "a.conf:1: requirepass: wrong number of arguments"},
		{"a.conf", "rename-command config hunter2", "rename-command: this version of Baton does not support it"},
		{"a.conf", `rename-command CONFIG ""`, "rename-command: this version of Baton does not support it"},
		{"a.conf", "socket-mark-id 1", `does not support it: only "0" is accepted`},
		{"a.conf", "maxmemory 9999999999gb", "maxmemory: argument must be a memory value"},
		{"a.conf", "dir /no/such/folder", "a.conf:1: dir: No such file or directory"},
		{"a.conf", "dbfilename ../x", "dbfilename can't be a path, just a filename"},
		{"a.conf", "replicaof a 0", `the port "0" is not a number from 1 to 65535`},
		{"a.conf", "bind 10.0.0.1,10.0.0.2", `"10.0.0.1,10.0.0.2" is not a host name or an IP address`},
		{"a.conf", "include nothing.conf", "a.conf:1: include: open nothing.conf: no such file or directory"},
		{"a.conf", "include a.conf", "nested more than 16 deep; does a file include itself?"},
		{"a.conf", "port 1\x00", "not a text file in UTF-8 or UTF-16"},
		{"a.conf", strings.Repeat("#", maxFileBytes+1), "a config file has at most 4194304 bytes"},
		{"a.conf", strings.Repeat("port 1\n", maxDirectives+1), "more than 20000 directives"},
		{"a.yaml", "port: 1\ntimeuot: 1", `a.yaml:2: unknown directive "timeuot"; did you mean "timeout"?`},
		{"a.yaml", "timeout: 010", "a.yaml:1: timeout: argument couldn't be parsed into an integer"},
		{"a.yaml", "save:\n - 1 1\n - 2", "a.yaml:3: save: Invalid save parameters"},
		{"a.yaml", "port: {a: 1}", "a.yaml:1: port: expected a value or a list of values"},
		{"a.yaml", "port: 1\n# caf\xe9", "a.yaml:2: not valid UTF-8; save the file as UTF-8"},
		{"a.yaml", "port 1", "a.yaml:1: expected lines of the form `name: value`"},
		{"a.yaml", "port: 1\n---\nrequirepass: x", "more than one YAML document"},
	} {
		_, _, err := LoadServer(Source{Arguments: []string{writeFile(t, test.name, test.text)}})
		expectError(t, err, test.ending)
	}
}

func TestBadCommandLines(t *testing.T) {
	for line, ending := range map[string]string{
		"--prot 1":        `command line: unknown directive "prot"; did you mean "port"?`,
		"--port":          "command line: port: wrong number of arguments",
		"a.conf port 1":   "settings take the form --name value",
		"/no/such/a.conf": "cannot read the config file: open /no/such/a.conf: no such file or directory",
	} {
		_, _, err := LoadServer(Source{Arguments: strings.Fields(line)})
		expectError(t, err, ending)
	}
}

func TestIncludeAndRelativePaths(t *testing.T) {
	main := writeFile(t, "main.conf", "port 1\ntimeout 1\ninclude part-*\ninclude none-*\ntimeout 3\ndir .\nlogfile x.log")
	folder := filepath.Dir(main)
	testkit.Must(t, os.WriteFile(filepath.Join(folder, "part-1.conf"), []byte("port 2\ntimeout 2\nmaxclients 2"), 0o600))
	testkit.Must(t, os.WriteFile(filepath.Join(folder, "part-2.yaml"), []byte("maxclients: 4"), 0o600))
	expectValues(t, loadServer(t, main), "port=2", "timeout=3", "maxclients=4")

	t.Chdir(folder)
	server := loadServer(t, "main.conf")
	expect(t, "paths", []string{server.File, server.Dir, server.InDir(server.LogFile)}, []string{main, folder, filepath.Join(folder, "x.log")})
}

func TestOneNoticeForEachSettingWithNoEffect(t *testing.T) {
	file := writeFile(t, "a.conf", "hz 5\nport 1\nhz 6\n")
	_, notices, err := LoadServer(Source{Arguments: []string{file, "--io-threads", "4"}})
	testkit.Must(t, err)
	expect(t, "notices", notices, []string{file + ":1: hz has no effect here", "command line: io-threads has no effect here"})
}
