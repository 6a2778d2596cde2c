package config

import (
	"slices"
	"strings"
	"testing"
	"time"

	"baton/internal/testkit"
	"baton/internal/testkit/redistest"
)

func TestTablesAreSound(t *testing.T) {
	for _, settings := range []table{new(Server).table(), new(Sentinel).table(), new(GroupOptions).table()} {
		for i, row := range settings {
			if !slices.Contains([]trait{effective, noEffect, unsupported}, row.traits&(effective|noEffect|unsupported)) {
				t.Errorf("%s needs exactly one status", row.names)
			}
			for _, name := range row.spellings() {
				if settings.find(name) != &settings[i] {
					t.Errorf("%s is listed twice", name)
				}
			}
			if err := row.apply([]string{row.initial}, false); err != nil && !row.is(perGroup) {
				t.Errorf("%s refuses its default: %v", row.names, err)
			}
		}
	}
}

func TestGet(t *testing.T) {
	server := DefaultServer()
	expect(t, "glob", server.Get("*-READ-only", "replica-read*"), []Pair{{"replica-read-only", "yes"}, {"slave-read-only", "yes"}})
	expect(t, "exact", server.Get("Port", "key-load-delay"), []Pair{{"Port", "6379"}, {"key-load-delay", "0"}})
	expect(t, "hidden", server.Get("key-load-*", "user", "nothing"), nil)
}

func TestWithChangesAllOrNothingAndOnlyTheCopy(t *testing.T) {
	original, err := DefaultServer().With(Pair{"hz", "20"})
	testkit.Must(t, err)
	before := original.Get("*")
	changes := []Pair{{"hz", "30"}, {"save", "1 1"}, {"bind", "::1"}, {"LUA-time-limit", "9223372036854775807"}}

	changed, err := original.With(changes...)
	testkit.Must(t, err)
	expectValues(t, changed, "hz=30", "save=1 1", "bind=::1")
	expect(t, "a huge duration stays huge", changed.BusyReplyThreshold > 200*365*24*time.Hour, true)

	unchanged, err := original.With(append(changes, Pair{"tls-dh-params-file", "x"})...)
	expectError(t, err, "CONFIG SET failed (possibly related to argument 'tls-dh-params-file') - "+errUnsupported.Error())
	expect(t, "result", unchanged.Get("*"), before)
	expect(t, "original", original.Get("*"), before)
}

func TestProtectedSettings(t *testing.T) {
	for permission, want := range map[string][2]bool{"no": {false, false}, "local": {false, true}, "yes": {true, true}} {
		server := loadServer(t, "--enable-protected-configs", permission)
		_, remote := server.With(Pair{"dir", t.TempDir()})
		_, local := server.WithLocal(Pair{"dbfilename", "x"})
		expect(t, permission, [2]bool{remote == nil, local == nil}, want)
	}
}

// redisSettings returns what CONFIG GET answers, by name.
func redisSettings(t *testing.T, redis *redistest.Server, pattern string) map[string]string {
	reply := redis.Call("CONFIG", "GET", pattern)
	testkit.Must(t, reply.Err())
	return reply.Fields()
}

func TestDefaultsAreThoseOfRedis(t *testing.T) {
	redis := redistest.StartIn(t, t.TempDir())
	server := loadServer(t, append(redistest.SocketFlags(), "--repl-diskless-sync-delay", "5")...)
	for name, value := range redisSettings(t, redis, "*") {
		if name != "dir" && name != "maxclients" { // these depend on how Redis was started
			expectValues(t, server, name+"="+value)
		}
	}
}

func TestSetAnswersAsRedisDoes(t *testing.T) {
	redis := redistest.StartIn(t, t.TempDir())
	server := DefaultServer()
	compare := func(arguments ...string) {
		reply := redis.Call(append([]string{"CONFIG", "SET"}, arguments...)...)
		var pairs []Pair
		for pair := range slices.Chunk(arguments, 2) {
			pairs = append(pairs, Pair{pair[0], pair[1]})
		}
		changed, err := server.With(pairs...)
		// Some of Redis's limits are unsigned, and 7.2 has one more loglevel than 7.0.
		want := strings.Replace(reply.Text, "18446744073709551615", "9223372036854775807", 1)
		if err != nil {
			expect(t, strings.Join(arguments, " "), "ERR "+strings.TrimSuffix(err.Error(), ", nothing"), strings.TrimSuffix(want, ", nothing"))
			return
		}
		expect(t, strings.Join(arguments, " "), "OK", want)
		expectValues(t, changed, arguments[0]+"="+redisSettings(t, redis, arguments[0])[arguments[0]])
	}
	// These would make Redis listen, write files or change the system, or are checked otherwise here.
	skipped := []string{"port", "bind", "appendonly", "maxclients", "activedefrag", "oom-score-adj", "hz", "watchdog-period",
		"replica-announce-ip", "cluster-announce-hostname", "proc-title-template", "bind-source-addr",
		"tls-port", "tls-replication", "tls-cluster", "tls-protocols", "tls-ciphers", "tls-ciphersuites"}
	known := redisSettings(t, redis, "*")
	for _, row := range server.table() {
		if _, inRedis := known[row.name()]; inRedis && !row.is(unsupported) && !slices.Contains(skipped, row.name()) {
			for _, value := range []string{"-2", "0", "1", "101", "2147483648", "2MB", "x", "YES", row.initial} {
				compare(row.name(), value)
			}
		}
	}
	for _, line := range []string{
		`nothing 1`, `include x`, `timeout 1 TIMEOUT 2`, `timeout x databases 1`, `timeout 010`, `maxmemory 3k`,
		`save "1 x"`, `save "5 0 6 1"`, `save ""`, `maxmemory-clients 10%`, `maxmemory-clients 101%`,
		`notify-keyspace-events KEAm`, `notify-keyspace-events ndKg$lE`, `notify-keyspace-events g$lshzxetd`,
		`client-output-buffer-limit "a 1 1 1"`, `client-output-buffer-limit "normal 1 1 x"`,
		`client-output-buffer-limit "REPLICA 1gb 1mb 9"`, `oom-score-adj-values "1 2 9999"`,
	} {
		arguments, err := splitWords(line)
		testkit.Must(t, err)
		compare(arguments...)
	}
}
