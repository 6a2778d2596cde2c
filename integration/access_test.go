package integration

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"baton/internal/local"
	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

const (
	operatorUser = "user operator on >operator-secret +@all ~* &*"
	// The least that Redis's documentation gives a replica and a sentinel on a node.
	replicaUser  = "user copy on >copy-secret +psync +replconf +ping"
	sentinelUser = "user watch on >watch-secret allchannels +multi +slaveof +ping +exec +subscribe +config|rewrite " +
		"+role +publish +info +client|setname +client|kill +script|kill"
)

func operator() resp.Credentials {
	return resp.Credentials{User: "operator", Password: "operator-secret"}
}

func guardedNodeLines() []string {
	return []string{"user default off", operatorUser, replicaUser, sentinelUser, "masteruser copy", "masterauth copy-secret", "loglevel debug"}
}

func guardedPlan() local.Plan {
	return local.Plan{Credentials: operator(), NodeLines: guardedNodeLines(), SentinelLines: []string{
		"user default off", operatorUser, "user peer on >peer-secret +sentinel", "loglevel debug",
		"sentinel sentinel-user peer", "sentinel sentinel-pass peer-secret",
		"sentinel auth-user " + local.GroupName + " watch", "sentinel auth-pass " + local.GroupName + " watch-secret",
	}}
}

func operate(t *testing.T, process *local.Process) *talk.Client {
	t.Helper()
	client := connect(t, process)
	testkit.Must(t, client.Conn.SignIn(process.Credentials))
	return client
}

// expectUnwritten looks for a secret in the logs of some processes, and in their folders.
func expectUnwritten(t *testing.T, secret string, logs, folders []*local.Process) {
	t.Helper()
	var roots []string
	for _, process := range logs {
		roots = append(roots, process.LogPath())
	}
	for _, process := range folders {
		roots = append(roots, process.Dir)
	}
	for _, root := range roots {
		testkit.Must(t, filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
			if data, _ := os.ReadFile(path); bytes.Contains(data, []byte(secret)) {
				t.Errorf("%s holds %s", path, secret)
			}
			return err
		}))
	}
}

func TestAGroupRunsOnTheMinimalRulesOfRedis(t *testing.T) {
	t.Parallel()
	group := startGroup(t, guardedPlan())
	first := group.Nodes[0]
	stock := prepare(t, redis(t).Server, baseLines(append(guardedNodeLines(), replicaOf(first))...)...)
	stock.Credentials = operator()
	start(t, stock)
	for _, sentinel := range group.Sentinels {
		operate(t, sentinel).Await("SENTINEL MASTER "+local.GroupName, `…"num-slaves" "3"…`)
	}
	operate(t, first).Play("SET k confirmed\nWAIT 2 0 => 2")

	first.Kill()
	second := awaitNewPrimary(t, group, first)
	operate(t, second).Play(`GET k => "confirmed"` + "\nSET k later")
	operate(t, stock).Await("GET k", `"later"`)
	operate(t, start(t, first)).Await("GET k", `"later"`)
	awaitField(t, first, "baton_intact", "1")

	operate(t, second).Play("ACL LOG => []")
	stop(t, second)
	operate(t, awaitNewPrimary(t, group, second)).Play(`GET k => "later"` + "\nACL LOG => []")
	expectUnwritten(t, "-secret", group.All(), group.All())
}

func TestSentinelSetRotatesTheNodesPassword(t *testing.T) {
	t.Parallel()
	plan := guardedPlan()
	plan.DownAfter = time.Hour // a primary that refuses the password counts as down
	plan.NodeLines = append(plan.NodeLines, "user watch on >watch-secret +slaveof +role +publish +subscribe &__sentinel__:hello")
	group := startGroup(t, plan)
	rotate := func(password string) {
		for _, node := range group.Nodes {
			operate(t, node).Play("ACL SETUSER watch resetpass >" + password + "\nCLIENT KILL USER watch")
		}
	}
	awaitSignedIn := func(sentinels int) {
		for _, node := range group.Nodes {
			client := operate(t, node)
			testkit.Eventually(t, "the sentinels are on "+node.Name, func() bool {
				return strings.Count(client.Do("CLIENT LIST TYPE pubsub").Text, "user=watch") == sentinels
			})
		}
	}
	rotate("set-secret")
	asked := operate(t, group.Sentinels[0])
	testkit.Eventually(t, "the refusal is logged", func() bool {
		log, _ := os.ReadFile(group.Sentinels[0].LogPath())
		return bytes.Contains(log, []byte("a node turns this sentinel away"))
	})
	asked.Await("SENTINEL SET "+local.GroupName+" auth-pass set-secret", "+OK")
	awaitSignedIn(3)
	for _, request := range []string{"SENTINEL MASTERS", "SENTINEL STATUS", "INFO"} {
		if reply := asked.Do(request); reply.Err() != nil || strings.Contains(reply.String(), "-secret") {
			t.Errorf("%s gives %s", request, reply)
		}
	}

	for _, sentinel := range group.Sentinels {
		sentinel.Kill()
	}
	awaitSignedIn(0)
	for _, sentinel := range group.Sentinels {
		start(t, sentinel)
	}
	awaitSignedIn(3)

	// An edit to one file outranks SENTINEL SET, for all sentinels.
	edited := group.Sentinels[2]
	edited.Kill()
	text, err := os.ReadFile(edited.ConfigPath())
	testkit.Must(t, err)
	testkit.Must(t, os.WriteFile(edited.ConfigPath(), bytes.ReplaceAll(text, []byte("watch-secret"), []byte("file-secret")), 0o600))
	rotate("file-secret")
	start(t, edited)
	awaitSignedIn(3)
	expectUnwritten(t, "-secret", group.All(), group.Nodes)
}
