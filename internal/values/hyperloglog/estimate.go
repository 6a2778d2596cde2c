package hyperloglog

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// rankBits are the bits of an element's hash that do not choose its register.
const rankBits = 64 - indexBits

// locate returns an element's register and the least value that it must then hold.
func locate(element []byte) (index int, rank uint8) {
	hash := murmur64A(element)
	return int(hash % registerCount), uint8(bits.TrailingZeros64(hash>>indexBits|1<<rankBits) + 1)
}

// murmur64A is Austin Appleby's MurmurHash64A, with Redis's seed.
func murmur64A(data []byte) uint64 {
	const seed, multiplier, shift = 0xadc83b19, 0xc6a4a7935bd1e995, 47
	hash := seed ^ uint64(len(data))*multiplier
	for ; len(data) >= 8; data = data[8:] {
		word := binary.LittleEndian.Uint64(data) * multiplier
		hash = (hash ^ (word^word>>shift)*multiplier) * multiplier
	}
	if len(data) > 0 {
		var tail [8]byte
		copy(tail[:], data)
		hash = (hash ^ binary.LittleEndian.Uint64(tail[:])) * multiplier
	}
	hash = (hash ^ hash>>shift) * multiplier
	return hash ^ hash>>shift
}

// Count estimates the number of distinct elements, by Otmar Ertl's method (arXiv:1702.01284).
//
// Here and below, a conversion to float64 keeps the compiler from fusing a product with a sum, which
// would round differently on some processors.
func (r *Registers) Count() int64 {
	const total, alpha = float64(registerCount), 1 / (2 * math.Ln2)
	var histogram [registerMask + 1]int
	for _, value := range r {
		histogram[value]++
	}
	sum := float64(total * tau((total-float64(histogram[rankBits+1]))/total))
	for value := rankBits; value >= 1; value-- {
		sum = float64((sum + float64(histogram[value])) * 0.5)
	}
	sum += float64(total * sigma(float64(histogram[0])/total))
	estimate := math.Round(alpha * total * total / sum)
	if estimate >= math.MaxInt64 {
		return math.MinInt64 // what Redis answers on x86-64; only forged registers get here
	}
	return int64(estimate)
}

// sigma corrects for the share x of registers that are still zero.
func sigma(x float64) float64 {
	if x == 1 {
		return math.Inf(1)
	}
	sum := x
	for weight, previous := 1.0, -1.0; sum != previous; weight *= 2 {
		x *= x
		previous, sum = sum, sum+float64(x*weight)
	}
	return sum
}

// tau corrects for full registers; x is the share that are not.
func tau(x float64) float64 {
	if x == 0 || x == 1 {
		return 0
	}
	sum := 1 - x
	for weight, previous := 0.5, -1.0; sum != previous; weight /= 2 {
		x = math.Sqrt(x)
		previous, sum = sum, sum-float64((1-x)*(1-x)*weight)
	}
	return sum / 3
}
