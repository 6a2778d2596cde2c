// Package arena hands out cells of memory that the garbage collector never scans.
//
// Small cells are cut from mapped pages, one size class to a page. A large cell is a byte slice of
// its own. Nothing here is safe for concurrent use.
package arena

import (
	"encoding/binary"
	"math/bits"
)

const (
	// RefBits is how many low bits of a Ref are used.
	RefBits = 38
	// MaxSmallBytes is the largest cell that shares a page with others.
	MaxSmallBytes = 32 << 10

	pageBytes      = 256 << 10
	alignmentBytes = 8
	offsetBits     = 15 // pageBytes / alignmentBytes

	// Sizes rise by alignmentBytes up to evenStepLimitBytes, then in eight steps to each doubling.
	evenStepLimitBytes = 128
	classCount         = 80

	notListed = -1
)

// Ref names a cell: its page, then its offset. The zero Ref names none.
type Ref uint64

type page struct {
	data      []byte
	cellBytes int
	liveCells int32
	cutBytes  int32 // data beyond this has never been handed out
	firstFree int32 // offset of a freed cell plus one; each freed cell holds the next
	openIndex int32 // where the page stands in its class's open list, or notListed
	draining  bool  // compaction wants the page empty
	shared    bool  // a reader outside the lock holds this large cell
}

// Arena owns pages and the cells in them.
type Arena struct {
	pages       []page
	unusedPages []int32
	open        [classCount][]int32 // per class, the pages that have room
	source      pageSource
	usedBytes   int64
	largeBytes  int64
}

// New returns an empty arena.
func New() *Arena { return &Arena{pages: make([]page, 1)} }

// classOf returns the smallest class that holds size bytes, and the size of its cells.
func classOf(size int) (class, cellBytes int) {
	if size <= evenStepLimitBytes {
		steps := max(1, (size+alignmentBytes-1)/alignmentBytes)
		return steps - 1, steps * alignmentBytes
	}
	stepShift := bits.Len(uint(size-1)) - 4
	steps := (size-1)>>stepShift + 1
	return (stepShift-3)*8 + steps - 1, steps << stepShift
}

// Allocate returns a cell of at least size bytes, with arbitrary contents.
func (a *Arena) Allocate(size int) (Ref, []byte) {
	class, cellBytes := classOf(size)
	a.usedBytes += int64(cellBytes)
	if cellBytes > MaxSmallBytes {
		a.largeBytes += int64(cellBytes)
		index := a.addPage(make([]byte, cellBytes), cellBytes)
		return Ref(index) << offsetBits, a.pages[index].data
	}
	if len(a.open[class]) == 0 {
		a.list(a.addPage(a.source.take(), cellBytes))
	}
	index := a.open[class][len(a.open[class])-1]
	page := &a.pages[index]
	offset := int(page.firstFree) - 1
	if offset >= 0 {
		page.firstFree = int32(binary.LittleEndian.Uint32(page.data[offset:]))
	} else {
		offset = int(page.cutBytes)
		page.cutBytes += int32(cellBytes)
	}
	page.liveCells++
	if page.firstFree == 0 && int(page.cutBytes)+cellBytes > pageBytes {
		a.unlist(index)
	}
	return Ref(index)<<offsetBits | Ref(offset/alignmentBytes), page.data[offset : offset+cellBytes : offset+cellBytes]
}

// Cell returns all the bytes of a cell.
func (a *Arena) Cell(ref Ref) []byte {
	page := &a.pages[ref.page()]
	end := ref.offset() + page.cellBytes
	return page.data[ref.offset():end:end]
}

// Free takes a cell back.
func (a *Arena) Free(ref Ref) {
	index := ref.page()
	page := &a.pages[index]
	a.usedBytes -= int64(page.cellBytes)
	if page.cellBytes > MaxSmallBytes {
		a.largeBytes -= int64(page.cellBytes)
		a.dropPage(index)
		return
	}
	page.liveCells--
	if page.liveCells == 0 {
		a.unlist(index)
		a.source.giveBack(page.data)
		a.dropPage(index)
		return
	}
	binary.LittleEndian.PutUint32(page.data[ref.offset():], uint32(page.firstFree))
	page.firstFree = int32(ref.offset()) + 1
	if page.openIndex == notListed && !page.draining {
		a.list(index)
	}
}

// Share lets a reader keep a large cell without copying it: the bytes outlive Free, and the owner
// must not write to them once IsShared says so. It returns false for a small cell.
func (a *Arena) Share(ref Ref) bool {
	page := &a.pages[ref.page()]
	page.shared = page.cellBytes > MaxSmallBytes
	return page.shared
}

// IsShared reports whether Share gave the cell to a reader.
func (a *Arena) IsShared(ref Ref) bool { return a.pages[ref.page()].shared }

// UsedBytes returns the size of all live cells.
func (a *Arena) UsedBytes() int64 { return a.usedBytes }

// HeldBytes returns the size of the large cells and of the pages not given back to the system.
func (a *Arena) HeldBytes() int64 { return a.largeBytes + int64(a.source.heldPages)*pageBytes }

// Trim gives one empty page back to the system, and reports whether there was one to give.
func (a *Arena) Trim() bool { return a.source.trim() }

// Close unmaps every page. No cell may be used afterwards.
func (a *Arena) Close() error {
	err := a.source.close()
	*a = *New()
	return err
}

func (r Ref) page() int32 { return int32(r >> offsetBits) }
func (r Ref) offset() int { return int(r&(1<<offsetBits-1)) * alignmentBytes }

func (a *Arena) addPage(data []byte, cellBytes int) int32 {
	added := page{data: data, cellBytes: cellBytes, openIndex: notListed}
	if last := len(a.unusedPages) - 1; last >= 0 {
		index := a.unusedPages[last]
		a.unusedPages, a.pages[index] = a.unusedPages[:last], added
		return index
	}
	if len(a.pages) == 1<<(RefBits-offsetBits) {
		panic("out of memory: the keyspace has as many pages as it can address")
	}
	a.pages = append(a.pages, added)
	return int32(len(a.pages) - 1)
}

func (a *Arena) dropPage(index int32) {
	a.pages[index] = page{}
	a.unusedPages = append(a.unusedPages, index)
}

func (a *Arena) list(index int32) {
	class, _ := classOf(a.pages[index].cellBytes)
	a.pages[index].openIndex = int32(len(a.open[class]))
	a.open[class] = append(a.open[class], index)
}

func (a *Arena) unlist(index int32) {
	at := a.pages[index].openIndex
	if at == notListed {
		return
	}
	class, _ := classOf(a.pages[index].cellBytes)
	open := a.open[class]
	last := open[len(open)-1]
	open[at], a.pages[last].openIndex = last, at
	a.open[class], a.pages[index].openIndex = open[:len(open)-1], notListed
}
