package stream

import (
	"iter"
	"slices"
	"sort"
	"unsafe"
)

const maxPageRows = 128

// table maps ids to values without pointers, in order. Rising ids fill its pages, where they would
// leave a B-tree's half empty.
type table[Value comparable] struct {
	// No page is empty.
	pages  []page[Value]
	length int
	// heldBytes is the stream's count, to which the table adds its pages.
	heldBytes *int
}

type page[Value comparable] struct {
	rows []row[Value]
	// shared says that a clone may be reading the rows.
	shared bool
}

type row[Value comparable] struct {
	value Value // first, as a last field without size would be padded
	id    ID
}

func (p page[Value]) memoryBytes() int {
	return int(unsafe.Sizeof(p)) + cap(p.rows)*int(unsafe.Sizeof(row[Value]{}))
}

func (t *table[Value]) clone(heldBytes *int) table[Value] {
	for i := range t.pages {
		t.pages[i].shared = true
	}
	return table[Value]{pages: slices.Clone(t.pages), length: t.length, heldBytes: heldBytes}
}

func (t *table[Value]) clear() {
	for _, p := range t.pages {
		*t.heldBytes -= p.memoryBytes()
	}
	t.pages, t.length = nil, 0
}

// lastID needs a table that is not empty.
func (t *table[Value]) lastID() ID { return t.lastIDOf(len(t.pages) - 1) }

func (t *table[Value]) lastIDOf(pageIndex int) ID {
	rows := t.pages[pageIndex].rows
	return rows[len(rows)-1].id
}

// seek finds the first row whose id is at least id. Without one, pageIndex is the number of pages.
func (t *table[Value]) seek(id ID) (pageIndex, rowIndex int, found bool) {
	if t.length == 0 || t.lastID().Less(id) {
		return len(t.pages), 0, false
	}
	pageIndex = sort.Search(len(t.pages), func(i int) bool { return !t.lastIDOf(i).Less(id) })
	rows := t.pages[pageIndex].rows
	rowIndex = sort.Search(len(rows), func(i int) bool { return !rows[i].id.Less(id) })
	return pageIndex, rowIndex, rows[rowIndex].id == id
}

func (t *table[Value]) get(id ID) (value Value, found bool) {
	pageIndex, rowIndex, found := t.seek(id)
	if found {
		value = t.pages[pageIndex].rows[rowIndex].value
	}
	return value, found
}

// from yields the rows from start on. The table may change meanwhile.
func (t *table[Value]) from(start ID) iter.Seq2[ID, Value] {
	return func(yield func(ID, Value) bool) {
		for id, more := start, true; more; id, more = id.Next() {
			pageIndex, rowIndex, _ := t.seek(id)
			if pageIndex == len(t.pages) {
				return
			}
			next := t.pages[pageIndex].rows[rowIndex]
			if id = next.id; !yield(id, next.value) {
				return
			}
		}
	}
}

// replace puts a page with a copy of rows, or none if there are no rows, in place of count pages.
func (t *table[Value]) replace(pageIndex, count int, rows []row[Value], capacity int) {
	for _, old := range t.pages[pageIndex : pageIndex+count] {
		*t.heldBytes -= old.memoryBytes()
	}
	switch {
	case len(rows) > 0:
		added := page[Value]{rows: append(make([]row[Value], 0, capacity), rows...)}
		*t.heldBytes += added.memoryBytes()
		t.pages = slices.Replace(t.pages, pageIndex, pageIndex+count, added)
	case pageIndex == 0 && len(t.pages) > count:
		clear(t.pages[:count])
		t.pages = t.pages[count:]
	default:
		t.pages = slices.Delete(t.pages, pageIndex, pageIndex+count)
	}
}

// writable returns a page that may be changed in place, with room for so many more rows.
func (t *table[Value]) writable(pageIndex, room int) *page[Value] {
	if p := t.pages[pageIndex]; p.shared || len(p.rows)+room > cap(p.rows) {
		t.replace(pageIndex, 1, p.rows, min(len(p.rows)*(1+room), maxPageRows))
	}
	return &t.pages[pageIndex]
}

// set returns the value that the id had, if it had one.
func (t *table[Value]) set(id ID, value Value) (old Value, found bool) {
	pageIndex, rowIndex, found := t.seek(id)
	if found {
		held := &t.writable(pageIndex, 0).rows[rowIndex]
		old, held.value = held.value, value
		return old, true
	}
	t.length++
	added := row[Value]{id: id, value: value}
	switch last := len(t.pages) - 1; {
	case last < 0:
		t.replace(0, 0, []row[Value]{added}, 1)
		return old, false
	case pageIndex > last && len(t.pages[last].rows) == maxPageRows:
		t.replace(pageIndex, 0, []row[Value]{added}, maxPageRows)
		return old, false
	case pageIndex > last:
		pageIndex, rowIndex = last, len(t.pages[last].rows)
	case len(t.pages[pageIndex].rows) == maxPageRows:
		const half = maxPageRows / 2
		rows := t.pages[pageIndex].rows
		t.replace(pageIndex, 1, rows[:half], half)
		t.replace(pageIndex+1, 0, rows[half:], half)
		pageIndex, rowIndex = pageIndex+rowIndex/half, rowIndex%half
	}
	p := t.writable(pageIndex, 1)
	p.rows = slices.Insert(p.rows, rowIndex, added)
	return old, false
}

// delete returns the value that the id had, if it had one.
func (t *table[Value]) delete(id ID) (old Value, found bool) {
	pageIndex, rowIndex, found := t.seek(id)
	if !found {
		return old, false
	}
	t.length--
	p := t.writable(pageIndex, 0)
	old = p.rows[rowIndex].value
	p.rows = slices.Delete(p.rows, rowIndex, rowIndex+1)
	switch rows := p.rows; {
	case pageIndex > 0 && len(t.pages[pageIndex-1].rows)+len(rows) <= maxPageRows/2:
		rows = slices.Concat(t.pages[pageIndex-1].rows, rows)
		t.replace(pageIndex-1, 2, rows, len(rows))
	case len(rows) <= cap(rows)/4:
		t.replace(pageIndex, 1, rows, len(rows))
	}
	return old, true
}
