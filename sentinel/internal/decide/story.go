package decide

import (
	"cmp"
	"fmt"
	"log/slog"
	"strings"

	"baton/internal/status"
)

// Story is an event's line in the log: a sentence for people, and its facts again for programs.
type Story struct {
	Sentence string
	Facts    []slog.Attr
	Level    slog.Level
}

func notice(sentence string, facts ...slog.Attr) Story { return Story{sentence, facts, slog.LevelInfo} }

func warning(sentence string, facts ...slog.Attr) Story {
	return Story{sentence, facts, slog.LevelWarn}
}

func aboutNode(address string) slog.Attr { return slog.String("node", address) }

func (w *Watch) aboutEpoch() slog.Attr { return slog.Uint64("epoch", w.entry.Record.Epoch) }

func (w *Watch) storyOfSuspicion(address, cause string) Story {
	role := either(address == w.Named(), "primary", "replica")
	return warning(fmt.Sprintf("this sentinel finds the %s %s down: %s", role, address, orSilent(cause)), aboutNode(address))
}

func (w *Watch) storyOfFence() Story {
	told, _ := w.chronicled()
	failover, grounds := w.entry.Failover, ""
	if told.SuspectedBy != nil {
		grounds = fmt.Sprintf(" (suspected by %s)", strings.Join(told.SuspectedBy, ", "))
	}
	return warning(fmt.Sprintf("%s from %s begins, and the members are fenced: %s%s", told.Kind(), failover.From, failover.Cause, grounds),
		w.aboutEpoch(), aboutNode(failover.From))
}

func (w *Watch) storyOfChoice() Story {
	told, _ := w.chronicled()
	winner := w.entry.Record.Primary.Address
	sentence := winner + " wins: " + cmp.Or(told.Reason, "the leader chose it")
	for i, answer := range told.Answers {
		sentence += either(i == 0, "; answers (epoch/offset): ", ", ") + describeAnswer(answer)
	}
	return notice(sentence, w.aboutEpoch(), aboutNode(winner))
}

func describeAnswer(answer status.Answer) string {
	standing := either(answer.Member, either(answer.Intact, "intact", "not intact"), "no member")
	return fmt.Sprintf("%s at %v %s", answer.Address, answer.Position, standing)
}

func (w *Watch) storyOfSwitch() Story {
	primary := w.entry.Record.Primary.Address
	story := warning(primary+" is the primary", w.aboutEpoch(), aboutNode(primary))
	if told, found := w.chronicled(); found {
		story.Sentence += fmt.Sprintf("; the %s took %v", told.Kind(), told.Length())
		story.Facts = append(story.Facts, slog.Int64("length_ms", told.Length().Milliseconds()))
	}
	return story
}
