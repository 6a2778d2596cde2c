package stream

import (
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"baton/internal/config"
	"baton/internal/testkit"
)

type modelEntry struct {
	id     ID
	fields string
}

// model is a stream with one group, beside a plain account of what it should hold.
type model struct {
	t        *testing.T
	random   *rand.Rand
	settings *config.Server
	stream   *Stream
	entries  []modelEntry
	pending  map[ID]string
}

func (m *model) clone(seed uint64) *model {
	return &model{m.t, rand.New(rand.NewPCG(seed, 1)), m.settings, m.stream.Clone().(*Stream), slices.Clone(m.entries), maps.Clone(m.pending)}
}

func (m *model) someID() ID {
	return ID{m.random.Uint64N(m.stream.LastID.Millis + 2), m.random.Uint64N(3)}
}

func (m *model) add() {
	texts := []string{"", "f", "7", "-129", "007", "9223372036854775807", "-4611686018427387904", strings.Repeat("v", m.random.IntN(5000))}
	fields := [][]byte{[]byte("f"), []byte(texts[m.random.IntN(len(texts))])}
	for range 2 * m.random.IntN(2) {
		fields = append(fields, []byte(texts[m.random.IntN(3)]))
	}
	id, _ := m.stream.LastID.Next()
	if m.random.IntN(2) == 0 {
		id = ID{Millis: id.Millis + 1}
	}
	m.stream.Add(id, fields, m.settings)
	m.entries = append(m.entries, modelEntry{id, string(bytes.Join(fields, []byte{' '}))})
}

func (m *model) trim() {
	trim := Trim{MaxLength: max(0, len(m.entries)-m.random.IntN(20)), Approximate: m.random.IntN(2) == 0}
	want := len(m.entries) - trim.MaxLength
	if want > 0 && m.random.IntN(2) == 0 {
		want--
		trim.MaxLength, trim.ByID, trim.MinID = 0, true, m.entries[want].id
	}
	got := m.stream.Trim(trim)
	if got > want || (got < want && !trim.Approximate) {
		m.t.Errorf("%+v removed %d, want %d", trim, got, want)
	}
	m.entries = m.entries[got:]
}

func (m *model) change() {
	id, group, name := m.someID(), m.stream.Groups()[0], strconv.Itoa(m.random.IntN(3))
	consumer, _ := group.CreateConsumer([]byte(name), 0)
	switch action := m.random.IntN(1000); {
	case action < 300:
		m.add()
	case action < 400:
		before := len(m.entries)
		m.entries = slices.DeleteFunc(m.entries, func(entry modelEntry) bool { return entry.id == id })
		if m.stream.Delete(id) != (len(m.entries) < before) {
			m.t.Errorf("deleting %s reported the opposite", id)
		}
	case action < 410:
		m.trim()
	case action < 750:
		if action < 550 {
			id = m.stream.LastID
		}
		group.Assign(Pending{ID: id, Consumer: consumer, Deliveries: id.Millis})
		m.pending[id] = name
	case action < 998:
		if _, was := m.pending[id]; group.Acknowledge(id) != was {
			m.t.Errorf("acknowledging %s reported the opposite", id)
		}
		delete(m.pending, id)
	default:
		group.DeleteConsumer(consumer)
		maps.DeleteFunc(m.pending, func(_ ID, holder string) bool { return holder == name })
	}
}

func (m *model) checkEntries() {
	var all []modelEntry
	for id, fields := range All(m.stream.Value()) {
		all = append(all, modelEntry{id, string(bytes.Join(fields, []byte{' '}))})
		if entry, _ := m.stream.Get(id); entry.Len() != len(fields) {
			m.t.Errorf("entry %s counts %d texts, want %d", id, entry.Len(), len(fields))
		}
	}
	if !slices.Equal(all, m.entries) || m.stream.Len() != len(all) {
		m.t.Errorf("the %d entries differ from the model's %d", m.stream.Len(), len(m.entries))
	}
	start, end := m.someID(), m.someID()
	var want, forward, backward []ID
	for _, entry := range m.entries {
		if !entry.id.Less(start) && !end.Less(entry.id) {
			want = append(want, entry.id)
		}
	}
	for entry := range m.stream.Ascend(start, end) {
		forward = append(forward, entry.ID)
	}
	for entry := range m.stream.Descend(start, end) {
		backward = append(backward, entry.ID)
	}
	if slices.Reverse(backward); !slices.Equal(forward, want) || !slices.Equal(backward, want) {
		m.t.Errorf("from %s to %s: %v forward and %v backward, want %v", start, end, forward, backward, want)
	}
}

func (m *model) checkPending() {
	group, byConsumers := m.stream.Groups()[0], 0
	for _, consumer := range append([]*Consumer{nil}, group.Consumers()...) {
		all, want := slices.Collect(group.PendingFrom(ID{}, consumer)), len(m.pending)
		if consumer != nil {
			want = consumer.PendingLen()
			byConsumers += want
		}
		for i, pending := range all {
			if m.pending[pending.ID] != pending.Consumer.Name() || pending.Deliveries != pending.ID.Millis ||
				(consumer != nil && pending.Consumer != consumer) || (i > 0 && !all[i-1].ID.Less(pending.ID)) {
				m.t.Errorf("pending entry %d is %+v", i, pending)
			}
		}
		if len(all) != want {
			m.t.Errorf("%d entries are pending, want %d", len(all), want)
		}
	}
	if byConsumers != len(m.pending) || group.PendingLen() != len(m.pending) {
		m.t.Errorf("consumers hold %d and the group %d, want %d", byConsumers, group.PendingLen(), len(m.pending))
	}
}

// finish checks the stream, then empties it, which must undo all that was counted.
func (m *model) finish() {
	m.checkEntries()
	m.checkPending()
	m.stream.Trim(Trim{})
	m.stream.DestroyGroup([]byte("group"))
	if got, want := m.stream.MemoryBytes(), New().MemoryBytes(); got != want {
		m.t.Errorf("an emptied stream takes %d bytes, want %d", got, want)
	}
}

func TestStreamMatchesAModelWhileClonesAreReadAndWritten(t *testing.T) {
	for seed, limits := range [][2]int{{100, 4096}, {1, 0}, {5, 0}, {0, 0}} {
		m := &model{t: t, random: rand.New(rand.NewPCG(uint64(seed), 0)), stream: New(), pending: map[ID]string{}}
		m.settings = &config.Server{StreamNodeMaxEntries: limits[0], StreamNodeMaxBytes: limits[1]}
		m.stream.CreateGroup([]byte("group"), ID{}, 0)
		var clones sync.WaitGroup
		for step := uint64(0); step < 4000 && !t.Failed(); step++ {
			if m.change(); step%250 != 0 {
				continue
			}
			clone := m.clone(step)
			clones.Go(func() {
				for range 30 {
					clone.change()
				}
				clone.finish()
			})
		}
		m.finish()
		clones.Wait()
	}
}

func TestPendingMemoryFollowsTheEntries(t *testing.T) {
	const entries = 20_000
	s := New()
	group := s.CreateGroup([]byte("group"), ID{}, 0)
	consumer, _ := group.CreateConsumer([]byte("worker"), 0)
	for i := range uint64(entries) {
		group.Assign(Pending{ID: ID{Millis: i}, Consumer: consumer})
	}
	if each := s.MemoryBytes() / entries; each > 60 {
		t.Errorf("a pending entry takes %d bytes", each)
	}
	for i := range uint64(entries) {
		if i%100 != 0 {
			group.Acknowledge(ID{Millis: i})
		}
	}
	if each := int(s.MemoryBytes()) / group.PendingLen(); each > 120 {
		t.Errorf("a pending entry that was left behind takes %d bytes", each)
	}
}

func TestBuilderRefusesWhatNoStreamHolds(t *testing.T) {
	builder, fields := NewBuilder(&config.Server{}), bytes.Fields([]byte("f v"))
	testkit.Must(t, builder.Add(ID{5, 0}, fields))
	for want, err := range map[string]error{
		"stream entry 5-0 does not come after 5-0":          builder.Add(ID{5, 0}, fields),
		"stream entry 6-0 has 1 field names and values":     builder.Add(ID{6, 0}, fields[:1]),
		"a stream's last id 4-0 comes before its entry 5-0": builder.SetHistory(ID{4, 0}, ID{}, 1),
	} {
		if fmt.Sprint(err) != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	testkit.Must(t, builder.SetHistory(ID{9, 0}, ID{8, 0}, 3))
	if s := Of(builder.Value()); s.Len() != 1 || s.LastID.Millis != 9 || s.MaxDeletedID.Millis != 8 || s.EntriesAdded != 3 {
		t.Errorf("built %+v", s)
	}
}

func BenchmarkAdd(b *testing.B) {
	s, settings, fields := New(), config.DefaultServer(), bytes.Fields([]byte("job "+strings.Repeat("x", 32)))
	for b.Loop() {
		s.Add(ID{1 + s.EntriesAdded/500, s.EntriesAdded % 500}, fields, &settings)
		s.Trim(Trim{MaxLength: 100_000, Approximate: true})
	}
	b.ReportMetric(float64(s.MemoryBytes())/float64(s.Len()), "bytes/entry")
}
