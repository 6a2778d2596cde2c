package integration

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/testkit/talk"
	"baton/internal/words"
	"baton/server"
)

// fuzzedKeys fills the keys that dataCommands names: the first of each type packed, the second not.
const fuzzedKeys = `
	FLUSHALL
	FUNCTION FLUSH
	MSET str1 7 str2 abcdefgh
	PFADD hll1 a b c
	RPUSH list1 a b 1
	RPUSH list2 a b c d 1 2 -5 a b c
	SADD set1 1 2
	SADD set2 a b c d 1 2
	HSET hash1 a 1
	HSET hash2 a 1 b 2.5 c x d 4 1 5
	ZADD zset1 1 a 2 b
	ZADD zset2 1 a 2 b 2 c inf d -1.5 1
	GEOADD geo1 10.5 13 a 13 20 b -2.25 10.5 c
	XADD stream1 3-1 a 1
	XADD stream1 10-0 a 2
	XADD stream1 25-1 b 3
	XGROUP CREATE stream1 g 0
	XREADGROUP GROUP g c COUNT 2 STREAMS stream1 >`

// otherCommands are seeds for what dataCommands leaves out, one script to a line.
const otherCommands = `
	HELLO 3 SETNAME a; SRANDMEMBER set2 -3; HRANDFIELD hash2 -3 WITHVALUES; ZRANDMEMBER zset2 -3 WITHSCORES; SPOP set2 2
	CLIENT TRACKING ON BCAST PREFIX s NOLOOP; CLIENT TRACKINGINFO; CLIENT SETINFO lib-name x; CLIENT REPLY SKIP; GET str1; RESET
	CLIENT TRACKING ON REDIRECT 1 OPTIN; CLIENT CACHING YES; CLIENT INFO; CLIENT NO-TOUCH ON; AUTH a b; ECHO a; PING a; QUIT
	WATCH str1 str2; MULTI; INCR str1; BLPOP none 1; WAIT 1 1; EXEC; WAITAOF 0 0 1; WAIT 1 1
	SUBSCRIBE a b; PSUBSCRIBE *a[b-c]; SSUBSCRIBE a; UNSUBSCRIBE a; RESET; PUBLISH a b; PUBSUB CHANNELS *; PUBSUB NUMSUB a
	COMMAND GETKEYS EVAL a 1 b; COMMAND GETKEYSANDFLAGS ZUNIONSTORE a 2 b c; COMMAND GETKEYS XREAD STREAMS a 0; COMMAND DOCS get
	COMMAND GETKEYS SORT a STORE b; COMMAND GETKEYS LMPOP 1 a LEFT; COMMAND LIST FILTERBY PATTERN z*; INFO keyspace; LOLWUT VERSION 5
	SORT list2 BY hash*->a GET str* LIMIT 1 3; LCS str1 str2 IDX MINMATCHLEN 1; BITCOUNT str2 1 9 BIT; BITFIELD str2 GET u8 #1
	SCAN 0 TYPE set COUNT 2; SSCAN set2 0 MATCH * COUNT 2; HSCAN hash2 1; ZSCAN zset2 1; MEMORY USAGE list2 SAMPLES 1
	GEOSEARCH geo1 FROMLONLAT 10 10 BYRADIUS 5000 km ASC COUNT 2 ANY WITHCOORD; GEORADIUS geo1 10 10 5000 km COUNT 1 STOREDIST geo2
	XADD stream1 MAXLEN ~ 1 LIMIT 5 * a 1; XADD stream2 5-* a 1; XSETID stream2 9-0 ENTRIESADDED 5 MAXDELETEDID 7-0; XINFO STREAM stream2
	XCLAIM stream1 g d 0 3-1 25-1 IDLE 5 TIME 5 RETRYCOUNT 2 FORCE LASTID 30; XPENDING stream1 g IDLE 0 - + 5 d; XINFO CONSUMERS stream1 g
	XGROUP CREATE stream1 h 10 ENTRIESREAD 2; XGROUP SETID stream1 g 0 ENTRIESREAD 0; XINFO STREAM stream1 FULL COUNT 2; XREAD BLOCK 1 STREAMS stream1 $
	EVAL "return {string.rep(ARGV[1], ARGV[2]), string.sub(ARGV[1], ARGV[2]), string.find(ARGV[1], ARGV[1], ARGV[2])}" 0 "" 2
	EVAL "return {unpack(ARGV, ARGV[1], ARGV[2])}" 0 1 2; EVAL "return struct.unpack('c' .. ARGV[1], 'abc', ARGV[2])" 0 1 2
	EVAL "table.insert(KEYS, ARGV[1], 1) return {table.concat(KEYS, '', ARGV[1], ARGV[2]), select(ARGV[1], 1)}" 1 a 1 2
	EVAL "return cmsgpack.unpack(cmsgpack.pack(cjson.decode(ARGV[1])))" 0 [1,{"a":2}]; EVAL "return string.format('%' .. ARGV[1] .. 'd', ARGV[2])" 0 3 4`

// extremes replace arguments, since changing bytes at random seldom arrives at one.
const extremes = `"" 0 -1 1 2 63 64 -64 255 32768 2147483647 2147483648 -2147483648 4294967295 4294967296 4611686018427387904
	9223372036854775807 9223372036854775806 -9223372036854775807 -9223372036854775808 18446744073709551615
	18446744073709551615-18446744073709551615 (0-0 1e308 -1e308 1e-320 1e4000 -0 inf -inf nan ( [ * #9223372036854775807 i64 u1
	180 -180 85.05112878 -85.05112878 str1 hll1 list1 list2 set1 set2 hash2 zset1 zset2 geo1 stream1 "\r\n"`

// restoreAll fails if a key could not be saved and loaded again.
const restoreAll = `EVAL "for _, key in ipairs(redis.call('keys', '*')) do ` +
	`redis.call('restore', key, 0, redis.call('dump', key), 'replace') end" 0`

// FuzzCommands sends a script of commands to a server in this process. The number picks the arguments
// that become extremes. The server must answer in valid RESP, and its data must stay fit to save.
func FuzzCommands(f *testing.F) {
	addCommandSeeds(f)
	address := embedServer(f)
	replacements, err := words.Split([]byte(extremes))
	testkit.Must(f, err)
	// No script may dial out, write files, or change the server for those that follow.
	talk.Over(f, dialUnix(f, address)).Play("ACL SETUSER default -@admin -migrate -cluster")
	f.Fuzz(func(t *testing.T, script string, extremesSeed uint64) {
		var requests []byte
		random := rand.New(rand.NewPCG(extremesSeed, 0))
		for line := range strings.Lines(script) {
			args, _ := words.Split([]byte(line))
			if len(args) > 1 && extremesSeed != 0 {
				for range random.IntN(3) {
					args[1+random.IntN(len(args)-1)] = replacements[random.IntN(len(replacements))]
				}
			}
			requests = resp.AppendCommand(requests, args...)
		}
		owner := talk.Over(t, dialUnix(t, address))
		owner.Play(fuzzedKeys)
		exchange(t, dialUnix(t, address), requests)
		owner.Play(restoreAll)
	})
}

func addCommandSeeds(f *testing.F) {
	const scripts, commandsPerScript = 120, 8
	generator := newGenerator(0, nil)
	for seed := range uint64(scripts) {
		var script []byte
		for range commandsPerScript {
			for _, word := range generator.next() {
				script = append(words.AppendQuoted(script, []byte(word)), ' ')
			}
			script = append(script, '\n')
		}
		f.Add(string(script), seed)
	}
	for script := range strings.Lines(strings.TrimSpace(otherCommands)) {
		for seed := range uint64(3) {
			f.Add(strings.ReplaceAll(script, "; ", "\n"), seed)
		}
	}
}

// embedServer listens on a Unix socket, since a TCP connection for each input would use up the ports.
func embedServer(t testing.TB) *net.UnixAddr {
	dir := t.TempDir()
	address := &net.UnixAddr{Net: "unix", Name: filepath.Join(dir, "s")}
	listener, err := net.ListenUnix(address.Net, address)
	testkit.Must(t, err)
	args := strings.Fields(`--proto-max-bulk-len 1mb --notify-keyspace-events KEA --list-max-listpack-size 3 --stream-node-max-entries 2
		--set-max-intset-entries 4 --set-max-listpack-entries 4 --hash-max-listpack-entries 4 --zset-max-listpack-entries 4`)
	embedded, err := server.Start(server.Options{Args: append(args, "--dir", dir, "--save", ""), Listener: listener, Log: io.Discard})
	testkit.Must(t, err)
	t.Cleanup(func() { testkit.Must(t, embedded.Close()) })
	return address
}

func dialUnix(t testing.TB, address *net.UnixAddr) *net.UnixConn {
	conn, err := net.DialUnix(address.Net, nil, address)
	testkit.Must(t, err)
	return conn
}

// exchange sends requests and reads replies to the end. Closing its half also ends a command that blocks.
func exchange(t *testing.T, conn *net.UnixConn, requests []byte) {
	defer conn.Close()
	testkit.Must(t, conn.SetDeadline(time.Now().Add(testkit.Patience)))
	if _, err := conn.Write(requests); err != nil || conn.CloseWrite() != nil {
		return // the script ended the connection
	}
	replies, err := io.ReadAll(conn)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("no end of replies to %q", requests)
	}
	for source := bufio.NewReader(bytes.NewReader(replies)); err == nil; _, err = source.Peek(1) {
		if _, err := resp.ReadValue(source); err != nil && len(replies) > 0 {
			t.Fatalf("%q got %.1000q: %v", requests, replies, err)
		}
	}
}
