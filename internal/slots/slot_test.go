package slots

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSlotsAreRedis(t *testing.T) {
	// What CLUSTER KEYSLOT answers on Redis.
	for key, want := range map[string]Slot{"": 0, "a": 15495, "b": 3300, "123456789": 12739, "{a}x": 15495, "x{b}{a}": 3300} {
		if got := Of([]byte(key)); got != want {
			t.Errorf("%q is in slot %d, want %d", key, got, want)
		}
	}
}

func bitwise(text string) Slot {
	var sum uint16
	for _, next := range []byte(text) {
		sum ^= uint16(next) << 8
		for range 8 {
			sum = sum<<1 ^ 0x1021*(sum>>15)
		}
	}
	return Slot(sum % Count)
}

func TestOnlyTheFirstWholeTagCounts(t *testing.T) {
	for key, hashed := range map[string]string{"a{}{b}": "a{}{b}", "a{{b}}": "{b", "a{b": "a{b", "a}b{": "a}b{", "}{b}": "b"} {
		if Of([]byte(key)) != bitwise(hashed) {
			t.Errorf("%q is not hashed as %q", key, hashed)
		}
	}
}

func TestTablesAgreeWithTheBitwiseChecksum(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for length := range 300 {
		key := make([]byte, length)
		_, _ = random.Read(key)
		key = slices.DeleteFunc(key, func(b byte) bool { return b == '{' })
		if Of(key) != bitwise(string(key)) {
			t.Fatalf("%q", key)
		}
	}
}

func TestRangesMergeAndSplit(t *testing.T) {
	merged := Ranges{{10, 19}, {Count - 1, Count - 1}}.with(Ranges{{20, 29}, {0, 0}}, true)
	if want := (Ranges{{0, 0}, {10, 29}, {Count - 1, Count - 1}}); !slices.Equal(merged, want) {
		t.Fatalf("got %v, want %v", merged, want)
	}
	if split, want := merged.with(Ranges{{0, 10}, {15, 15}}, false), (Ranges{{11, 14}, {16, 29}, {Count - 1, Count - 1}}); !slices.Equal(split, want) {
		t.Fatalf("got %v, want %v", split, want)
	}
}
