package longdouble_test

import (
	"strings"
	"testing"

	"baton/internal/longdouble"
)

func TestSum(t *testing.T) {
	for _, c := range []struct{ left, right, want string }{
		{"10.5", "0.1", "10.6"},
		{"0.1", "0.2", "0.3"},
		{"1000", "1.8", "1001.79999999999999999"},
		{"5.0e3", "+2E2", "5200"},
		{"0x1.8", "0X10p-1", "9.5"},
		{"010", ".5", "10.5"},
		{"1.", "-1", "0"},
		{"0e99999999999999999999", "-1e-30", "0"},
		{"18446744073709551615", "2", "18446744073709551616"},
		{"1e-4950", "1", "1"},
		{"1e4932", "1e4932", ""},
		{"inf", "1", ""},
		{"Infinity", "-inf", ""},
	} {
		left, leftOK := longdouble.Parse([]byte(c.left))
		right, rightOK := longdouble.Parse([]byte(c.right))
		sum, ok := longdouble.Sum(left, right)
		if !leftOK || !rightOK || string(sum) != c.want || ok != (c.want != "") {
			t.Errorf("%s + %s = %q, %v (parsed: %v, %v); want %q", c.left, c.right, sum, ok, leftOK, rightOK, c.want)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for _, text := range []string{
		"", " 1", "1 ", "1\n", "1\x00", ".", "e1", "1e", "0x", "nan", "1_0", "0b1", "1p3", "infx",
		"1e4933", "1e-4952", "1e999999999", "1e-999999999", "1e99999999999999999999", strings.Repeat("0", 5120),
	} {
		if _, ok := longdouble.Parse([]byte(text)); ok {
			t.Errorf("parsed %.30q", text)
		}
	}
}
