package replication

import "time"

// pace is what a replica has been sent and asked, and how fast it answers.
type pace struct {
	// dispatchedTo is how much of the stream is on its way, and askedAt the latest GETACK in that.
	dispatchedTo, askedAt int64
	// One request at a time is timed: that at timedOffset, sent at timedSince, which is zero for none.
	timedOffset int64
	timedSince  time.Time
	// delay is a moving average of those times.
	delay time.Duration
}

func (p *pace) noteAnswer(applied int64, now time.Time) {
	if !p.timedSince.IsZero() && applied >= p.timedOffset {
		p.delay, p.timedSince = (3*p.delay+now.Sub(p.timedSince))/4, time.Time{}
	}
}

func (p *pace) expectedDelay(now time.Time) time.Duration {
	if p.timedSince.IsZero() {
		return p.delay
	}
	return max(p.delay, now.Sub(p.timedSince))
}

// Dispatch sends what was appended to the stream on its way, with few writes and little delay for WAIT.
//
// A request for acknowledgement goes at once only to the quickest of the replicas that count, as many
// as are needed. The others are withheld: call again in a moment, with all of them needed. A replica
// that is asked and owes no earlier answer is appended to urgent, and the caller must Push it once the
// lock is free. The rest is left to the replicas' goroutines, which gather many commands into one write.
func (s *Source) Dispatch(urgent []*Replica, needed int, now time.Time) (_ []*Replica, withheld bool) {
	stream := s.stream
	stream.reveal()
	for index, replica := range s.replicas {
		pace := &replica.pace
		newBytes := stream.published - pace.dispatchedTo
		if newBytes == 0 || replica.cursor == nil {
			continue
		}
		isAsked, isSmall := stream.askedAt >= pace.dispatchedTo, newBytes < blockBytes
		if isAsked && isSmall && needed < len(s.replicas) && !s.isAmongQuickest(index, needed, now) {
			withheld = true
			continue
		}
		if isAsked && isSmall && replica.applied >= pace.askedAt {
			urgent = append(urgent, replica)
		} else {
			replica.cursor.wake()
		}
		pace.dispatchedTo, pace.askedAt = stream.published, stream.askedAt
		if isAsked && pace.timedSince.IsZero() {
			pace.timedOffset, pace.timedSince = stream.askedAt, now
		}
	}
	return urgent, withheld
}

func (s *Source) isAmongQuickest(index, places int, now time.Time) bool {
	own := s.replicas[index].pace.expectedDelay(now)
	for otherIndex, other := range s.replicas {
		delay := other.pace.expectedDelay(now)
		if other.Counts && other.state == Online && (delay < own || (delay == own && otherIndex < index)) {
			places--
		}
	}
	return places > 0 && s.replicas[index].Counts
}
