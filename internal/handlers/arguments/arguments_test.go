package arguments

import (
	"bytes"
	"fmt"
	"math"
	"testing"
)

func TestParseMultiPop(t *testing.T) {
	for line, want := range map[string]string{
		"1 a MIN":                   "[a] false 1",
		"2 a b max COUNT 7":         "[a b] true 7",
		"0 a min":                   "ERR numkeys should be greater than 0",
		"x a min":                   "ERR numkeys should be greater than 0",
		"2 a min":                   "ERR syntax error",
		"9223372036854775807 a min": "ERR syntax error",
		"1 a left":                  "ERR syntax error",
		"1 a min count":             "ERR syntax error",
		"1 a min count 0 more":      "ERR count should be greater than 0",
		"1 a min count 1 count 0":   "ERR syntax error",
	} {
		pop, err := ParseMultiPop(bytes.Fields([]byte(line)), "min", "max")
		got := fmt.Sprintf("%s %t %d", pop.Keys, pop.FromBack, pop.Count)
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", line, got, want)
		}
	}
}

func TestClamp(t *testing.T) {
	for indexes, want := range map[IndexRange][2]int{
		{0, -1}: {0, 5}, {1, 2}: {1, 2}, {-2, 99}: {3, 2}, {3, 2}: {0, 0}, {5, 9}: {0, 0}, {-9, -6}: {0, 0},
		{math.MinInt64, math.MaxInt64}: {0, 5}, {math.MaxInt64, math.MinInt64}: {0, 0},
	} {
		if first, count := indexes.Clamp(5); [2]int{first, count} != want {
			t.Errorf("%v of 5: got %d from %d, want %v", indexes, count, first, want)
		}
	}
}
