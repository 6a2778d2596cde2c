package sandbox

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

// NumberDigits is the precision with which Lua turns a number into a string.
const NumberDigits = 14

const spaces = " \t\n\v\f\r"

// FormatNumber is C's %.*g.
func FormatNumber(number float64, digits int) string {
	if whole := int64(number); digits >= NumberDigits && float64(whole) == number && whole != 0 && math.Abs(number) < 1e14 {
		return strconv.FormatInt(whole, 10)
	}
	var text string
	switch {
	case math.IsNaN(number):
		text = "nan"
	case math.IsInf(number, 0):
		text = "inf"
	default:
		return strconv.FormatFloat(number, 'g', digits, 64)
	}
	if math.Signbit(number) {
		return "-" + text
	}
	return text
}

// ParseNumber reads what C's strtod takes whole, with space around it.
func ParseNumber(text string) (float64, bool) {
	text = strings.Trim(text, spaces)
	if strings.Contains(text, "_") {
		return 0, false
	}
	if strings.ContainsAny(text, "xX") && !strings.ContainsAny(text, "pP") {
		text += "p0" // Go demands the exponent that C leaves optional
	}
	if strings.EqualFold(text, "-nan") {
		return math.Copysign(math.NaN(), -1), true
	}
	number, err := strconv.ParseFloat(text, 64)
	return number, err == nil || errors.Is(err, strconv.ErrRange)
}

// Truncate is C's cast to an integer on x86, where what does not fit becomes the lowest value.
func Truncate(number float64) int64 {
	if number >= math.MinInt64 && number < math.MaxInt64 {
		return int64(number)
	}
	return math.MinInt64
}

// ToUnsigned is Truncate for an unsigned integer, in which a negative number wraps around.
func ToUnsigned(number float64) uint64 {
	const high = 1 << 63
	if number >= high {
		return uint64(Truncate(number-high)) ^ high
	}
	return uint64(Truncate(number))
}
