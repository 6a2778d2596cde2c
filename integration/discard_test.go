package integration

import (
	"testing"

	"baton/internal/local"
)

// writeAlone has the primary take writes that reach no replica.
func writeAlone(s *scene, script string) {
	s.t.Helper()
	primary := s.Nodes[0]
	s.confirm(primary, 10)
	connect(s.t, primary).Play("WAIT 2 0 => 2")
	s.Network.Cut(primary, s.Nodes[1])
	s.Network.Cut(primary, s.Nodes[2])
	connect(s.t, primary).Play(script)
}

func TestAFormerPrimaryKeepsTheWritesThatItDrops(t *testing.T) {
	t.Parallel()
	const lone = "INCR lone\n SELECT 3\n RPUSH jobs a b\n MULTI\n LPOP jobs\n SELECT 0\n INCR lone\n EXEC"
	const kept = `GET lone => "2"` + "\n SELECT 3\n" + `LRANGE jobs 0 -1 => ["b"]`
	crash := func(s *scene) {
		s.Nodes[0].Kill()
		awaitNewPrimary(s.t, s.Group, s.Nodes[0])
	}
	for name, test := range map[string]struct {
		line    string
		replace func(*scene)
		// whole is set where the file can only be a snapshot of all the data.
		whole bool
	}{
		"after a crash": {line: "appendonly yes", replace: crash},
		"after a crash, from a snapshot": {line: "appendonly no", whole: true, replace: func(s *scene) {
			connect(s.t, s.Nodes[0]).Await("SAVE", "+OK")
			crash(s)
		}},
		"two failovers later": {line: "appendonly yes", whole: true, replace: func(s *scene) {
			crash(s)
			second := s.primary()
			connect(s.t, s.leader()).Await("SENTINEL FAILOVER mymaster", "+OK")
			s.awaitPrimary(except(s.Nodes[1:], second)[0])
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := startScene(t, local.Plan{NodeLines: []string{test.line}, Partitionable: true})
			writeAlone(s, lone)
			test.replace(s)
			s.Network.HealAll()
			s.start(s.Nodes[0])
			s.expectRecovery()
			connect(t, s.Nodes[0]).Play("EXISTS lone => 0")
			file := openDiscarded(t, s.Nodes[0])
			if !test.whole {
				file.Play("EXISTS confirmed => 0")
			}
			file.Play(kept)
		})
	}
}

func TestNoFileIsKeptWhenNoWriteIsDropped(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{NodeLines: []string{"appendonly yes"}, Partitionable: true})
	old := s.Nodes[0]
	// WAIT alone moves the offset, and a clean stop stores it.
	writeAlone(s, "WAIT 3 1")
	connect(t, old).Send("SHUTDOWN NOW")
	<-old.Exited()
	awaitNewPrimary(t, s.Group, old)
	s.Network.HealAll()
	s.start(old)
	s.expectRecovery()
	for _, node := range s.Nodes {
		if paths := discardedFiles(t, node); len(paths) > 0 {
			t.Errorf("%s wrote %v", node.Name, paths)
		}
	}
}

func TestWhatRedisAddsToACrashedMembersLogIsNotTakenForTheStream(t *testing.T) {
	t.Parallel()
	s := startScene(t, local.Plan{NodeLines: []string{"appendonly yes"}})
	primary, member := s.Nodes[0], s.Nodes[1]
	connect(t, primary).Play("SET a 1\n WAITAOF 0 2 0 => [… 2]")
	member.Kill()

	visitor := start(t, prepare(t, redis(t).Server, "dir "+member.Dir, "appendonly yes"))
	connect(t, visitor).Play("SET b 1")
	stop(t, visitor)
	// These take as many bytes in the stream as Redis's in the log, so a wrong offset would pass for a right one.
	connect(t, primary).Play("SELECT 1\n SET c 1")

	s.start(member)
	s.expectRecovery()
	openDiscarded(t, member).Play(`GET b => "1"`)
}
