package bitmapcmd

import "math"

// field is an integer of up to 64 bits, or 63 if unsigned, with its highest bit first.
type field struct {
	offset, width int64
	signed        bool
}

// overflow is what becomes of a number that a field cannot hold.
type overflow uint8

const (
	wrap overflow = iota
	saturate
	fail
)

func (f field) read(bitmap []byte) int64 {
	var value int64
	for i := range f.width {
		value = value<<1 | int64(bitAt(bitmap, f.offset+i))
	}
	return f.truncate(value)
}

func (f field) write(bitmap []byte, value int64) {
	for i := range f.width {
		putBit(bitmap, f.offset+i, byte(value>>(f.width-1-i)&1))
	}
}

func (f field) truncate(value int64) int64 {
	unused := wordBits - f.width
	if f.signed {
		return value << unused >> unused
	}
	return int64(uint64(value) << unused >> unused)
}

func (f field) limits() (low, high int64) {
	if f.signed {
		high = math.MaxInt64 >> (wordBits - f.width)
		return -high - 1, high
	}
	return 0, math.MaxInt64 >> (wordBits - 1 - f.width)
}

// assign returns what the field holds once set to value, or false if it must stay as it is.
func (f field) assign(value int64, policy overflow) (int64, bool) {
	low, high := f.limits()
	// As in Redis, which replicas must agree with: a negative number is too high for an unsigned
	// field, and so for a signed one is a number whose distance from the limit wraps around.
	tooHigh := value > high || (!f.signed && value < 0) || (f.width < wordBits && high-value < 0)
	return f.settle(value, value < low, tooHigh, policy)
}

// add is assign for the sum of the field's old value and amount.
func (f field) add(old, amount int64, policy overflow) (int64, bool) {
	low, high := f.limits()
	sum := old + amount
	return f.settle(sum, amount < 0 && (sum < low || sum > old), amount > 0 && (sum > high || sum < old), policy)
}

func (f field) settle(value int64, tooLow, tooHigh bool, policy overflow) (int64, bool) {
	low, high := f.limits()
	switch {
	case policy == wrap || (!tooLow && !tooHigh):
		return f.truncate(value), true
	case tooHigh:
		return high, policy == saturate
	}
	return low, policy == saturate
}
