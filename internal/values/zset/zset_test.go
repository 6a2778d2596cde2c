package zset

import (
	"cmp"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"testing"

	"baton/internal/command/commandtest"
	"baton/internal/config"
	"baton/internal/keyspace"
)

type scored struct {
	member string
	score  float64
}

type model map[string]float64

func (m model) sorted() (all []scored) {
	for member, score := range m {
		all = append(all, scored{member, score})
	}
	slices.SortFunc(all, func(left, right scored) int {
		return cmp.Or(cmp.Compare(left.score, right.score), cmp.Compare(left.member, right.member))
	})
	return all
}

func collect(value keyspace.Value, ranks Ranks, reverse bool) (all []scored) {
	for member, score := range Range(value, ranks, reverse) {
		all = append(all, scored{string(member), score})
	}
	if reverse {
		slices.Reverse(all)
	}
	return all
}

func (m model) check(t *testing.T, value keyspace.Value) {
	want := m.sorted()
	for _, ranks := range []Ranks{{0, Len(value)}, {Len(value) / 3, Len(value) / 2}} {
		for _, reverse := range []bool{false, true} {
			if Len(value) != len(want) || !slices.Equal(collect(value, ranks, reverse), want[ranks.First:][:ranks.Count]) {
				t.Errorf("ranks %v of %d members differ from the model's %d (reverse: %t)", ranks, Len(value), len(want), reverse)
				return
			}
		}
	}
	for wantRank := 0; wantRank < len(want); wantRank += 3 {
		if rank, score, found := Rank(value, []byte(want[wantRank].member)); !found || rank != wantRank || score != want[rank].score {
			t.Errorf("%v at rank %d is reported at %d with %v", want[wantRank], wantRank, rank, score)
			return
		}
	}
	want = slices.DeleteFunc(want, func(s scored) bool { return s.score <= 2 || s.score > 20 })
	if got := collect(value, ScoreRange{Min: 2, Max: 20, ExcludeMin: true}.Ranks(value), false); !slices.Equal(got, want) {
		t.Errorf("(2, 20] has %d members, want %d", len(got), len(want))
	}
	if value.Form == keyspace.FormObject {
		if order := largeOf(value).order; bytesUnder(order.root) != order.nodeBytes {
			t.Errorf("the nodes take %d bytes, but %d are counted", bytesUnder(order.root), order.nodeBytes)
		}
	}
}

func bytesUnder(n *node) int {
	size := n.memoryBytes()
	for _, child := range n.children {
		size += bytesUnder(child)
	}
	return size
}

func (m model) change(t *testing.T, entry *keyspace.Entry, settings *config.Server, member string, score float64, adding bool) {
	previous, had := m[member]
	if !adding {
		delete(m, member)
		if Remove(entry, []byte(member)) != had {
			t.Fatalf("Remove(%s) did not return %t", member, had)
		}
		return
	}
	m[member] = score
	if outcome := Add(entry, []byte(member), score, settings); (outcome == Added) == had || (outcome == Unchanged) != (had && previous == score) {
		t.Fatalf("Add(%s, %v) returned %d", member, score, outcome)
	}
}

func newSet(t *testing.T) keyspace.Entry { return Create(commandtest.New(t).DB, []byte("key")) }

func TestSetsAndTheirClonesFollowAModel(t *testing.T) {
	random, settings := rand.New(rand.NewPCG(1, 2)), config.DefaultServer()
	var readers sync.WaitGroup
	defer readers.Wait()
	for _, members := range []int{4, 100, 300, 6000} {
		entry, current := newSet(t), model{}
		for _, addPercent := range []int{95, 95, 50, 0, 0, 0, 70} {
			if entry.Form() == keyspace.FormObject {
				clone, frozen := keyspace.ObjectValue(keyspace.SortedSet, entry.Value().Object.Clone()), maps.Clone(current)
				readers.Go(func() { frozen.check(t, clone) })
			}
			for step := range members + 50 {
				scores := []float64{float64(random.IntN(30)), random.Float64() * 30, float64(step), -float64(step), math.Inf(1), 1e300}
				member := strconv.FormatInt(int64(random.IntN(members)), 16)
				current.change(t, &entry, &settings, member, scores[random.IntN(len(scores))], random.IntN(100) < addPercent)
			}
			removed := Ranks{First: len(current) / 2, Count: len(current) / 10}
			if addPercent == 70 {
				removed = Ranks{First: len(current) / 5, Count: len(current) * 3 / 5}
			}
			for _, gone := range current.sorted()[removed.First:][:removed.Count] {
				delete(current, gone.member)
			}
			RemoveRanks(&entry, removed)
			current.check(t, entry.Value())
		}
	}
}

func TestMemoryFollowsTheMembers(t *testing.T) {
	const members = 20_000
	entry, settings := newSet(t), config.DefaultServer()
	for id := range members {
		Add(&entry, []byte("member:"+strconv.Itoa(id)), float64(id), &settings)
	}
	expect := func(maxBytes int64) {
		t.Helper()
		if used := entry.Value().Object.MemoryBytes(); used > maxBytes {
			t.Errorf("%d members take %d bytes, want at most %d", Len(entry.Value()), used, maxBytes)
		}
	}
	expect(70 * members)
	for kept := 1; kept <= members/50; kept++ {
		RemoveRanks(&entry, Ranks{First: kept, Count: 49})
	}
	expect(120 * members / 50)
	for range members/50 - 1 {
		RemoveRanks(&entry, Ranks{First: 1, Count: 1})
	}
	expect(1024)
}

func TestBuilderSortsRefusesDuplicatesAndReusesItsMemory(t *testing.T) {
	settings := config.DefaultServer()
	builder := NewBuilder(&settings)
	for members, form := range map[int]keyspace.Form{128: keyspace.FormListpack, 129: keyspace.FormObject} {
		builder.Reset()
		want := model{}
		for id := range members {
			member, score := strconv.Itoa(id), float64(id*7%31)/2
			if want[member] = score; !builder.Add([]byte(member), score) || builder.Add([]byte(member), -1) {
				t.Fatalf("%s was not added exactly once", member)
			}
		}
		if want.check(t, builder.Value()); builder.Value().Form != form {
			t.Errorf("%d members have form %d", members, builder.Value().Form)
		}
	}
	first, second := []byte("first"), []byte("2")
	if allocations := testing.AllocsPerRun(10, func() {
		builder.Reset()
		builder.Add(first, 2.5)
		builder.Add(second, 2.5)
	}); allocations > 0 {
		t.Errorf("a small set took %v allocations", allocations)
	}
}
