package intset

import (
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestWidensForALargeMember(t *testing.T) {
	s, _ := New(nil).Add(5)
	s, _ = s.Add(-65536)
	if want := "\x04\x00\x00\x00\x02\x00\x00\x00\x00\x00\xff\xff\x05\x00\x00\x00"; string(s) != want {
		t.Errorf("got %q, want %q", s, want)
	}
}

func TestBehavesLikeASet(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, model := New(nil), map[int64]bool{}
		for _, value := range rapid.SliceOf(rapid.OneOf(rapid.Int64Range(-4, 4), rapid.Int64())).Draw(t, "values") {
			was, changed := model[value], false
			if rapid.IntRange(0, 2).Draw(t, "action") > 0 {
				s, changed = s.Add(value)
				model[value] = true
			} else {
				s, changed = s.Remove(value)
				delete(model, value)
			}
			var members []int64
			for i := range s.Len() {
				members = append(members, s.Get(i))
			}
			want := slices.Sorted(maps.Keys(model))
			if changed != (was != model[value]) || s.Contains(value) != model[value] || s.Validate() != nil || !slices.Equal(members, want) {
				t.Fatalf("after %d: got %v, want %v", value, members, want)
			}
		}
	})
}

func TestValidateRefuses(t *testing.T) {
	for name, data := range map[string]string{
		"short":     "\x02\x00\x00",
		"width":     "\x02\x01\x00\x00\x00\x00\x00\x00",
		"count":     "\x02\x00\x00\x00\x02\x00\x00\x00\x01\x00",
		"duplicate": "\x02\x00\x00\x00\x02\x00\x00\x00\x01\x00\x01\x00",
	} {
		if Intset(data).Validate() == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}
