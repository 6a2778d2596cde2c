package arena

import (
	"cmp"
	"slices"
)

// Compaction walks every cell's owner, so it must win at least this much, and a tenth of the total.
const minCompactionGainBytes = 2 << 20

// BeginCompaction picks the emptiest pages whose cells fit into the others, and stops allocating
// from them. It returns false when that is not worth it. Otherwise the caller replaces each cell
// for which ShouldMove holds, and then calls EndCompaction.
func (a *Arena) BeginCompaction() bool {
	worthwhileBytes := max(minCompactionGainBytes, a.usedBytes/10)
	if a.HeldBytes()-a.usedBytes < worthwhileBytes {
		return false
	}
	var chosen []int32
	for _, open := range a.open {
		chosen = append(chosen, a.surplusPages(open)...)
	}
	if int64(len(chosen))*pageBytes < worthwhileBytes {
		return false
	}
	for _, index := range chosen {
		a.unlist(index)
		a.pages[index].draining = true
	}
	return true
}

func (a *Arena) surplusPages(open []int32) []int32 {
	if len(open) < 2 {
		return nil
	}
	cellsPerPage := pageBytes / a.pages[open[0]].cellBytes
	freeCells := 0
	for _, index := range open {
		freeCells += cellsPerPage - int(a.pages[index].liveCells)
	}
	emptiestFirst := slices.SortedFunc(slices.Values(open), func(left, right int32) int {
		return cmp.Compare(a.pages[left].liveCells, a.pages[right].liveCells)
	})
	return emptiestFirst[:freeCells/cellsPerPage]
}

// ShouldMove reports whether the cell keeps a page alive that compaction wants back.
func (a *Arena) ShouldMove(ref Ref) bool { return a.pages[ref.page()].draining }

// EndCompaction allocates again from any chosen page that did not become empty.
func (a *Arena) EndCompaction() {
	for index := range a.pages {
		if a.pages[index].draining {
			a.pages[index].draining = false
			a.list(int32(index))
		}
	}
}
