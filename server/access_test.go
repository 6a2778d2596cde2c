package server

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

const (
	noAuth        = "-NOAUTH Authentication required."
	wrongPassword = "-WRONGPASS invalid username-password pair or user is disabled."
	noKey         = "-NOPERM No permissions to access a key"
	noChannel     = "-NOPERM No permissions to access a channel"
)

func noCommand(user, name string) string {
	return "-NOPERM User " + user + " has no permissions to run the '" + name + "' command"
}

// as makes a user without a password, and returns a connection of that user.
func (n *node) as(user, rules string) *talk.Client {
	n.t.Helper()
	n.Play("ACL SETUSER " + user + " reset on nopass " + rules)
	client := n.dial()
	client.Play("AUTH " + user + " any")
	return client
}

func TestRequirePass(t *testing.T) {
	n := launch(t, "--requirepass first")
	n.Play(`
		GET k => ` + noAuth + `
		PING => ` + noAuth + `
		MULTI => ` + noAuth + `
		HELLO 3 => -NOAUTH HELLO must be called with the client already authenticated…
		HELLO 3 AUTH default wrong SETNAME me => ` + wrongPassword + `
		AUTH firs => ` + wrongPassword + `
		AUTH nobody first => ` + wrongPassword + `
		AUTH default first extra => -ERR syntax error
		AUTH first => +OK
		CLIENT INFO => …name= …user=default…resp=2…
		AUTH wrong => ` + wrongPassword + `
		SET k v => +OK
		RESET => +RESET
		GET k => ` + noAuth + `
		HELLO 3 AUTH default first => {"server"…
		CONFIG SET requirepass second
		GET k => "v"`)
	n.ExpectField("acl_access_denied_auth", "4")
	waiting := n.dial()
	waiting.Play(`AUTH first => ` + wrongPassword)
	n.Play(`CONFIG SET requirepass ""`)
	waiting.Play(`
		GET k => "v"
		AUTH second => -ERR AUTH <password> called without any password configured…`)
	early := n.dial()
	early.Play("PING")
	n.Play("ACL SETUSER default off")
	early.Play("PING => +PONG")
	waiting.Play("PING => " + noAuth)
}

func TestOnlyTheHandshakeRunsBeforeAuth(t *testing.T) {
	n := launch(t, "--requirepass secret")
	for _, spec := range n.server.table.All() {
		if spec.Handler == nil || slices.Contains([]string{"auth", "hello", "quit", "reset"}, spec.Name) {
			continue
		}
		words := strings.Split(spec.Name, "|")
		for !spec.Accepts(len(words)) {
			words = append(words, "1")
		}
		n.Play(strings.Join(words, " ") + " => …NOAUTH Authentication required.")
	}
}

func TestTransactionsAreCheckedWhenQueuedAndWhenRun(t *testing.T) {
	n := launch(t, "")
	app := n.as("app", "+@all -del ~a ~b &news")
	app.Play(`
		MULTI
		SET a 1 => +QUEUED
		SET c 1 => ` + noKey + `
		DEL a => ` + noCommand("app", "del") + `
		EXEC => -EXECABORT…
		MULTI
		SET a 1
		SET b 1
		INCR a
		PUBLISH news x`)
	n.Play("ACL SETUSER app resetkeys ~a -incr resetchannels")
	app.Play("EXEC => [+OK -NOPERM ACLs rules changed…touch the specified keys -NOPERM …the command or subcommand -NOPERM …used as arguments]")
	n.Play(`
		MGET a b => ["1" nil]
		ACL LOG 1 => [["count" 1 "reason" "channel" "context" "multi" "object" "news" "username" "app" …`)
}

func TestScriptsHaveTheirCallersRights(t *testing.T) {
	n := launch(t, "")
	n.Play(`FUNCTION LOAD "#!lua name=lib\nredis.register_function('steal', function() return redis.call('get', 'private') end)"`)
	n.as("app", "+@all -del ~a").Play(`
		EVAL "return redis.call('set', 'a', 1)" 0 => +OK
		EVAL "return 1" 1 private => ` + noKey + `
		EVAL "redis.call('set', 'a', 2) return redis.call('del', 'a')" 0 => -ERR ACL failure in script: User app has no permissions to run the 'del' command…
		EVAL "return redis.pcall('publish', 'news', 1)" 0 => -ERR ACL failure in script: No permissions to access a channel
		FCALL steal 0 => -ERR ACL failure in script: No permissions to access a key…
		EVAL "return redis.call('auth', 'default', 'x')" 0 => -ERR This Redis command is not allowed from script…
		EVAL "return {redis.acl_check_cmd('get', 'a'), redis.acl_check_cmd('get', 'b')}" 0 => [1 nil]
		EVAL "return redis.call('sort', 'a', 'get', '*')" 0 => -ERR GET option of SORT denied…`)
	n.Play(`ACL LOG 1 => [["count" 1 "reason" "key" "context" "lua" "object" "private" …`)
}

func TestABusyScriptLetsNobodyPastTheRules(t *testing.T) {
	n := launch(t, "--busy-reply-threshold 1")
	app := n.as("app", "+ping")
	n.Play("CONFIG SET requirepass secret")
	stranger, runner := n.dial(), n.dial()
	runner.Play("AUTH secret")
	runner.Send(`EVAL "while redis.acl_check_cmd('get', 'k') do end" 0`)
	n.Await("PING", "-BUSY…")
	stranger.Play("SHUTDOWN NOSAVE => " + noAuth)
	app.Play("SCRIPT KILL => " + noCommand("app", "script|kill"))
	stranger.Play("AUTH secret\nSCRIPT KILL => +OK")
	runner.Expect("-ERR Script killed…")
}

func TestSortReadsOtherKeysOnlyWithTheRightToAll(t *testing.T) {
	n := launch(t, "")
	n.Play("RPUSH list 1\nSET secret:1 gold")
	n.as("app", "+sort +sort_ro ~list (+get ~*)").Play(`
		SORT list GET secret:* => -ERR GET option of SORT denied due to insufficient ACL permissions.
		SORT_RO list BY secret:* => -ERR BY option of SORT denied due to insufficient ACL permissions.
		SORT list STORE secret:1 => ` + noKey + `
		SORT list BY nosort GET # => ["1"]`)
	n.as("reader", "+sort %R~*").Play(`SORT list GET secret:* => ["gold"]`)
}

func TestShrinkingRightsCloseWhatTheyNoLongerCover(t *testing.T) {
	n := launch(t, "")
	listen := func(request string) *talk.Client {
		client := n.dial()
		client.Play("AUTH app any\n" + request)
		return client
	}
	idle := n.as("app", "+@all &a* &b*")
	kept, plain, shard, patterned := listen("SUBSCRIBE a1"), listen("SUBSCRIBE b1"), listen("SSUBSCRIBE b1"), listen("PSUBSCRIBE b*")
	monitor := listen("MONITOR")
	idle.Play("PSUBSCRIBE a1* => " + noChannel)
	n.Play("ACL SETUSER app resetchannels (&a*) -monitor")
	for _, client := range []*talk.Client{plain, shard, patterned} {
		client.ExpectClosed()
	}
	n.Play("PUBLISH a1 still => 1\nCLIENT LIST => …user=app…")
	kept.Expect(`["message" "a1" "still"]`)
	if text := n.Do("CLIENT LIST").Text; strings.Contains(text, "flags=O") {
		t.Errorf("%s is still a monitor:\n%s", monitor.Conn.LocalAddr(), text)
	}
	n.Play("CLIENT KILL USER nobody => -ERR No such user 'nobody'\nCLIENT KILL USER app TYPE pubsub => 1")
	idle.Play("ACL WHOAMI => \"app\"\nACL DELUSER app => 1")
	idle.ExpectClosed()
}

func TestABlockedCommandIsCheckedWhenItIsServed(t *testing.T) {
	n := launch(t, "")
	app := n.as("app", "+@all ~queue")
	app.Send("BLPOP queue 0")
	n.AwaitField("blocked_clients", "1")
	n.Play("ACL SETUSER app resetkeys\nRPUSH queue job\nLLEN queue => 1")
	app.Expect(noKey)

	n.Play("ACL SETUSER app ~*")
	app.Send("BLPOP other 0")
	n.AwaitField("blocked_clients", "1")
	n.Play("ACL DELUSER app\nRPUSH other job\nLLEN other => 1")
	app.ExpectClosed()
}

func TestACLLog(t *testing.T) {
	n := launch(t, "--acllog-max-len 2")
	app := n.as("app", "+get")
	for _, request := range []string{"DEL a", "GET a", "DEL b", "GET " + strings.Repeat("k", 2000)} {
		app.Play(request + " => -NOPERM…")
	}
	n.Play(`ACL LOG => [["count" 1 "reason" "key" "context" "toplevel" "object" "` + strings.Repeat("k", 1024) + `" …"entry-id" 2 …] ` +
		`["count" 2 "reason" "command" "context" "toplevel" "object" "del" "username" "app" "age-seconds" … ` +
		`"client-info" "id=…cmd=del user=app…" "entry-id" 0 "timestamp-created" … "timestamp-last-updated" …]]`)
	n.Play("ACL DRYRUN app DEL a\nCONFIG SET acllog-max-len 1")
	if entries := n.Do("ACL LOG").Items; len(entries) != 1 {
		t.Errorf("the log has %d entries", len(entries))
	}
	n.ExpectField("acl_access_denied_cmd", "2")
	n.ExpectField("acl_access_denied_key", "2")
	n.Play("ACL LOG RESET\nACL LOG => []\nCONFIG RESETSTAT")
	n.ExpectField("acl_access_denied_cmd", "0")
}

func TestGeneratedPasswords(t *testing.T) {
	n := launch(t, "")
	first, second, short := n.Do("ACL GENPASS").Text, n.Do("ACL GENPASS").Text, n.Do("ACL GENPASS 5").Text
	if len(first) != 64 || first == second || len(short) != 2 || strings.Trim(first+short, "0123456789abcdef") != "" {
		t.Errorf("got %q, %q and %q", first, second, short)
	}
}

func TestSecretsAreShownNowhere(t *testing.T) {
	const secret = "hunter2"
	logPath := filepath.Join(t.TempDir(), "log")
	primary := launch(t, "--requirepass another")
	n := launch(t, "--slowlog-log-slower-than 0 --loglevel debug --logfile "+logPath)
	monitor := n.dial()
	monitor.Play("MONITOR")
	var shown strings.Builder
	for line := range strings.Lines(strings.ReplaceAll(`AUTH %
		AUTH default %
		HELLO 2 SETNAME auth AUTH nobody %
		ACL SETUSER app on >% nonsense
		ACL SETUSER app <%
		ACL SETUSER app #%
		ACL SETUSER app (+get >%)
		ACL SETUSER app (>%
		ACL DRYRUN default AUTH %
		COMMAND GETKEYS MIGRATE 127.0.0.1 1 k 0 1 AUTH %
		MIGRATE 127.0.0.1 1 missing 0 1 AUTH2 auth %
		CONFIG SET masteruser masterauth MASTERAUTH % requirepass %
		REPLICAOF `+primary.hostAndPort(), "%", secret)) {
		shown.WriteString(n.Do(line).String())
	}
	testkit.Eventually(t, "the refusal is logged", func() bool { return strings.Contains(readFile(t, logPath), "AUTH was refused: WRONGPASS") })
	for _, line := range []string{"SLOWLOG GET -1", "ACL LOG", "ACL LIST", "INFO everything", "CLIENT LIST", "ECHO end"} {
		shown.WriteString(n.Do(line).String())
	}
	for !strings.HasSuffix(shown.String(), `"ECHO" "end"`) {
		shown.WriteString(monitor.Receive().Text)
	}
	if text := shown.String() + readFile(t, logPath); strings.Contains(text, secret) {
		at := strings.Index(text, secret)
		t.Errorf("the password is shown after: %s", text[max(0, at-200):at])
	}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	testkit.Must(t, err)
	return string(data)
}
