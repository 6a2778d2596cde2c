package server

import (
	"testing"

	"baton/internal/acl"
	"baton/internal/group"
)

// The rules that Redis's documentation gives the users of replicas and of sentinels.
const (
	replicaRules  = "+psync +replconf +ping"
	sentinelRules = "allchannels +multi +slaveof +ping +exec +subscribe +config|rewrite +role +publish +info " +
		"+client|setname +client|kill +script|kill"
	ordinaryRules = "+@all -@admin ~* &*"
)

func TestAReplicaSignsIn(t *testing.T) {
	primary := launch(t, "")
	primary.Play("ACL SETUSER copy on >first " + replicaRules + "\nCONFIG SET requirepass other")
	replica := primary.replica("--masteruser copy --masterauth first")
	primary.replica("--masterauth other")
	primary.Play("SET k v\nWAIT 2 0 => 2")

	primary.Play("ACL SETUSER copy -psync")
	primary.Await("ACL LOG 1", `…"object" "psync" "username" "copy"…`)
	primary.Play("ACL SETUSER copy resetpass >second")
	primary.Await("ACL LOG 1", `…"object" "AUTH" "username" "copy"…`)
	primary.Play("ACL SETUSER copy +psync\nSET k w")
	replica.Play(`GET k => "v"` + "\nCONFIG SET masterauth second")
	replica.AwaitSameData(primary.Client)
}

func TestAReplicaMayHaveThePasswordBeforeItsPrimary(t *testing.T) {
	primary := launch(t, "")
	primary.replica("--masterauth soon")
	primary.Play("SET k v\nWAIT 1 0 => 1")
}

func TestInternalCommandsNeedTheirRights(t *testing.T) {
	n := launch(t, "")
	status := "BATON " + quote(string(group.Encode(group.Order{Kind: group.OrderStatus})))
	hello := "PUBLISH " + acl.HelloChannel + " 127.0.0.1,1,id,0,main,127.0.0.1,1,0"
	app := n.as("app", ordinaryRules)
	for request, name := range map[string]string{
		"SYNC": "sync", "PSYNC ? -1": "psync", "PSYNC id 1 FAILOVER": "psync", "REPLCONF ACK 1": "replconf", "REPLCONF baton {}": "replconf",
		"REPLICAOF NO ONE FORCE": "replicaof", "SLAVEOF NO ONE": "slaveof", "FAILOVER": "failover", status: "baton",
	} {
		app.Play(request + " => " + noCommand("app", name) + "…")
	}
	app.Play(hello + " => " + noChannel)
	app.Play(`EVAL "return redis.pcall('publish', ARGV[1], 1)" 0 ` + acl.HelloChannel + " => -ERR ACL failure in script…")

	for _, rules := range []string{replicaRules, "+@all &* -replicaof -slaveof", "+@all &* -@dangerous", sentinelRules + " -baton"} {
		client := n.as("weak", rules)
		client.Play(status + " => " + noCommand("weak", "baton") + "; add +baton to its rules\n" + hello + " => -NOPERM…")
	}
	for _, rules := range []string{sentinelRules, "+replicaof +publish &*", "+baton +publish &" + acl.HelloChannel} {
		n.as("strong", rules).Play(status + ` => …run_id…` + "\n" + hello + " => 0")
	}
}

func TestNoClientForgesAnAcknowledgement(t *testing.T) {
	n := launch(t, "")
	n.tap()
	n.Play("SET k v")
	// This user may even introduce itself, but has no stream to acknowledge.
	forger := n.as("forger", ordinaryRules+" +replconf")
	forger.Play(`REPLCONF baton '{"node":"member"}'` + "\nREPLCONF listening-port 1")
	forger.Send("REPLCONF ACK 1000000 FACK 1000000")
	forger.Play("PING => +PONG")
	n.Play(`
		EVAL "return redis.pcall('replconf', 'ack', 1000000)" 0 => -ERR This Redis command is not allowed from script
		EVAL "return redis.pcall('psync', '?', -1)" 0 => -ERR This Redis command is not allowed from script
		EVAL "return redis.pcall('baton', '{}')" 0 => -ERR This Redis command is not allowed from script
		WAIT 1 1 => 0`)
}

func TestNoClientForgesAnEpochMarker(t *testing.T) {
	primary := launch(t, "")
	replica := primary.replica("")
	const marker = `"*2\r\n$4\r\nPING\r\n$14\r\nbaton-epoch:99\r\n"`
	primary.Play(`
		PING baton-epoch:99
		MULTI
		SET a 1
		PING baton-epoch:99
		SET b 1
		EXEC
		EVAL "redis.call('incr', 'a') return redis.call('PING', 'baton-epoch:99')" 0
		SET ` + marker + ` ` + marker + `
		PUBLISH ` + marker + ` ` + marker)
	primary.SendRaw("SET inline " + marker + "\r\nPING baton-epoch:99\r\n")
	primary.Expect("+OK", `"baton-epoch:99"`)
	replica.AwaitSameData(primary.Client)
	for _, each := range []*node{primary, replica} {
		each.server.locked(func() {
			if epoch := each.server.stream.Position().Epoch; epoch != 0 {
				t.Errorf("a node is in epoch %d", epoch)
			}
		})
	}
}
