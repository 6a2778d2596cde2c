package stream

// Advance moves LastID on to the next entry, which has this id, and counts it as read.
func (g *Group) Advance(id ID) {
	if g.EntriesRead != Unknown && !g.stream.hasGapFrom(id) {
		g.EntriesRead++
	} else {
		g.EntriesRead = g.stream.entriesUpTo(id)
	}
	g.LastID = id
}

// Lag returns how many entries were added after LastID, and false if deletions obscure that.
func (g *Group) Lag() (lag int64, known bool) {
	read := g.EntriesRead
	if read == Unknown || g.stream.EntriesAdded == 0 || g.stream.hasGapFrom(g.LastID) {
		read = g.stream.entriesUpTo(g.LastID)
	}
	return int64(g.stream.EntriesAdded) - read, read != Unknown
}

// hasGapFrom reports whether an entry from id on was deleted from behind the first.
func (s *Stream) hasGapFrom(id ID) bool {
	return s.length > 0 && s.MaxDeletedID != ID{} && !s.MaxDeletedID.Less(id) && !s.MaxDeletedID.Less(s.FirstID())
}

// entriesUpTo returns how many of all the entries ever added have at most that id, or Unknown.
// It can tell only at the stream's two ends.
func (s *Stream) entriesUpTo(id ID) int64 {
	added, first := int64(s.EntriesAdded), s.FirstID()
	switch {
	case added == 0 || id == s.LastID || (s.length == 0 && id.Less(s.LastID)):
		return added
	case first.Less(id) || s.hasGapFrom(ID{}):
		return Unknown
	case id == first:
		return added - int64(s.length) + 1
	}
	return added - int64(s.length)
}
