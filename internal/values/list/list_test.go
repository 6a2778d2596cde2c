package list

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"baton/internal/config"
	"baton/internal/keyspace"
	"baton/internal/listpack"
	"baton/internal/testkit"
)

func newList(t testing.TB, packedSize int) *List {
	keys := keyspace.New(1)
	t.Cleanup(func() { testkit.Must(t, keys.Close()) })
	list := Create(keys.Databases()[0], []byte("key"), &config.Server{ListMaxListpackSize: packedSize})
	return &list
}

func elementOf(text string) listpack.Element { return listpack.String([]byte(text)) }

func randomText(random *rand.Rand) string {
	switch kind := random.IntN(100); {
	case kind < 30:
		return strconv.Itoa(random.IntN(5) * 1000)
	case kind < 98:
		return strings.Repeat("x", random.IntN(20)*30)
	default:
		return strings.Repeat("y", random.IntN(3*chunkBytes))
	}
}

func check(t *testing.T, value keyspace.Value, want []string) {
	if Len(value) != len(want) {
		t.Errorf("the length is %d, want %d", Len(value), len(want))
		return
	}
	index, backward := 0, SeekEnd(value, Tail)
	for text := range All(value) {
		if string(text) != want[index] || !backward.Step(Tail).Equal(elementOf(want[len(want)-1-index])) {
			t.Errorf("element %d from one of the ends differs", index)
			return
		}
		index++
	}
	large, ok := value.Object.(*quicklist)
	if !ok {
		return
	}
	bytes := 0
	for _, c := range large.chunks() {
		pack := c.pack()
		if err := pack.Validate(); err != nil || c.length == 0 || pack.Len() != int(c.length) || (len(pack) > chunkBytes && c.length > 1) {
			t.Errorf("a chunk of %d elements in %d bytes: %v", c.length, len(pack), err)
		}
		bytes += cap(c.buffer)
	}
	if bytes != large.bufferBytes {
		t.Errorf("the buffers take %d bytes, counted as %d", bytes, large.bufferBytes)
	}
}

// change makes one random change to the list and its model, and leaves neither empty.
func change(t *testing.T, random *rand.Rand, list *List, model []string, growing bool) []string {
	text, end, index := randomText(random), End(random.IntN(2) == 0), random.IntN(len(model))
	turn := func() {
		if end == Tail {
			slices.Reverse(model)
		}
	}
	switch action := random.IntN(20); {
	case action < 2:
		list.Set(index, elementOf(text))
		model[index] = text
	case action < 5:
		index += random.IntN(2)
		list.Insert(index, elementOf(text))
		model = slices.Insert(model, index, text)
	case action < 7 && len(model) > 1:
		most, removed := 1+random.IntN(min(len(model)-1, 6)), 0
		turn()
		model = slices.DeleteFunc(model, func(held string) bool {
			if held != text || removed == most {
				return false
			}
			removed++
			return true
		})
		turn()
		if got := list.Remove(end, elementOf(text), most); got != removed {
			t.Errorf("removed %d, want %d", got, removed)
		}
	case action < 9:
		count := min(index, random.IntN(4))
		if !growing {
			count = min(index, random.IntN(60))
		}
		list.Drop(end, count)
		turn()
		model = model[count:]
		turn()
	default:
		list.Push(end, elementOf(text))
		turn()
		model = slices.Insert(model, 0, text)
		turn()
	}
	return model
}

func TestListMatchesASliceWhileClonesAreReadAndWritten(t *testing.T) {
	for seed, packedSize := range []int{-5, -2, -1, 0, 4, 128} {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		list, model := newList(t, packedSize), []string{"first"}
		list.Push(Head, elementOf("first"))
		var clones sync.WaitGroup
		for step := 0; step < 2400 && !t.Failed(); step++ {
			model = change(t, random, list, model, step%800 < 400)
			if step%8 == 0 {
				check(t, list.Value(), model)
			}
			if step%100 == 0 && list.large != nil {
				copied, copiedModel := newList(t, packedSize), slices.Clone(model)
				copied.entry.SetValue(keyspace.ObjectValue(keyspace.List, list.large.Clone()))
				*copied = Open(copied.entry, &config.Server{ListMaxListpackSize: packedSize})
				clones.Go(func() {
					own := rand.New(rand.NewPCG(uint64(seed), uint64(step)))
					for range 10 {
						copiedModel = change(t, own, copied, copiedModel, true)
					}
					check(t, copied.Value(), copiedModel)
				})
			}
		}
		clones.Wait()
	}
}

func TestFormFollowsTheLimit(t *testing.T) {
	list, builder := newList(t, 4), NewBuilder(&config.Server{ListMaxListpackSize: 4})
	var model []string
	for length := 1; length <= 5; length++ {
		model = append(model, strconv.Itoa(length))
		list.Push(Tail, listpack.Int(int64(length)))
		builder.Add([]byte(model[length-1]))
		for _, value := range []keyspace.Value{list.Value(), builder.Value()} {
			check(t, value, model)
			if packed := value.Form == keyspace.FormListpack; packed != (length <= 4) {
				t.Errorf("growing to %d elements: packed is %t", length, packed)
			}
		}
	}
	for length := 4; length > 0; length-- {
		list.Drop(Head, 1)
		if packed := list.entry.Form() == keyspace.FormListpack; packed != (length <= 2) {
			t.Errorf("shrinking to %d elements: packed is %t", length, packed)
		}
	}
}

func TestMemoryFollowsTheElements(t *testing.T) {
	for _, size := range []int{32, 3000, 5000} {
		list, unwanted := newList(t, -2), elementOf(strings.Repeat("x", size))
		within := func(percent int) {
			t.Helper()
			if got, payload := int(list.large.MemoryBytes()), list.Len()*unwanted.Size(); got < payload || got > payload*percent/100 {
				t.Errorf("elements of %d bytes, %d in all, take %d", size, payload, got)
			}
		}
		for i := range 4 << 20 / size {
			if i%10 == 0 {
				list.Push(Head, elementOf(strings.Repeat("y", size)))
			} else {
				list.Push(Head, unwanted)
			}
		}
		within(110)
		list.Remove(Head, unwanted, list.Len())
		within(200)
	}
}

func TestPackedListChangesWithoutAllocating(t *testing.T) {
	list, element := newList(t, -2), elementOf("a job")
	if allocations := testing.AllocsPerRun(100, func() {
		list.Push(Head, element)
		list.Push(Head, element)
		list.Drop(Tail, 1)
	}); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func BenchmarkQueue(b *testing.B) {
	for _, backlog := range []int{1, 200, 100_000} {
		b.Run(strconv.Itoa(backlog), func(b *testing.B) {
			list, element := newList(b, -2), elementOf(strings.Repeat("x", 32))
			for range backlog {
				list.Push(Head, element)
			}
			for b.Loop() {
				list.Push(Head, element)
				list.Drop(Tail, 1)
			}
		})
	}
}
