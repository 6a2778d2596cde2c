package replication

// Dispatch is Stream.Publish for a server that answers WAIT. A replica that is asked for an
// acknowledgement, and owes no earlier one, is appended to urgent: the caller must Push it once the
// lock is free. The others are left to their goroutines, which gather many commands into one write.
func (s *Source) Dispatch(urgent []*Replica) []*Replica {
	stream := s.stream
	stream.reveal()
	for _, replica := range s.replicas {
		newBytes := stream.published - replica.dispatchedTo
		if newBytes == 0 || replica.cursor == nil {
			continue
		}
		isAsked, owes := stream.askedAt >= replica.dispatchedTo, replica.applied < replica.askedAt
		replica.dispatchedTo, replica.askedAt = stream.published, stream.askedAt
		if isAsked && !owes && newBytes < blockBytes {
			urgent = append(urgent, replica)
		} else {
			replica.cursor.wake()
		}
	}
	return urgent
}
