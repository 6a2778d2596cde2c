package keyspace

import (
	"math"
	"slices"
)

// upkeep is the work of giving memory back, which is done between commands in small steps.
type upkeep struct {
	flushed []*flushedTable

	// A pass goes over every segment, merging it or moving its cells off pages that are draining.
	passing  bool
	database int
	cursor   uint64
}

type flushedTable struct {
	table  *table
	cursor uint64
}

// Tidy does one small step of giving memory back, and reports whether there was any to do.
// It moves records, so no Entry and no stored bytes may be in use.
func (k *Keyspace) Tidy() bool {
	k.objects.settle()
	return k.Reclaim() || k.memory.Trim() || k.stepPass()
}

// Reclaim frees one segment of a flushed database, and reports whether there was one to free.
func (k *Keyspace) Reclaim() bool {
	index := slices.IndexFunc(k.upkeep.flushed, func(f *flushedTable) bool { return len(f.table.walks) == 0 })
	if index < 0 {
		return false
	}
	flushed := k.upkeep.flushed[index]
	segment := flushed.table.segmentOf(flushed.cursor)
	flushed.table.warm(segment, math.MaxUint64)
	for _, each := range segment.slots {
		if each != 0 {
			k.discard(each.ref())
		}
	}
	k.memory.Free(segment.ref)
	if flushed.cursor = segment.after(flushed.cursor); flushed.cursor == 0 {
		k.upkeep.flushed = slices.Delete(k.upkeep.flushed, index, index+1)
	}
	return true
}

func (k *Keyspace) stepPass() bool {
	pass := &k.upkeep
	if !pass.passing {
		pass.passing = !k.HasSnapshots() && (k.isSparse() || k.memory.BeginCompaction())
		return pass.passing
	}
	table := k.databases[pass.database].table
	if table.merge(pass.cursor) {
		return true
	}
	segment := table.segmentOf(pass.cursor)
	k.relocate(segment)
	if pass.cursor = segment.after(pass.cursor); pass.cursor != 0 {
		return true
	}
	if pass.database++; pass.database == len(k.databases) {
		k.memory.EndCompaction()
		pass.passing, pass.database = false, 0
	}
	return true
}

// isSparse holds only well below the load at which segments merge, so a pass always ends it.
func (k *Keyspace) isSparse() bool {
	return slices.ContainsFunc(k.databases, func(db *DB) bool {
		return db.table.segments > 1 && db.Len() < db.table.segments*mergeCount/4
	})
}

func (k *Keyspace) relocate(segment *segment) {
	if old, oldRef := segment.slots, segment.ref; k.memory.ShouldMove(oldRef) {
		segment.allocateSlots(k.memory)
		*segment.slots = *old
		k.memory.Free(oldRef)
	}
	for index, each := range segment.slots {
		if each != 0 && k.memory.ShouldMove(each.ref()) {
			old := k.memory.Cell(each.ref())
			ref, cell := k.memory.Allocate(len(old))
			copy(cell, old)
			k.memory.Free(each.ref())
			segment.slots[index] = each.withRef(ref)
		}
	}
}
