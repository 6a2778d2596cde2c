package keyspace

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"strconv"
	"testing"

	"baton/internal/testkit"
)

type counter struct{ count int }

func (c *counter) Encoding() string   { return "counter" }
func (c *counter) MemoryBytes() int64 { return int64(c.count) }
func (c *counter) Clone() Object      { return &counter{c.count} }

func open(t *testing.T) (*Keyspace, *DB) {
	keys := New(2)
	keys.Now = 1000
	t.Cleanup(func() { testkit.Must(t, keys.Close()) })
	return keys, keys.Databases()[0]
}

func name(number int) []byte { return strconv.AppendInt([]byte("key:"), int64(number), 10) }

func fill(db *DB, from, to int, expiresAt int64) {
	for number := from; number < to; number++ {
		db.Put(name(number), StringValue(bytes.Repeat(name(number), 8)), expiresAt)
	}
}

func tidy(keys *Keyspace) {
	for keys.Tidy() {
	}
}

// modelled makes random writes to a keyspace, and the same to plain maps.
type modelled struct {
	keys   *Keyspace
	model  [2]map[string]stored
	random *rand.Rand
}

type stored struct {
	text      string
	count     int
	expiresAt int64
}

func storedOf(value Value, expiresAt int64) stored {
	if object, ok := value.Object.(*counter); ok {
		return stored{count: object.count, expiresAt: expiresAt}
	}
	return stored{text: string(value.Bytes), expiresAt: expiresAt}
}

func newModelled(t *testing.T, seed uint64) *modelled {
	keys, _ := open(t)
	return &modelled{keys: keys, model: [2]map[string]stored{{}, {}}, random: rand.New(rand.NewPCG(seed, 0))}
}

func (m *modelled) text() []byte {
	size := m.random.IntN(300)
	if m.random.IntN(300) == 0 {
		size = 40_000
	}
	return bytes.Repeat([]byte{byte(m.random.Uint32())}, size)
}

func (m *modelled) write() {
	index := m.random.IntN(2)
	db, model, key := m.keys.Databases()[index], m.model[index], name(m.random.IntN(6000))
	expiresAt := []int64{Never, 5000 + m.random.Int64N(100)}[m.random.IntN(2)]
	was := model[string(key)]
	switch entry, choice := db.Edit(key), m.random.IntN(6); {
	case !entry.Exists() || choice == 0:
		value := StringValue(m.text())
		if m.random.IntN(10) == 0 {
			value = ObjectValue(List, &counter{1})
		}
		db.Put(key, value, expiresAt)
		was = storedOf(value, expiresAt)
	case choice == 1:
		entry.Delete()
		delete(model, string(key))
		return
	case choice == 2:
		entry.SetExpiry(expiresAt)
		was.expiresAt = expiresAt
	case choice == 3:
		entry.MoveTo(m.keys.Databases()[1-index], key)
		delete(model, string(key))
		model = m.model[1-index]
	case entry.Form() == FormObject:
		entry.Value().Object.(*counter).count++
		was.count++
	case choice == 4:
		clear(entry.Bytes())
		was.text = string(make([]byte, len(was.text)))
	default:
		more := m.text()
		entry.SetBytes(append(entry.Reserve(len(more)), more...))
		was.text += string(more)
	}
	model[string(key)] = was
}

func (m *modelled) check(t *testing.T) {
	t.Helper()
	for index, db := range m.keys.Databases() {
		expiring := 0
		for key, want := range m.model[index] {
			if entry := db.Get([]byte(key)); !entry.Exists() || storedOf(entry.Value(), entry.ExpiresAt()) != want {
				t.Fatalf("%s in database %d differs", key, index)
			}
			if want.expiresAt != Never {
				expiring++
			}
		}
		if db.Len() != len(m.model[index]) || db.ExpiringLen() != expiring {
			t.Fatalf("counts %d and %d, want %d and %d", db.Len(), db.ExpiringLen(), len(m.model[index]), expiring)
		}
	}
}

func TestRandomWritesMatchAMapAndLeakNothing(t *testing.T) {
	m := newModelled(t, 1)
	emptyBytes := m.keys.UsedBytes()
	for range 50_000 {
		m.write()
		m.keys.Tidy()
	}
	m.keys.Databases()[0].Prefetch([][]byte{name(1), name(-1), nil})
	m.check(t)
	for _, db := range m.keys.Databases() {
		db.Flush()
	}
	if tidy(m.keys); m.keys.UsedBytes() != emptyBytes {
		t.Fatalf("%d bytes in use, %d when new", m.keys.UsedBytes(), emptyBytes)
	}
}

// betweenSteps is a lock that lets other work in each time before it is taken.
type betweenSteps func()

func (work betweenSteps) Lock() { work() }
func (betweenSteps) Unlock()    {}

// beginChecked returns a function that reads the snapshot and compares it with the model as it is now.
func (m *modelled) beginChecked(t *testing.T) func(betweenSteps) {
	want := [2]map[string]stored{maps.Clone(m.model[0]), maps.Clone(m.model[1])}
	snapshot, err := m.keys.BeginSnapshot()
	testkit.Must(t, err)
	return func(work betweenSteps) {
		testkit.Must(t, snapshot.Read(work, func(item *Item) error {
			m.write()
			if expected, ok := want[item.Database][string(item.Key)]; !ok || expected != storedOf(item.Value, item.ExpiresAt) {
				return fmt.Errorf("%s is repeated, or not as it was", item.Key)
			}
			delete(want[item.Database], string(item.Key))
			return nil
		}))
		if missing := len(want[0]) + len(want[1]); missing > 0 {
			t.Fatalf("%d keys are missing", missing)
		}
	}
}

func TestOverlappingSnapshotsEachSeeOnePointInTime(t *testing.T) {
	for seed := range uint64(3) {
		m := newModelled(t, seed)
		work := func() {
			for range 200 {
				m.write()
			}
			switch databases := m.keys.Databases(); m.random.IntN(30) {
			case 0:
				m.keys.Swap(databases[0], databases[1])
				m.model[0], m.model[1] = m.model[1], m.model[0]
			case 1:
				databases[0].Flush()
				clear(m.model[0])
			}
			tidy(m.keys)
		}
		for range 20 {
			work()
		}
		readFirst := m.beginChecked(t)
		work()
		readSecond := m.beginChecked(t)
		readFirst(work)
		readThird := m.beginChecked(t)
		readSecond(work)
		readThird(work)
		m.check(t)
	}
}

func TestAnAbandonedSnapshotLeavesNoMarks(t *testing.T) {
	m := newModelled(t, 1)
	work := func() {
		for range 2000 {
			m.write()
		}
	}
	work()
	snapshot, err := m.keys.BeginSnapshot()
	testkit.Must(t, err)
	stop := errors.New("stop")
	if err := snapshot.Read(betweenSteps(work), func(*Item) error { return stop }); !errors.Is(err, stop) {
		t.Fatalf("got %v", err)
	}
	m.beginChecked(t)(func() {})
}

func TestScanMissesNoKeyWhileTheTableGrowsAndShrinks(t *testing.T) {
	keys, db := open(t)
	fill(db, 0, 2000, Never)
	seen := map[string]bool{}
	for cursor, round := uint64(0), 0; cursor != 0 || round == 0; round++ {
		cursor = db.Scan(cursor, 300, func(entry Entry) { seen[string(entry.Key())] = true })
		switch round % 4 {
		case 0:
			fill(db, 2000, 20_000, Never)
		case 2:
			for number := 2000; number < 20_000; number++ {
				db.Delete(name(number))
			}
			tidy(keys)
		}
	}
	for number := range 2000 {
		if !seen[string(name(number))] {
			t.Fatalf("%s was never visited", name(number))
		}
	}
}

func TestExpiryModes(t *testing.T) {
	for _, test := range []struct {
		mode          ExpiryMode
		found         bool
		left, reports int
	}{{DeleteExpired, false, 0, 1}, {HideExpired, false, 1, 0}, {KeepExpired, true, 1, 0}} {
		keys, db := open(t)
		reports := 0
		keys.Expiry, keys.OnExpired = test.mode, func(*DB, []byte) { reports++ }
		fill(db, 0, 1, keys.Now-1)
		if entry := db.Get(name(0)); entry.Exists() != test.found || db.Len() != test.left || reports != test.reports {
			t.Errorf("mode %d: found %v, %d left, %d reports", test.mode, entry.Exists(), db.Len(), reports)
		}
	}
}

func TestSweepingDeletesExactlyWhatHasExpired(t *testing.T) {
	keys, db := open(t)
	fill(db, 0, 5000, 2000)
	fill(db, 5000, 6000, 9000)
	fill(db, 6000, 6500, Never)
	keys.Now = 3000
	total := 0
	for checked, deleted := db.SweepExpired(); checked > 0; checked, deleted = db.SweepExpired() {
		total += deleted
	}
	if total != 5000 || db.Len() != 1500 {
		t.Fatalf("deleted %d, %d left", total, db.Len())
	}
}

func TestRandomFindsTheOneLiveKeyOrNone(t *testing.T) {
	keys, db := open(t)
	keys.Expiry = HideExpired
	fill(db, 0, 10_000, keys.Now-1)
	if picked := db.Random(); picked.Exists() {
		t.Fatalf("picked the expired %s", picked.Key())
	}
	fill(db, 7, 8, keys.Now+1)
	if picked := db.Random(); !picked.Exists() || !bytes.Equal(picked.Key(), name(7)) {
		t.Fatal("missed the live key")
	}
}

func TestMemoryGoesBackAfterMostKeysAreDeleted(t *testing.T) {
	keys, db := open(t)
	const count = 150_000
	fill(db, 0, count, Never)
	fullBytes := keys.HeldBytes()
	for number := range count {
		if number%10 != 0 {
			db.Delete(name(number))
		}
	}
	if tidy(keys); keys.HeldBytes() > fullBytes/3 {
		t.Fatalf("%d bytes held, %d when full", keys.HeldBytes(), fullBytes)
	}
	for number := 0; number < count; number += 10 {
		if entry := db.Get(name(number)); !entry.Exists() || !bytes.Equal(entry.Bytes(), bytes.Repeat(name(number), 8)) {
			t.Fatalf("%s was damaged", name(number))
		}
	}
}

func TestSmallWritesAndReadsDoNotAllocate(t *testing.T) {
	_, db := open(t)
	key, value := name(1), StringValue([]byte("value"))
	if allocations := testing.AllocsPerRun(100, func() { db.Put(key, value, Never); db.Get(key); db.Delete(key) }); allocations > 0 {
		t.Fatalf("%v allocations", allocations)
	}
}
