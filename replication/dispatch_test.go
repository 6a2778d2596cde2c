package replication

import (
	"slices"
	"testing"
	"time"
)

// paced is a source whose replicas have no connections, on a clock that the test moves.
type paced struct {
	*Source
	t   *testing.T
	now time.Time
}

func newPaced(t *testing.T, delays ...time.Duration) *paced {
	stream := NewStream()
	stream.Record()
	source := NewSource(nil, stream, nil, nil)
	for _, delay := range delays {
		replica := newReplica(nil, Request{}, 0)
		replica.Counts, replica.state, replica.cursor, replica.applied, replica.pace.delay = true, Online, stream.backlog.open(0), 0, delay
		source.replicas = append(source.replicas, replica)
	}
	return &paced{Source: source, t: t, now: time.Unix(1, 0)}
}

func (p *paced) writeAndAsk() {
	p.stream.Append([]byte(pingEntry))
	p.stream.RequestAcknowledgement(p.stream.Offset())
}

// expect names what becomes of each replica: pushed, woken or withheld.
func (p *paced) expect(needed int, want ...string) {
	p.t.Helper()
	urgent, withheld := p.Dispatch(nil, needed, p.now)
	got := make([]string, len(p.replicas))
	for i, replica := range p.replicas {
		select {
		case <-replica.cursor.ready:
			got[i] = "woken"
		default:
			if slices.Contains(urgent, replica) {
				got[i] = "pushed"
			} else if replica.pace.dispatchedTo < p.stream.Offset() {
				got[i] = "withheld"
			}
		}
	}
	if !slices.Equal(got, want) || withheld != slices.Contains(want, "withheld") {
		p.t.Errorf("with %d needed: got %q and withheld %t, want %q", needed, got, withheld, want)
	}
}

func TestOnlyTheQuickestThatAreNeededAreAskedAtOnce(t *testing.T) {
	source := newPaced(t, 300*time.Microsecond, 100*time.Microsecond, 200*time.Microsecond)
	source.writeAndAsk()
	source.expect(1, "withheld", "pushed", "withheld")
	source.expect(2, "withheld", "", "pushed")
	source.expect(3, "pushed", "", "")
}

func TestAReplicaThatDoesNotCountTakesNoPlace(t *testing.T) {
	source := newPaced(t, 0, time.Millisecond)
	source.replicas[0].Counts = false
	source.writeAndAsk()
	source.expect(1, "withheld", "pushed")
}

func TestALateReplicaLosesItsPlaceAndOneThatOwesIsBatched(t *testing.T) {
	source := newPaced(t, 100*time.Microsecond, 200*time.Microsecond)
	source.writeAndAsk()
	source.expect(1, "pushed", "withheld")
	source.writeAndAsk()
	source.expect(1, "woken", "withheld")
	source.now = source.now.Add(time.Millisecond)
	source.writeAndAsk()
	source.expect(1, "withheld", "pushed")
}

func TestWritesThatNobodyWaitsForAreNeverWithheld(t *testing.T) {
	source := newPaced(t, 0, 0)
	source.stream.Append([]byte(pingEntry))
	source.expect(0, "woken", "woken")
}
