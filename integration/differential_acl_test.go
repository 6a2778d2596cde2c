package integration

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"baton/internal/local"
	"baton/internal/resp"
)

// asRedis72 rewords what Redis changed between 7.0, the oracle, and 7.2, which Baton follows.
func asRedis72(reply string) string {
	for _, change := range [][2]string{
		{`(This|this) user has no permissions to access one of the (key|channel)s used as arguments`, "No permissions to access a $2"},
		{`(This|this) user has`, "User u has"},
		{`The user executing the script can't run this command or subcommand`, "ACL failure in script: User u has no permissions to run the 'del' command"},
		{`The user executing the script can't access at least one of the keys mentioned in the command arguments`,
			"ACL failure in script: No permissions to access a key"},
		{`HELLO AUTH <user>`, "HELLO <proto> AUTH <user>"},
	} {
		reply = regexp.MustCompile(change[0]).ReplaceAllString(reply, change[1])
	}
	return reply
}

// aclConversation keeps to command rules that 7.0, which rewrites them, lists as they were given.
const aclConversation = `
	ACL WHOAMI
	ACL SETUSER default sanitize-payload
	ACL SETUSER u sanitize-payload
	ACL LIST
	ACL SETUSER u ON >one >two >one <two ~a* %R~b* %w~b* %W~c &news:* +get (~z* +set) ( %R~y &y ) ()
	ACL GETUSER u
	ACL GETUSER default
	ACL GETUSER nobody
	ACL LIST
	ACL USERS
	ACL SETUSER u clearselectors !7692c3ad3540bb803c020b3aee66cd8887123234ea0c6e7143c0add73ff431ed skip-sanitize-payload ""
	ACL LIST
	ACL SETUSER u nopass allkeys allchannels allcommands -del
	ACL LIST
	ACL SETUSER u ~more
	ACL SETUSER u &more
	ACL SETUSER u reset on "~a b"
	ACL SETUSER u reset %~a
	ACL SETUSER u reset %X~a
	ACL SETUSER u +nope
	ACL SETUSER u +@nope
	ACL SETUSER u +config|nope
	ACL SETUSER u +config|get|x
	ACL SETUSER u +nope|x
	ACL SETUSER u +get|
	ACL SETUSER u -select|1
	ACL SETUSER u (+get
	ACL SETUSER u (on)
	ACL SETUSER u nonsense
	ACL SETUSER "u v"
	ACL SETUSER
	ACL LIST
	ACL DELUSER u default
	ACL DELUSER u u nobody
	ACL CAT
	ACL CAT HyperLogLog extra
	ACL CAT nope
	ACL GENPASS 0
	ACL GENPASS 4097
	ACL GENPASS x
	ACL GENPASS 1 2
	ACL LOG
	ACL LOG -1
	ACL LOG x
	ACL LOG 1 2
	ACL LOG RESET
	ACL LOAD
	ACL SAVE
	ACL NOPE
	CONFIG SET acl-pubsub-default allchannels
	ACL SETUSER u reset
	ACL LIST
	ACL SETUSER u on >pass resetchannels &news:* ~a* +@all -del -select +select|1 -client +client|id
	ACL DRYRUN nobody GET a
	ACL DRYRUN u nope
	ACL DRYRUN u GET
	ACL DRYRUN u CONFIG nope
	ACL DRYRUN u SELECT 1
	ACL DRYRUN u SELECT 2
	ACL DRYRUN u CLIENT ID
	ACL DRYRUN u CLIENT LIST
	ACL DRYRUN u SUBSCRIBE news:1 other
	ACL DRYRUN u PSUBSCRIBE news:*
	ACL DRYRUN u PSUBSCRIBE news:1*
	ACL DRYRUN u UNSUBSCRIBE other
	ACL DRYRUN u SPUBLISH news:1 x
	ACL DRYRUN u SSUBSCRIBE other
	ACL DRYRUN u MIGRATE host 1 "" 0 1 AUTH2 a keys KEYS a1 b1
	ACL DRYRUN u WATCH a b
	AUTH pass
	AUTH u wrong
	AUTH u pass extra
	AUTH u pass
	ACL WHOAMI
	MSET a 1 b 2
	DEL a
	PUBLISH other x
	RPUSH a 1
	SORT a BY b*
	SORT a GET b*
	SORT a BY nosort
	EVAL "return redis.pcall('del', 'a')" 0
	EVAL "return redis.pcall('get', 'b')" 0
	EVAL "return {redis.acl_check_cmd('get', 'a'), 2}" 0
	MULTI
	GET b
	EXEC
	MULTI
	ACL SETUSER u -llen resetkeys
	LLEN a
	TYPE a
	EXEC
	CONFIG SET requirepass main
	CONFIG GET requirepass
	RESET
	GET a
	NOPE
	GET
	EXEC
	HELLO 2
	HELLO 2 AUTH u wrong
	AUTH main
	CLIENT KILL USER nobody
	CLIENT KILL USER u`

func TestACLCommandsGiveRedisReplies(t *testing.T) {
	t.Parallel()
	for _, protocol := range []string{"HELLO 2", "HELLO 3"} {
		ours, theirs := connect(t, startServer(t, baton())), connect(t, startServer(t, redis(t)))
		ours.Play(protocol)
		theirs.Play(protocol)
		for line := range strings.Lines(strings.TrimSpace(aclConversation)) {
			if got, want := ours.Do(line).String(), asRedis72(theirs.Do(line).String()); got != want {
				t.Errorf("%s\nBaton %s\nRedis %s", strings.TrimSpace(line), got, want)
			}
		}
	}
}

func texts(reply resp.Value) (found []string) {
	for _, item := range reply.Items {
		found = append(found, item.Text)
	}
	slices.Sort(found)
	return found
}

func TestRulesForRedisMeanTheSame(t *testing.T) {
	t.Parallel()
	for _, kind := range []func(local.Programs) []string{
		func(programs local.Programs) []string { return programs.Server },
		func(programs local.Programs) []string { return programs.Sentinel },
	} {
		ours, theirs := connect(t, start(t, prepare(t, kind(baton())))), connect(t, start(t, prepare(t, kind(redis(t)))))
		ourNames, theirNames := texts(ours.Do("ACL CAT slow")), texts(theirs.Do("COMMAND LIST"))
		ourNames = append(ourNames, texts(ours.Do("ACL CAT fast"))...)
		for _, name := range theirNames {
			ours.Play("ACL SETUSER u +" + name + " -" + name)
		}
		isUnshared := func(name string) bool { return !slices.Contains(ourNames, name) || !slices.Contains(theirNames, name) }
		for _, category := range texts(theirs.Do("ACL CAT")) {
			got := slices.DeleteFunc(texts(ours.Do("ACL CAT "+category)), isUnshared)
			if want := slices.DeleteFunc(texts(theirs.Do("ACL CAT "+category)), isUnshared); !slices.Equal(got, want) {
				t.Errorf("@%s\nBaton %s\nRedis %s", category, got, want)
			}
		}
	}
}

const someRules = "+@all -@all +@read +@write -@write +@fast -@slow +@string +@list -@list +@sortedset +@set +@hash +@stream +@geo " +
	"+@keyspace -@dangerous -@blocking +@scripting +set -set +get -xgroup +xgroup|create +xinfo -xinfo|stream +object +sort -eval " +
	"~*1 ~*2 %R~*1 %W~*1 %R~*2 %W~*2 %R~s* %W~l* %RW~[hz]* %R~* %W~* resetkeys"

func TestRandomRulesAllowWhatRedisAllows(t *testing.T) {
	t.Parallel()
	const users, requestsEach = 60, 100
	ours, theirs := connect(t, startServer(t, baton())), connect(t, startServer(t, redis(t)))
	generator, verdicts := newGenerator(1, []string{"payload"}), map[resp.Kind]int{}
	draw := func(count int) (rules string) {
		for range count {
			rules += " " + generator.pick(strings.Fields(someRules))
		}
		return rules
	}
	for range users {
		setUser := "ACL SETUSER u reset +@all" + draw(8) + " (" + draw(6) + ")"
		if ours.Do(setUser).Err() != nil {
			continue // a pattern came after two that add up to allkeys
		}
		theirs.Play(setUser)
		for range requestsEach {
			args := append([]string{"ACL", "DRYRUN", "u"}, generator.next()...)
			got, want := call(t, ours, args...), call(t, theirs, args...)
			if verdicts[got.Kind]++; got.String() != asRedis72(want.String()) && knownDifference(args[3:], "", "") == "" {
				t.Errorf("%s\n%.200q\nBaton %s\nRedis %s", setUser, args[3:], got, want)
			}
		}
	}
	if least := users * requestsEach / 5; verdicts[resp.Status] < least || verdicts[resp.Bulk] < least {
		t.Errorf("too few requests were allowed, or denied: %v", verdicts)
	}
}
