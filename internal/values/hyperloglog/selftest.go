package hyperloglog

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
)

// selfTestElements keeps SelfTest short, since it holds up the whole server.
const selfTestElements = 100_000

// SelfTest checks that dense registers keep what is written to them, that both encodings agree, and
// that counts stay within six standard errors.
func SelfTest(maxSparseBytes int) error {
	var sketches [2]Sketch
	for i := range sketches {
		sketches[i] = New(nil)
	}
	if err := errors.Join(checkRegisters(), sketches[0].MakeDense()); err != nil {
		return err
	}
	var element [8]byte
	for added, checkpoint := 1, 1; added <= selfTestElements; added++ {
		binary.LittleEndian.PutUint64(element[:], uint64(added))
		for i := range sketches {
			if _, err := sketches[i].Add(element[:], maxSparseBytes); err != nil {
				return err
			}
		}
		if added == checkpoint {
			if err := checkCount(sketches[0], sketches[1], added); err != nil {
				return err
			}
			checkpoint *= 10
		}
	}
	return nil
}

func checkRegisters() error {
	sketch := make(Sketch, DenseBytes)
	var written Registers
	for range 10 {
		for _, index := range rand.Perm(registerCount) {
			written[index] = uint8(rand.N(registerMask + 1))
			sketch.setRegister(index, written[index])
		}
		for index, want := range &written {
			if got := sketch.register(index); got != want {
				return fmt.Errorf("register %d holds %d instead of %d", index, got, want)
			}
		}
	}
	return nil
}

func checkCount(dense, other Sketch, added int) error {
	var fromDense, fromOther Registers
	if err := errors.Join(fromDense.Merge(dense), fromOther.Merge(other)); err != nil {
		return err
	}
	if fromDense != fromOther {
		return fmt.Errorf("the dense and sparse encodings disagree after %d elements", added)
	}
	standardError := 1.04 / math.Sqrt(registerCount) * float64(added)
	if count := fromDense.Count(); math.Abs(float64(count)-float64(added)) > math.Ceil(6*standardError) {
		return fmt.Errorf("%d elements were counted as %d", added, count)
	}
	return nil
}
