package resp

import (
	"bytes"
	"math"
	"strconv"
)

// ParseInt reads a decimal as strictly as Redis: no plus sign, leading zero or space.
func ParseInt(text []byte) (value int64, ok bool) {
	negative := len(text) > 1 && text[0] == '-'
	if negative {
		text = text[1:]
	}
	const maxDigits = 19
	if len(text) == 0 || len(text) > maxDigits || (text[0] == '0' && (negative || len(text) > 1)) {
		return 0, false
	}
	var magnitude uint64
	for _, character := range text {
		if character < '0' || character > '9' {
			return 0, false
		}
		magnitude = magnitude*10 + uint64(character-'0')
	}
	switch {
	case negative && magnitude <= -math.MinInt64:
		return -int64(magnitude), true
	case magnitude <= math.MaxInt64:
		return int64(magnitude), true
	}
	return 0, false
}

// AppendDouble appends the shortest text that reads back as value, laid out as Redis 7.2 does.
func AppendDouble(text []byte, value float64) []byte {
	switch {
	case math.IsNaN(value):
		return append(text, "nan"...)
	case math.IsInf(value, 1):
		return append(text, "inf"...)
	case math.IsInf(value, -1):
		return append(text, "-inf"...)
	case value != 0 && value == math.Trunc(value) && math.Abs(value) <= math.MaxInt64/2:
		return strconv.AppendInt(text, int64(value), 10)
	}
	var scratch [32]byte
	mantissa, exponentText, _ := bytes.Cut(strconv.AppendFloat(scratch[:0], value, 'e', -1, 64), []byte{'e'})
	exponent, _ := strconv.Atoi(string(exponentText))
	_, fraction, _ := bytes.Cut(mantissa, []byte{'.'})
	trailingZeros := exponent - len(fraction)
	if (trailingZeros > -7 && trailingZeros < 8) || (exponent > -4 && exponent < 4) {
		return strconv.AppendFloat(text, value, 'f', -1, 64)
	}
	text = append(append(text, mantissa...), 'e')
	if exponent > 0 {
		text = append(text, '+')
	}
	return strconv.AppendInt(text, int64(exponent), 10)
}
