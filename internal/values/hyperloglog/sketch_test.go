package hyperloglog_test

import (
	"crypto/sha1"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"baton/internal/testkit"
	"baton/internal/values/hyperloglog"
)

const maxSparseBytes = 3000

func sketchOfNumbers(t *testing.T, count int) hyperloglog.Sketch {
	sketch := hyperloglog.New(nil)
	for number := range count {
		if _, err := sketch.Add([]byte(strconv.Itoa(number)), maxSparseBytes); err != nil {
			t.Fatal(err)
		}
	}
	return sketch
}

// The figures are Redis 7.0.15's, after PFADD of the numbers from 0 and then PFCOUNT.
func TestBytesAndCountsAreThoseOfRedis(t *testing.T) {
	for added, want := range map[int]string{
		100:    "100 bd7a67f7bb0d666dfbc43a5e6be0eece01238c3d",
		1600:   "1611 9fad45d3154ea56112237897db613286af77d5b0",
		2000:   "2007 3bed5e7faba5c63c291c36f35c4ab7526bf181a5",
		100000: "99565 34aa9fd8ef04422ffc0020bcca95202aa1f3757a",
	} {
		sketch := sketchOfNumbers(t, added)
		var registers hyperloglog.Registers
		testkit.Must(t, registers.Merge(sketch))
		sketch.CacheCount(registers.Count())
		if got := fmt.Sprintf("%d %x", registers.Count(), sha1.Sum(sketch)); got != want {
			t.Errorf("%d elements: count and SHA-1 are %s, want %s", added, got, want)
		}
	}
}

func TestDamageIsReportedOrHarmless(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	originals := []hyperloglog.Sketch{sketchOfNumbers(t, 5), sketchOfNumbers(t, 300), sketchOfNumbers(t, 2000)}
	for round := range 600 {
		sketch := slices.Clone(originals[round%len(originals)])
		sketch = sketch[:len(sketch)-random.IntN(2)]
		for range random.IntN(4) {
			sketch[random.IntN(len(sketch))] = byte(random.Uint32())
		}
		if !sketch.IsValid() {
			continue
		}
		var registers hyperloglog.Registers
		mergeErr := registers.Merge(sketch)
		_, addErr := sketch.Add([]byte{byte(round)}, maxSparseBytes)
		denseErr := sketch.MakeDense()
		if mergeErr == nil && (addErr != nil || denseErr != nil || registers.Count() < 0) {
			t.Errorf("round %d: a readable sketch gave %v, %v and count %d", round, addErr, denseErr, registers.Count())
		}
	}
}
