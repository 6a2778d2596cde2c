package integration

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

const (
	defaultSeeds    = 4
	commandsPerSeed = 3000
	seedsFlag       = "seeds"
	smallEncodings  = "CONFIG SET list-max-listpack-size 2 hash-max-listpack-entries 2 zset-max-listpack-entries 2 set-max-intset-entries 2 stream-node-max-entries 2"
)

// These answer in an order, or with a value, that no client may rely on.
const (
	unorderedReplies = " KEYS SCAN SMEMBERS SPOP SRANDMEMBER SINTER SUNION SDIFF SSCAN HKEYS HVALS HGETALL HRANDFIELD HSCAN ZRANDMEMBER ZSCAN " +
		"GEORADIUS GEORADIUS_RO GEORADIUSBYMEMBER GEORADIUSBYMEMBER_RO GEOSEARCH "
	clockReplies = " TTL PTTL EXPIRETIME PEXPIRETIME "
)

// knownDifference names what Redis changed between 7.0, the oracle, and 7.2, which Baton follows.
func knownDifference(args []string, ours, theirs string) string {
	switch {
	case (args[0] == "ZRANK" || args[0] == "ZREVRANK") && len(args) == 4:
		return "7.2 has ZRANK WITHSCORE"
	case strings.Contains(ours, "Unbalanced") && strings.Contains(theirs, "Unbalanced"):
		return "7.2 rewords the error for unbalanced streams"
	}
	return ""
}

func call(t *testing.T, client *talk.Client, args ...string) resp.Value {
	testkit.Must(t, client.Conn.Send(args...))
	return client.Receive()
}

// answer sends what could block inside a transaction, where it cannot.
func answer(t *testing.T, client *talk.Client, args []string) resp.Value {
	if !strings.HasPrefix(args[0], "BL") && !strings.HasPrefix(args[0], "BR") && !strings.HasPrefix(args[0], "BZ") {
		return call(t, client, args...)
	}
	client.Play("MULTI")
	return resp.Value{Kind: resp.Array, Items: []resp.Value{call(t, client, args...), client.Do("EXEC")}}
}

func normalize(name string, reply resp.Value) string {
	switch text := reply.String(); {
	case name == "RANDOMKEY":
		return string(reply.Kind)
	case strings.Contains(clockReplies, " "+name+" ") && reply.Int > 0:
		return "some time"
	case strings.Contains(unorderedReplies, " "+name+" "):
		return strings.Join(slices.Sorted(slices.Values(leaves(reply))), " ")
	default:
		return text
	}
}

func leaves(value resp.Value) []string {
	found := []string{string(value.Kind) + value.Text}
	for _, item := range value.Items {
		found = append(found, leaves(item)...)
	}
	return found
}

func TestRandomCommandsGiveRedisRepliesAndData(t *testing.T) {
	t.Parallel()
	seeds, _ := flag.Lookup(seedsFlag).Value.(flag.Getter).Get().(uint64)
	for seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { runDifferential(t, seed) })
	}
}

func runDifferential(t *testing.T, seed uint64) {
	primary := startServer(t, baton())
	ours, theirs := connect(t, primary), connect(t, startServer(t, redis(t)))
	replicas := []*talk.Client{connect(t, startServer(t, baton(), replicaOf(primary))), connect(t, startServer(t, redis(t), replicaOf(primary)))}
	for _, client := range []*talk.Client{ours, theirs} {
		client.Play(fmt.Sprint("HELLO ", 2+seed%2) + "\n RPUSH list1 a 1\n HSET hash1 f v")
		if testkit.Must(t, call(t, client, "FUNCTION", "LOAD", swapLibrary).Err()); seed%4 >= 2 {
			client.Play(smallEncodings)
		}
	}
	generator := newGenerator(seed, []string{ours.Do("DUMP list1").Text, theirs.Do("DUMP hash1").Text})
	for step := range commandsPerSeed {
		if step == commandsPerSeed/2 {
			replicas = append(replicas, connect(t, startServer(t, baton(), replicaOf(primary))))
		}
		args := generator.next()
		if args[0] == "XREADGROUP" || args[0] == "XCLAIM" || args[0] == "XAUTOCLAIM" {
			createConsumer(t, args, ours, theirs)
		}
		got, want := normalize(args[0], answer(t, ours, args)), normalize(args[0], answer(t, theirs, args))
		if got != want && knownDifference(args, got, want) == "" {
			t.Fatalf("step %d: %q\nBaton %.400s\nRedis %.400s", step, args, got, want)
		}
	}
	theirs.Play("DEBUG DIGEST => " + ours.Do("DEBUG DIGEST").String())
	for _, replica := range replicas {
		replica.AwaitSameData(ours)
	}
}

// createConsumer evens out a difference: 7.2 creates a consumer even when it gets nothing.
func createConsumer(t *testing.T, args []string, clients ...*talk.Client) {
	const leastArgs = 6
	if len(args) < leastArgs {
		return
	}
	key := args[1]
	if at := slices.Index(args, "STREAMS"); at > 0 {
		key = args[at+1]
	}
	for _, client := range clients {
		call(t, client, "XGROUP", "CREATECONSUMER", key, args[2], args[3])
	}
}

func TestEveryDataCommandHasAGenerator(t *testing.T) {
	t.Parallel()
	// MIGRATE has a test of its own; the others are internal to Redis, or print the version.
	covered := strings.Fields("MIGRATE RESTORE-ASKING PFDEBUG LOLWUT")
	for _, form := range newGenerator(0, nil).forms {
		covered = append(covered, strings.Split(form[0], "|")...)
	}
	for _, spec := range connect(t, startServer(t, baton())).Do("COMMAND").Items {
		name, flags := strings.ToUpper(spec.Items[0].Text), spec.Items[2].String()
		if (strings.Contains(flags, "+write") || strings.Contains(flags, "+readonly")) && !slices.Contains(covered, name) {
			t.Errorf("%s has no generator", name)
		}
	}
}
