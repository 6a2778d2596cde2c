package simulation

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"baton/internal/testkit"
)

// mutant is the product's source with one safety rule taken out. The compiler's overlay applies it, so the product
// has no switch for it.
type mutant struct{ rule, file, original, replacement string }

const (
	slotRules = "../../../internal/slots/"
	// The election's mutants are quick to build and to catch, so they run without the flag too.
	election = "../decide/election.go"
)

func allMutants() []mutant {
	const (
		node      = "../../../internal/group/node.go"
		obey      = "../../../internal/group/obey.go"
		handshake = "../../../internal/group/handshake.go"
		record    = "../../../internal/group/record.go"
		members   = "../decide/members.go"
		route     = slotRules + "route.go"
		router    = slotRules + "router.go"
	)
	return []mutant{
		{"a node refuses an older record", obey, "case record.Older(held):", "case false:"},
		{"a promise is stored", obey, "Persist: n.keep(record)}", "Persist: n.keep(record) && !wasManaged}"},
		{"a fence stops the node", obey, "step.Action = Fence", "step.Action = None"},
		{"only the process that answered is promoted", obey, "chosen && record.Primary.RunID == n.RunID", "chosen"},
		{"a member follows only its group's primary", handshake, "!n.Managed() && (record == nil ||", "record == nil || (!n.Managed() &&"},
		{"a member follows no earlier epoch", handshake, "held.Epoch == record.Epoch && ", ""},
		{"a replica is intact only once it has caught up", handshake, " || facts.Position.Compare(primary.Position) < 0", ""},
		{"a crash ends intactness", node, "state.Saved != nil && facts.Position.Compare(*state.Saved) >= 0", "true"},
		{"a clean stop vouches for one start", node, "\tnode.State.Saved = nil\n\tstep := node.vouch(facts)", "\tstep := Step{Node: node}"},
		{"a clean stop grants no intactness", node, "\tif n.Intact {\n\t\tn.State.Saved", "\tif n.Intact = true; n.Intact {\n\t\tn.State.Saved"},
		{"appendfsync always grants no intactness", node, "n.Intact && facts.SyncsAlways", "facts.SyncsAlways"},
		{"only members count for WAIT", node, "return isMember && !member.Leaving", "return (isMember || true) && !member.Leaving"},
		{"a leaving member does not count for WAIT", node, "&& !member.Leaving", "&& member.ID != \"\""},
		{"positions compare by epoch first", record, "cmp.Compare(p.Epoch, other.Epoch), ", ""},
		{"an entry builds on the last one", "../decide/entry.go", "e.Revision == current.Revision+1", "true"},
		{"N-W members must answer", election, "len(record.Members)-record.ProvenReplicas)", "len(record.Members)-record.ProvenReplicas-1)"},
		{"only intact answers count", election, "\t\tif !report.Intact {\n", "\t\tif !report.Intact {\n\t\t\tintact++\n"},
		{"only members' answers count", election, "; !isMember {", "; !isMember && !report.Intact {"},
		{"only fenced answers count", election, "fenced := w.fenced()", "fenced := w.nodes()"},
		{"the old primary suffices only if intact", election, "\t\tif !report.Intact {\n", "\t\tif !report.Intact && report.NodeID != record.Primary.Node {\n"},
		{"doubtful answers suffice only from all", election, "answers == len(record.Members)", "answers >= len(record.Members)-1"},
		{"the highest position wins", election, "\t\ta.Report.Position.Compare(b.Report.Position),\n", ""},
		{"a higher W is relied on once it is secured", election, "-record.ProvenReplicas", "-record.Settings.SafeReplicas"},
		{"a lower W is relied on at once", "../decide/requests.go", "min(record.ProvenReplicas, settings.SafeReplicas)", "record.ProvenReplicas"},
		{"a barrier waits for the primary's record", members, "primary.Record.Version != record.Version", "false"},
		{"a barrier waits for acknowledgements", members, "len(holders) >= needed", "true"},

		{"a source creates no key", route, "access.Migrates || !access.LacksSome;", "true;"},
		{"ASK waits for the replicas", route, "store.Confirmed < gate.absentAt", "false"},
		{"ASK waits anew after each loss of a key", route, " || gate.keys != store.Keys", ""},
		{"a key on its way takes no writes", router, "r.gates[slot].held || ", ""},
		{"a new primary doubts its migrating slots", router, "inDoubt: promoted", "inDoubt: promoted && false"},
		{"a failed transfer leaves doubt", router, "h.gate.inDoubt = inDoubt", "h.gate.inDoubt = h.gate.inDoubt && inDoubt"},
		{"a slot is closed before it is given up", router, "r.closed = closed", "r.closed = nil"},
		{"a slot is given up only from the map that closed it", slotRules + "change.go", "request.Epoch != 0 && request.Version != m.Version", "false"},
		{"a source stops migrating only after its target", slotRules + "change_slots.go", ", c.own.ID == move.Source && move.Importing", ""},
	}
}

func (m mutant) source(t *testing.T) string {
	t.Helper()
	source, err := os.ReadFile(m.file)
	testkit.Must(t, err)
	if strings.Count(string(source), m.original) != 1 {
		t.Fatalf("%q: %s must hold %q once", m.rule, m.file, m.original)
	}
	return strings.Replace(string(source), m.original, m.replacement, 1)
}

func TestEachSafetyRuleIsNeeded(t *testing.T) {
	for _, m := range allMutants() {
		source := m.source(t)
		if !*mutants && m.file != election {
			continue // It has been checked that the mutant still fits the source.
		}
		t.Run(m.rule, func(t *testing.T) {
			original, err := filepath.Abs(m.file)
			testkit.Must(t, err)
			mutated, overlay := filepath.Join(t.TempDir(), "mutant.go"), filepath.Join(t.TempDir(), "overlay.json")
			description, err := json.Marshal(map[string]map[string]string{"Replace": {original: mutated}})
			testkit.Must(t, err)
			testkit.Must(t, os.WriteFile(mutated, []byte(source), 0o600))
			testkit.Must(t, os.WriteFile(overlay, description, 0o600))
			test := "TestPromiseHolds"
			if strings.HasPrefix(m.file, slotRules) {
				test = "TestResharding"
			}
			output, _ := exec.Command(testkit.Program(t, "go"), "test", "-vet=off", "-overlay", overlay, ".",
				"-run", test, "-mutants", "-schedules", "100000").CombinedOutput()
			loss := regexp.MustCompile(`-seed \d+: ` + lossMark).Find(output)
			if loss == nil {
				t.Fatalf("no write was lost without this rule:\n%.600s", output)
			}
			t.Logf("%s", loss)
		})
	}
}
