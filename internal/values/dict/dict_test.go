package dict

import (
	"maps"
	"math/rand/v2"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
)

// modelled is a dictionary beside the map that it must equal.
type modelled struct {
	*Dict
	model map[string]string
}

func (m modelled) copy() modelled { return modelled{m.Copy(), maps.Clone(m.model)} }

func (m modelled) change(t *testing.T, random *rand.Rand, keys, addPercent int) {
	id := random.IntN(keys)
	key := strconv.Itoa(id) + strings.Repeat("k", max(0, id%100-97)*150)
	_, had := m.model[key]
	if random.IntN(100) >= addPercent {
		delete(m.model, key)
		if m.Remove([]byte(key)) != had {
			t.Fatalf("Remove(%q) did not return %t", key, had)
		}
		return
	}
	value := strings.Repeat(string(rune('a'+random.IntN(26))), random.IntN(1<<random.IntN(10)))
	m.model[key] = value
	number, added := m.Add([]byte(key), []byte(value))
	if added == had {
		t.Fatalf("Add(%q) returned %t", key, added)
	}
	if had {
		m.SetValue(number, []byte(value))
	}
}

func (m modelled) check(t *testing.T) {
	if m.Len() != len(m.model) {
		t.Errorf("Len is %d, want %d", m.Len(), len(m.model))
	}
	for key, want := range m.model {
		number, found := m.Find([]byte(key))
		if _, value := m.At(number); !found || string(value) != want {
			t.Errorf("%q is %q (found: %t), want %q", key, value, found, want)
			return
		}
	}
	partBytes := 0
	for _, page := range m.pages {
		partBytes += page.memoryBytes()
	}
	for i := 0; i < len(m.directory); i += len(m.directory) >> m.directory[i].depth {
		partBytes += m.directory[i].memoryBytes()
	}
	if partBytes != m.partBytes {
		t.Errorf("the parts take %d bytes, but %d are counted", partBytes, m.partBytes)
	}
}

func TestCopiesFollowTheirModelsWhileOthersAreWritten(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var readers sync.WaitGroup
	defer readers.Wait()
	for _, keys := range []int{5, 200, 6000} {
		current := modelled{New(), map[string]string{}}
		for _, addPercent := range []int{90, 90, 50, 5, 0, 0, 70} {
			frozen, written := current.copy(), current.copy()
			readers.Go(func() { frozen.check(t) })
			for step := range 2*keys + 100 {
				current.change(t, random, keys, addPercent)
				if step%8 == 0 {
					written.change(t, random, keys, 50)
				}
			}
			current.check(t)
			written.check(t)
		}
	}
}

func numbered(id int) []byte { return strconv.AppendInt([]byte("member:"), int64(id), 10) }

func filled(count int) *Dict {
	d := New()
	for id := range count {
		d.Add(numbered(id), nil)
	}
	return d
}

func TestScanVisitsLastingKeysAcrossGrowthAndShrinking(t *testing.T) {
	const keys, lastingEvery = 4000, 10
	random := rand.New(rand.NewPCG(3, 4))
	d, seen := filled(keys), map[string]bool{}
	for step, cursor := 0, 0; step == 0 || cursor != 0; step++ {
		start, end := d.Scan(uint64(cursor), 10)
		for cursor = start; start < end; start++ {
			key, _ := d.At(start)
			seen[string(key)] = true
		}
		for range 400 {
			switch id := random.IntN(2 * keys); {
			case id%lastingEvery == 0:
			case step/50%2 == 0:
				d.Remove(numbered(id))
			default:
				d.Add(numbered(id), nil)
			}
		}
	}
	for id := 0; id < keys; id += lastingEvery {
		if !seen[string(numbered(id))] {
			t.Fatalf("the scan missed %s", numbered(id))
		}
	}
}

func heapBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestMemoryIsCountedHonestlyAndGivenBack(t *testing.T) {
	const keys = 50_000
	before := heapBytes()
	d := filled(keys)
	if used, counted := heapBytes()-before, d.MemoryBytes(); counted < used*9/10 || counted > used*11/10 || used > 45*keys {
		t.Errorf("%d keys use %d bytes, counted as %d", keys, used, counted)
	}
	for id := 1; id < keys; id++ {
		d.Remove(numbered(id))
	}
	if d.MemoryBytes() > 1024 {
		t.Errorf("one key is left in %d bytes", d.MemoryBytes())
	}
}
