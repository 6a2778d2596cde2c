package decide

import (
	"slices"
	"strings"
	"testing"
	"time"

	"baton/internal/group"
	"baton/internal/status"
)

func (s *script) lastFailover() status.Failover { return s.entry.History.Recent[0] }

func TestLogTellsWhoSuspectedWhoAnsweredAndWhoWon(t *testing.T) {
	s := newScript(t, "a", "b", "c")
	s.configure(func(settings *group.Settings) { settings.Quorum = 2 })
	s.nodes["b"].lagging = true
	s.write(1000)
	s.nodes["a"].dead = true
	s.Hear("s3", Opinion{Epoch: 1, Down: true})
	s.run(moment)
	var told []string
	for _, event := range s.Events() {
		if event.Story.Sentence != "" {
			told = append(told, event.Story.Sentence)
		}
	}
	if wanted := []string{
		"this sentinel finds the primary a down: refused",
		"failover from a begins, and the members are fenced: refused (suspected by s1, s3)",
		"c wins: it has the highest position; answers (epoch/offset): c at 1/1001 intact, b at 1/1 intact",
		"c is the primary; the failover took " + s.lastFailover().Length().String(),
	}; !slices.Equal(told, wanted) {
		t.Errorf("the log says:\n%s", strings.Join(told, "\n"))
	}
}

func TestHistorySaysWhyTheWinnerWon(t *testing.T) {
	for reason, prepare := range map[string]func(*script){
		"it is level with c, and has the lower run id":            func(*script) {},
		"it is level with b, and has the better replica-priority": func(s *script) { s.nodes["c"].Priority = 1 },
		"it alone answered": func(s *script) {
			s.configure(func(settings *group.Settings) { settings.SafeReplicas = 2 })
			s.run(moment)
			s.nodes["b"].dead = true
		},
	} {
		s := newScript(t, "a", "b", "c")
		prepare(s)
		s.nodes["a"].dead = true
		if s.run(moment); s.lastFailover().Reason != reason {
			t.Errorf("got %+v, want %q", s.lastFailover(), reason)
		}
	}
}

func TestLengthIncludesThePrimarysSilence(t *testing.T) {
	for name, othersAreFirst := range map[string]bool{"the leader's own timeout": false, "the word of others": true} {
		s := newScript(t, "a", "b", "c")
		s.nodes["a"].mute = true
		if s.run(900 * time.Millisecond); othersAreFirst {
			s.Hear("s2", Opinion{Epoch: 1, Down: true})
		}
		if s.run(time.Second); s.lastFailover().Length() < 900*time.Millisecond {
			t.Errorf("on %s it took %v", name, s.lastFailover().Length())
		}
	}
}

func TestLengthIncludesWaitingForAMember(t *testing.T) {
	s := newScript(t, "a", "b", "c")
	lostAt := s.now
	s.nodes["a"].dead, s.nodes["b"].dead = true, true
	for s.now < lostAt+7*time.Second {
		s.step()
		s.Events()
	}
	s.commit(s.RequestFailover(true))
	s.run(moment)
	got := s.lastFailover()
	if length := got.Length(); length < 7*time.Second || length > s.now-lostAt || got.To != "c" || got.Warning == "" || got.Planned {
		t.Errorf("got %v: %+v", length, got)
	}
}

func TestHistoryIsBoundedAndItsTotalsAreNot(t *testing.T) {
	s := newScript(t, "a", "b")
	const switchovers = maxRecentFailovers + 3
	var total time.Duration
	for range switchovers {
		s.commit(s.RequestFailover(false))
		s.run(moment)
		total += s.lastFailover().Length()
	}
	history, last := s.entry.History, s.lastFailover()
	if history.Count != switchovers || len(history.Recent) != maxRecentFailovers || total == 0 || history.TotalMilliseconds != total.Milliseconds() {
		t.Errorf("got %d in %d ms, %d of them kept", history.Count, history.TotalMilliseconds, len(history.Recent))
	}
	if !last.Planned || last.Epoch != switchovers+1 || last.From != "a" || last.To != "b" || !strings.HasSuffix(last.Reason, "was meant to take over") {
		t.Errorf("the last is %+v", last)
	}
}

func TestAFailoverThatStartsAgainCountsOnce(t *testing.T) {
	s := newScript(t, "a", "b", "c")
	s.nodes["a"].dead = true
	for s.entry.Record.Primary.Address == "a" {
		s.step()
	}
	s.restart(s.entry.Record.Primary.Address)
	s.nodes["a"].dead = false
	s.run(3 * time.Second)
	if history := s.entry.History; history.Count != 1 || len(history.Recent) != 1 || s.lastFailover().From != "a" || s.lastFailover().Epoch != 3 {
		t.Errorf("got %+v", history)
	}
}
