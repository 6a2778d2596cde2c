package eviction

import (
	"fmt"
	"strings"
	"testing"

	"baton/internal/config"
	"baton/internal/keyspace"
	"baton/internal/testkit"
)

const now = 1_700_000_000_000

type fixture struct {
	keys     *keyspace.Keyspace
	settings config.Server
	evictor  Evictor
}

func newFixture(t *testing.T, policy config.EvictionPolicy) *fixture {
	f := &fixture{keys: keyspace.New(4), settings: config.DefaultServer()}
	t.Cleanup(func() { testkit.Must(t, f.keys.Close()) })
	f.keys.Now, f.settings.MaxMemoryPolicy = now, policy
	f.keys.Access.ByFrequency = strings.HasSuffix(string(policy), "lfu")
	return f
}

func (f *fixture) put(database int, key string, expiresAt int64) keyspace.Entry {
	entry, _ := f.keys.Databases()[database].Put([]byte(key), keyspace.StringValue(nil), expiresAt)
	return entry
}

// evict deletes up to most victims, and returns their names.
func (f *fixture) evict(most int) (evicted []string) {
	for range most {
		db, key, ok := f.evictor.Victim(f.keys, &f.settings)
		if !ok {
			break
		}
		evicted = append(evicted, string(key))
		db.Delete(key)
	}
	return evicted
}

func countPrefixed(keys []string, prefix string) int {
	return strings.Count(" "+strings.Join(keys, " "), " "+prefix)
}

func TestPoliciesPreferTheRightKeys(t *testing.T) {
	const keysOfEachKind, victims = 2000, 1000
	for policy, shares := range map[config.EvictionPolicy]struct {
		prefix      string
		least, most int
	}{
		config.AllKeysLRU: {"idle", 950, victims}, config.VolatileLRU: {"idle", 950, victims},
		config.AllKeysLFU: {"rare", 950, victims}, config.VolatileLFU: {"rare", 950, victims},
		config.VolatileTTL:   {"soon", 950, victims},
		config.AllKeysRandom: {"idle", 200, 470}, config.VolatileRandom: {"soon", 200, 470},
	} {
		f := newFixture(t, policy)
		for i := range keysOfEachKind {
			idle, rare := f.put(i%3, fmt.Sprint("idle", i), now+9000), f.put(i%3, fmt.Sprint("rare", i), now+9000)
			f.put(i%3, fmt.Sprint("soon", i), now+1000)
			idle.SetIdleSeconds(100)
			rare.SetFrequency(1)
		}
		if count := countPrefixed(f.evict(victims), shares.prefix); count < shares.least || count > shares.most {
			t.Errorf("%s took %d %s keys among %d", policy, count, shares.prefix, victims)
		}
	}
}

func TestPoliciesTakeAllTheyMayAndNoMore(t *testing.T) {
	for policy, want := range map[config.EvictionPolicy]int{
		config.NoEviction: 0, config.VolatileLRU: 30, config.VolatileLFU: 30, config.VolatileTTL: 30, config.VolatileRandom: 30,
		config.AllKeysLRU: 330, config.AllKeysLFU: 330, config.AllKeysRandom: 330,
	} {
		f := newFixture(t, policy)
		for i := range 330 {
			if i < 30 {
				f.put(1+i%2, fmt.Sprint("expiring", i), now+1000)
			} else {
				f.put(i%2, fmt.Sprint("lasting", i), keyspace.Never)
			}
		}
		if evicted := f.evict(1000); len(evicted) != want || countPrefixed(evicted, "expiring") != min(want, 30) {
			t.Errorf("%s took %d keys, want %d", policy, len(evicted), want)
		}
	}
}

func TestPooledKeysThatChangedAreSpared(t *testing.T) {
	for name, test := range map[string]struct {
		policy config.EvictionPolicy
		change func(*keyspace.Entry)
	}{
		"deleted":         {config.AllKeysLRU, (*keyspace.Entry).Delete},
		"used":            {config.AllKeysLRU, func(entry *keyspace.Entry) { entry.SetIdleSeconds(0) }},
		"made to last":    {config.VolatileLRU, func(entry *keyspace.Entry) { entry.SetExpiry(keyspace.Never) }},
		"given more time": {config.VolatileTTL, func(entry *keyspace.Entry) { entry.SetExpiry(now + 9000) }},
	} {
		f := newFixture(t, test.policy)
		var entries []keyspace.Entry
		for database := range 3 { // one key to a database, so that each is sampled
			entries = append(entries, f.put(database, fmt.Sprint(database), now+1000*int64(1+database)))
			entries[database].SetIdleSeconds(int64(30 - database))
		}
		evicted := f.evict(1)
		test.change(&entries[1])
		if evicted = append(evicted, f.evict(1)...); fmt.Sprint(evicted) != "[0 2]" {
			t.Errorf("with key 1 %s, %v went", name, evicted)
		}
	}
}

func TestExpiredKeysGoFirstUnlessTheyMustStay(t *testing.T) {
	for mode, want := range map[keyspace.ExpiryMode]string{keyspace.DeleteExpired: "[expired live]", keyspace.HideExpired: "[live]"} {
		f := newFixture(t, config.AllKeysLRU)
		f.keys.Expiry = mode
		f.put(0, "expired", now-1)
		live := f.put(1, "live", keyspace.Never)
		live.SetIdleSeconds(1000)
		if got := fmt.Sprint(f.evict(10)); got != want {
			t.Errorf("mode %d: %s went, want %s", mode, got, want)
		}
	}
}
