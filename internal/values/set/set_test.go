package set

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

func newSet(t *testing.T) keyspace.Entry { return Create(commandtest.New(t).DB, []byte("key")) }

func expectMembers(t *testing.T, value keyspace.Value, want map[string]bool) {
	t.Helper()
	got := map[string]bool{}
	for member := range All(value) {
		got[string(member)] = Contains(value, member)
	}
	if Len(value) != len(want) || !maps.Equal(got, want) {
		t.Fatalf("the set has %d members, %v; want %v", Len(value), got, want)
	}
}

func TestFormsChangeAtTheLimits(t *testing.T) {
	settings := config.DefaultServer()
	builder := NewBuilder(&settings)
	for _, test := range []struct {
		integers int
		last     string
		want     keyspace.Form
	}{
		{511, "-9223372036854775808", keyspace.FormIntset},
		{512, "-1", keyspace.FormObject},
		{127, "007", keyspace.FormListpack},
		{128, "text", keyspace.FormObject},
		{3, strings.Repeat("x", 64), keyspace.FormListpack},
		{0, strings.Repeat("x", 65), keyspace.FormObject},
	} {
		entry, want := newSet(t), map[string]bool{}
		builder.Reset()
		add := func(member string) {
			want[member] = true
			for _, isNew := range []bool{true, false} {
				if Add(&entry, []byte(member), &settings) != isNew || builder.Add([]byte(member)) != isNew {
					t.Fatalf("adding %s did not return %t", member, isNew)
				}
			}
		}
		for integer := range test.integers {
			add(strconv.Itoa(integer * integer))
		}
		add(test.last)
		for _, value := range []keyspace.Value{entry.Value(), builder.Value()} {
			if expectMembers(t, value, want); value.Form != test.want {
				t.Errorf("%d integers and %s have form %d, want %d", test.integers, test.last, value.Form, test.want)
			}
		}
	}
}

func TestSetsFollowAModel(t *testing.T) {
	random, settings := rand.New(rand.NewPCG(1, 2)), config.DefaultServer()
	for _, base := range []int{10, 16} {
		for _, members := range []int{20, 2000} {
			entry, want := newSet(t), map[string]bool{}
			for range 3000 {
				member := strconv.FormatInt(int64(random.IntN(members)), base)
				had, adding := want[member], random.IntN(3) > 0
				if adding && Add(&entry, []byte(member), &settings) == had || !adding && Remove(&entry, []byte(member)) != had {
					t.Fatalf("wrong answer for %s (adding: %t)", member, adding)
				}
				if want[member] = true; !adding {
					delete(want, member)
				}
			}
			expectMembers(t, entry.Value(), want)
		}
	}
}

func TestSmallSetsAreWrittenWithoutAllocation(t *testing.T) {
	settings := config.DefaultServer()
	entry, builder, members := newSet(t), NewBuilder(&settings), [][]byte{[]byte("1"), []byte("text")}
	if allocations := testing.AllocsPerRun(10, func() {
		builder.Reset()
		for _, member := range members {
			builder.Add(member)
			Add(&entry, member, &settings)
		}
		for _, member := range members {
			Remove(&entry, member)
		}
	}); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}
