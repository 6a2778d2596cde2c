// Package longdouble adds numbers as Redis does for INCRBYFLOAT and HINCRBYFLOAT on x86-64: in C's
// 80-bit long double. The results are the same on every platform.
package longdouble

import (
	"bytes"
	"math/big"
	"regexp"
)

const (
	mantissaBits = 64
	// The range of a long double, subnormals included, as big.Float.MantExp counts exponents.
	minExponent, maxExponent = -16445, 16384
	maxTextBytes             = 5*1024 - 1
	decimalPlaces            = 17
)

// What strtold accepts, but for NaN.
var (
	finiteSyntax   = regexp.MustCompile(`(?i)^[+-]?(?:(\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|0x([\da-f]+\.?[\da-f]*|\.[\da-f]+)(?:p[+-]?\d+)?)$`)
	infiniteSyntax = regexp.MustCompile(`(?i)^[+-]?inf(?:inity)?$`)
)

// Number is a long double other than NaN. The zero Number is 0.
type Number struct{ value big.Float }

// IsInf reports whether the number is infinite, with either sign.
func (n Number) IsInf() bool { return n.value.IsInf() }

// Parse reads a decimal or hexadecimal number, or an infinity. It refuses NaN, spaces, and whatever
// is too large or too small for a long double.
func Parse(text []byte) (number Number, ok bool) {
	if len(text) > maxTextBytes {
		return Number{}, false
	}
	parts := finiteSyntax.FindSubmatch(text)
	if parts == nil {
		if !infiniteSyntax.Match(text) {
			return Number{}, false
		}
		number.value.SetInf(text[0] == '-')
		return number, true
	}
	if len(bytes.Trim(parts[1], "0."))+len(bytes.Trim(parts[2], "0.")) == 0 {
		return Number{}, true
	}
	// With room for every digit, a number halfway between two long doubles is rounded only once.
	wide, _, err := big.ParseFloat(string(text), 0, uint(2*mantissaBits+4*len(text)), big.ToNearestEven)
	if err != nil || wide.IsInf() || wide.Sign() == 0 {
		return Number{}, false
	}
	exponent := number.value.SetPrec(mantissaBits).Set(wide).MantExp(nil)
	if exponent < minExponent || exponent > maxExponent || number.IsInf() {
		return Number{}, false
	}
	return number, true
}

// Sum returns left plus right to 17 decimal places, without trailing zeros. It reports false when
// the sum is NaN or infinite.
func Sum(left, right Number) (text []byte, ok bool) {
	if left.IsInf() || right.IsInf() {
		return nil, false
	}
	sum := new(big.Float).SetPrec(mantissaBits).Add(&left.value, &right.value)
	if sum.MantExp(nil) > maxExponent {
		return nil, false
	}
	text = bytes.TrimSuffix(bytes.TrimRight(sum.Append(nil, 'f', decimalPlaces), "0"), []byte{'.'})
	if string(text) == "-0" {
		return text[1:], true
	}
	return text, true
}
