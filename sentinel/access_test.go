package sentinel

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

// clientRules are those that Redis's documentation gives a client of a sentinel.
const clientRules = "-@all +auth +client|getname +client|id +client|setname +command +hello +ping +role " +
	"+sentinel|get-master-addr-by-name +sentinel|master +sentinel|myid +sentinel|replicas +sentinel|sentinels +sentinel|masters"

func (m *member) talk(script string) *talk.Client {
	m.t.Helper()
	client := talk.Dial(m.t, m.Addr())
	client.Play(script)
	return client
}

func TestOnlyTheHandshakeRunsBeforeAuth(t *testing.T) {
	t.Parallel()
	m := newMember(t, t.TempDir(), "requirepass secret")
	client := m.talk(`
		HELLO 3 => -NOAUTH HELLO must be called with…
		AUTH wrong => -WRONGPASS…
		HELLO 3 AUTH default wrong => -WRONGPASS…
		ſentinel masters => -ERR unknown command…`)
	for _, spec := range m.commands.table.All() {
		words := strings.Split(spec.Name, "|")
		for !spec.Accepts(len(words)) {
			words = append(words, "help")
		}
		if spec.Name != "auth" && spec.Name != "hello" && spec.Name != "quit" {
			client.Play(strings.Join(words, " ") + " => -NOAUTH Authentication required.")
		}
	}
	client.Play("AUTH secret => +OK\nSENTINEL MASTERS => []")
	m.talk("HELLO 3 AUTH default secret SETNAME me\nCLIENT INFO => …name=me…user=default…")
	if m.isOpen() {
		t.Error("protected mode would turn other hosts away despite the password")
	}
}

func TestPeerCommandsNeedTheirRights(t *testing.T) {
	t.Parallel()
	m := newMember(t, t.TempDir(), "")
	admin := m.talk("PING")
	requests := []string{"baton-gossip {", "baton-request {", "baton-cluster {", "baton-raft a b"}
	for _, rules := range []string{clientRules + " +publish", "+@all -@admin", "+@all -sentinel", "+@all -sentinel|set"} {
		admin.Play("ACL SETUSER weak reset on nopass &* " + rules)
		client := m.talk("AUTH weak any\nPUBLISH " + helloChannel + " hello => -NOPERM No permissions to access a channel")
		for _, request := range requests {
			name, _, _ := strings.Cut(request, " ")
			client.Play(fmt.Sprintf("%s => -NOPERM User weak has no permissions to run the '%s' command; add +%[2]s to its rules", request, name))
		}
		client.Play("SENTINEL SET main quorum 1 => -NOPERM…")
	}
	for _, rules := range []string{"+@all", "+sentinel", "+ping +publish +sentinel|is-master-down-by-addr"} {
		admin.Play("ACL SETUSER strong reset on nopass " + rules)
		client := m.talk("AUTH strong any")
		for _, request := range requests {
			client.Play(request + " => -ERR …")
		}
	}
}

func TestShrinkingRightsCloseSubscribersAndRaft(t *testing.T) {
	t.Parallel()
	m := newMember(t, t.TempDir(), "user peer on nopass +@all &+sdown &+odown")
	raft := m.talk("AUTH peer any\nbaton-raft cluster " + m.store.ID() + " => +OK")
	testkit.Eventually(t, "Raft has the connection", func() (has bool) {
		m.clients.locked(func() { has = len(m.clients.raftStreams) == 1 })
		return has
	})
	kept, cut := m.talk("AUTH peer any\nSUBSCRIBE +sdown"), m.talk("AUTH peer any\nSUBSCRIBE +odown")
	admin := m.talk("ACL SETUSER peer resetchannels &+sdown -baton-raft")
	raft.ExpectClosed()
	cut.ExpectClosed()
	kept.Play(`PING => ["pong" ""]`)
	admin.Play("CLIENT KILL USER Peer => 0\nCLIENT KILL USER peer => 1")
	m.talk("AUTH peer any\nACL DELUSER peer => 1").ExpectClosed()
}

func TestUsersOutlastARestartInTheACLFile(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	testkit.Must(t, os.WriteFile(filepath.Join(dir, "users.acl"), nil, 0o600))
	m := newMember(t, dir, "aclfile users.acl")
	m.talk("ACL SETUSER app on >secret " + clientRules + "\nACL SETUSER default off\nACL SAVE => +OK")
	m.crash()
	m.start()
	m.talk(`
		PING => -NOAUTH…
		AUTH app secret
		SENTINEL MASTERS => []
		SHUTDOWN => -NOPERM…`)
}

func TestWhatCannotBeKeptIsRefused(t *testing.T) {
	t.Parallel()
	newMember(t, t.TempDir(), "user app on").talk(`
		SENTINEL FLUSHCONFIG => +OK
		ACL SETUSER app off
		SENTINEL FLUSHCONFIG => -ERR the users have changed…
		SENTINEL SET main auth-pass "\xff" => -ERR SENTINEL SET 'auth-pass' takes only UTF-8 text`)
}

func TestASentinelWithAWrongPasswordGetsNoSeat(t *testing.T) {
	t.Parallel()
	nodes := newFarm(t, 3)
	start := func(settings string) *member {
		return newMember(t, t.TempDir(), monitorLine("main", nodes.nodes[0].address)+settings)
	}
	inside := []*member{
		start("requirepass secret"),
		start("requirepass secret\nsentinel sentinel-user default\nsentinel sentinel-pass secret"),
	}
	outsider := start("requirepass hunter2")
	testkit.Eventually(t, "the outsider says why it is alone", func() bool {
		return strings.Contains(outsider.story(), "AUTH was refused: WRONGPASS")
	})
	for _, m := range inside {
		client := m.talk("AUTH secret")
		client.Await("SENTINEL MASTER main", `…"members" "3"…`)
		client.Await("SENTINEL SET main quorum 2", "+OK")
		if voters := m.monitor.ledger.Voters(); len(voters) != 2 {
			t.Errorf("the voters are %v", voters)
		}
	}
	if outsider.monitor.ledger.Cluster() != "" || strings.Contains(outsider.story(), "hunter2") {
		t.Error("the outsider has joined, or logged its password")
	}
}
