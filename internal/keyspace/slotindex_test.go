package keyspace

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"baton/internal/slots"
)

func indexedDB(t *testing.T) *DB {
	keys := New(1)
	t.Cleanup(func() {
		if err := keys.Close(); err != nil {
			t.Error(err)
		}
	})
	keys.Databases()[0].IndexSlots()
	return keys.Databases()[0]
}

func keysInSlot(db *DB, slot slots.Slot) (keys []string) {
	for key := range db.SlotKeys(slot) {
		keys = append(keys, string(key))
	}
	slices.Sort(keys)
	return keys
}

func TestSlotIndexFollowsEveryChange(t *testing.T) {
	db, random := indexedDB(t), rand.New(rand.NewPCG(1, 2))
	tags := []string{"a", "b", "c"}
	model := map[string]map[string]bool{"a": {}, "b": {}, "c": {}}
	for round := range 40 {
		for range 2000 {
			tag := tags[random.IntN(len(tags))]
			key := fmt.Sprintf("{%s}%d", tag, random.IntN(1500))
			switch growing := round%10 < 5; {
			case growing == (random.IntN(10) > 0):
				db.Put([]byte(key), StringValue(make([]byte, random.IntN(300))), Never)
				model[tag][key] = true
			case random.IntN(2) == 0:
				db.Delete([]byte(key))
				delete(model[tag], key)
			default:
				db.Put([]byte(key), StringValue(nil), db.keys.Now-1)
				delete(model[tag], key)
			}
		}
		for checked := 1; checked > 0 || db.keys.Tidy(); {
			checked, _ = db.SweepExpired()
		}
		if round == 22 {
			db.Flush()
			model = map[string]map[string]bool{"a": {}, "b": {}, "c": {}}
		}
		for _, tag := range tags {
			slot, want := slots.Of([]byte(tag)), slices.Sorted(maps.Keys(model[tag]))
			if got := keysInSlot(db, slot); !slices.Equal(got, want) || db.SlotLen(slot) != len(want) {
				t.Fatalf("round %d, tag %s: %d keys listed and %d counted, want %d", round, tag, len(got), db.SlotLen(slot), len(want))
			}
		}
	}
}

// With this many keys in one slot, about twenty pairs share a hash prefix.
func TestSlotIndexListsKeysWithEqualPrefixesOnce(t *testing.T) {
	const count = 300_000
	db, slot := indexedDB(t), slots.Of([]byte("tag"))
	for i := range count {
		db.Put(fmt.Appendf(nil, "{tag}%d", i), StringValue(nil), Never)
	}
	keys := keysInSlot(db, slot)
	if distinct := len(slices.Compact(slices.Clone(keys))); len(keys) != count || distinct != count {
		t.Fatalf("%d keys, %d of them distinct, want %d", len(keys), distinct, count)
	}
	for _, key := range keys {
		db.Delete([]byte(key))
	}
	if left := db.SlotLen(slot); left != 0 {
		t.Fatalf("%d keys are left", left)
	}
	if bytes := db.table.bySlot.bytes; bytes != minPrefixes*prefixBytes {
		t.Fatalf("the index of an empty slot takes %d bytes", bytes)
	}
}
