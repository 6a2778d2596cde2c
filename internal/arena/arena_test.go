package arena

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestClassesAreOrderedAndTight(t *testing.T) {
	lastClass, lastCellBytes := classOf(1)
	for size := 2; size <= MaxSmallBytes; size++ {
		class, cellBytes := classOf(size)
		sameOrNext := (class == lastClass && cellBytes == lastCellBytes) || (class == lastClass+1 && size == lastCellBytes+1)
		if !sameOrNext || cellBytes < size || cellBytes > size+max(7, size/8) || cellBytes%alignmentBytes != 0 {
			t.Fatalf("size %d has class %d of %d bytes", size, class, cellBytes)
		}
		lastClass, lastCellBytes = class, cellBytes
	}
	if lastClass != classCount-1 {
		t.Fatalf("the last class is %d", lastClass)
	}
}

func TestCellsNeverOverlap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	arena := New()
	var live []Ref
	for range 20_000 {
		if len(live) == 0 || random.IntN(5) < 3 {
			ref, cell := arena.Allocate(1 + random.IntN(1<<random.IntN(17)))
			copy(cell, bytes.Repeat([]byte{byte(ref % 251)}, len(cell)))
			live = append(live, ref)
			continue
		}
		i := random.IntN(len(live))
		if cell := arena.Cell(live[i]); bytes.Count(cell, []byte{byte(live[i] % 251)}) != len(cell) {
			t.Fatalf("cell %x was overwritten", live[i])
		}
		arena.Free(live[i])
		live[i], live = live[len(live)-1], live[:len(live)-1]
	}
	for _, ref := range live {
		arena.Free(ref)
	}
	for arena.Trim() {
	}
	if arena.UsedBytes() != 0 || arena.HeldBytes() != keptEmptyPages*pageBytes {
		t.Fatalf("%d bytes used and %d held after freeing everything", arena.UsedBytes(), arena.HeldBytes())
	}
	if err := arena.Close(); err != nil {
		t.Fatal(err)
	}
}
