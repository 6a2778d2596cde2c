package hash

import (
	"maps"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"baton/internal/command/commandtest"
	"baton/internal/config"
	"baton/internal/keyspace"
)

func newHash(t *testing.T) keyspace.Entry { return Create(commandtest.New(t).DB, []byte("key")) }

func expectFields(t *testing.T, value keyspace.Value, want map[string]string) {
	t.Helper()
	got := map[string]string{}
	for field, text := range All(value) {
		if looked, _ := Get(value, field, nil); string(looked) == string(text) {
			got[string(field)] = string(text)
		}
	}
	if Len(value) != len(want) || !maps.Equal(got, want) {
		t.Fatalf("the hash has %d fields, %v; want %v", Len(value), got, want)
	}
}

func TestHashesFollowAModel(t *testing.T) {
	random, settings := rand.New(rand.NewPCG(1, 2)), config.DefaultServer()
	builder := NewBuilder(&settings)
	for _, test := range []struct {
		fields, textBytes int
		form              keyspace.Form
	}{{20, 64, keyspace.FormListpack}, {20, 100, keyspace.FormObject}, {2000, 10, keyspace.FormObject}, {200, 10, keyspace.FormListpack}} {
		entry, want := newHash(t), map[string]string{}
		for range 2000 {
			field := strconv.FormatInt(int64(random.IntN(test.fields)), 16)
			text := strings.Repeat("7", random.IntN(test.textBytes+1))
			_, had := want[field]
			setting := random.IntN(3) > 0
			if setting && Set(&entry, []byte(field), []byte(text), &settings) == had || !setting && Remove(&entry, []byte(field)) != had {
				t.Fatalf("wrong answer for %s (setting: %t)", field, setting)
			}
			if want[field] = text; !setting {
				delete(want, field)
			}
		}
		builder.Reset()
		for field, text := range All(entry.Value()) {
			if !builder.Add(field, text) || builder.Add(field, nil) {
				t.Fatalf("%s was not added exactly once", field)
			}
		}
		for _, value := range []keyspace.Value{entry.Value(), builder.Value()} {
			if expectFields(t, value, want); value.Form != test.form {
				t.Errorf("%+v: form %d", test, value.Form)
			}
		}
	}
}

func TestOneLongValueStaysSmall(t *testing.T) {
	entry, settings := newHash(t), config.DefaultServer()
	Set(&entry, []byte("field"), make([]byte, 65), &settings)
	if used := entry.Value().Object.MemoryBytes(); used > 480 {
		t.Errorf("it takes %d bytes", used)
	}
}

func TestSmallHashesAreWrittenWithoutAllocation(t *testing.T) {
	settings := config.DefaultServer()
	entry, builder, field, text := newHash(t), NewBuilder(&settings), []byte("field"), []byte("some longer text")
	if allocations := testing.AllocsPerRun(10, func() {
		builder.Reset()
		builder.Add(field, text)
		Set(&entry, field, field, &settings)
		Set(&entry, field, text, &settings)
		Remove(&entry, field)
	}); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}
