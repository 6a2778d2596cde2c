package drill

import (
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"time"

	"baton/internal/status"
)

// maxEvents bounds a timeline. Later events are still shown as progress.
const maxEvents = 10_000

// Event is something that the drill did, or that a sentinel announced.
type Event struct {
	AtMs float64 `json:"at_ms"`
	// Channel is that of a sentinel's announcement, and empty for the drill's own doings.
	Channel string `json:"channel,omitempty"`
	Text    string `json:"text"`
}

// timeline gathers events, and prints each as it happens.
type timeline struct {
	start    time.Time
	progress io.Writer
	// names has the names of local processes by address.
	names map[string]string

	mutex  sync.Mutex
	events []Event
	// told counts announcements by sentinel and, under no sentinel, those that became events.
	told map[announcement]int
}

type announcement struct {
	sentinel string
	event    Event
}

func (t *timeline) label(address string) string {
	if name, known := t.names[address]; known {
		return name
	}
	return status.Printable(address)
}

func (t *timeline) did(text string) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.add(Event{Text: text})
}

func (t *timeline) add(event Event) {
	event.AtMs = milliseconds(time.Since(t.start))
	if len(t.events) < maxEvents {
		t.events = append(t.events, event)
	}
	line := event.Text
	if event.Channel != "" {
		line = "  " + line + " (" + event.Channel + ")"
	}
	_, _ = fmt.Fprintf(t.progress, "%8.3f s  %s\n", event.AtMs/1000, line) // a closed terminal spoils no result
}

// hear adds a sentinel's announcement about the group, unless another sentinel made it first.
func (t *timeline) hear(sentinel, group, channel string, words []string) {
	event := Event{Channel: channel, Text: t.explain(group, channel, words)}
	if event.Text == "" {
		return
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	own, anyones := announcement{sentinel, event}, announcement{event: event}
	if t.told[own]++; t.told[own] > t.told[anyones] {
		t.told[anyones]++
		t.add(event)
	}
}

// explain returns "" for an announcement that is not a step of the group's failover.
func (t *timeline) explain(group, channel string, words []string) string {
	if address, switched := switchedTo(group, channel, words); switched {
		return t.label(address) + " is the primary"
	}
	if len(words) < 4 || words[0] != "master" || words[1] != group {
		return ""
	}
	primary := t.label(net.JoinHostPort(words[2], words[3]))
	switch channel {
	case "+odown":
		return "the sentinels agree that " + primary + " is down"
	case "+try-failover":
		return "a failover from " + primary + " begins"
	case "+waiting":
		return "the failover from " + primary + " waits for a node that is sure to have every confirmed write"
	case "+possible-loss":
		return "the sentinels warn that confirmed writes may be lost with " + primary
	}
	if strings.HasPrefix(channel, "-failover-abort") {
		return "the failover from " + primary + " is called off"
	}
	return ""
}

func milliseconds(duration time.Duration) float64 { return float64(duration.Microseconds()) / 1000 }
