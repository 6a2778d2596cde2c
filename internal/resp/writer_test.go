package resp

import (
	"bufio"
	"bytes"
	"math"
	"strings"
	"testing"
)

func TestRepliesInBothProtocols(t *testing.T) {
	for resp3, want := range map[bool]string{
		false: `[+OK -ERR a  b "1.5" nil nil 1 ["k" "7"] [] "text"]`,
		true:  `[+OK -ERR a  b ,1.5 nil nil #t {"k" "7"} ~[] =txt:text]`,
	} {
		writer := Writer{RESP3: resp3}
		mark := writer.Mark()
		writer.OK()
		writer.Error("ERR a\r\nb")
		writer.Double(1.5)
		writer.Null()
		writer.NullArray()
		writer.Bool(true)
		writer.Map(1)
		writer.BulkString("k")
		writer.BulkInt(7)
		writer.Set(0)
		writer.Verbatim("txt", "text")
		writer.Header(mark, Array, 9)
		value, err := ReadValue(bufio.NewReader(bytes.NewReader(writer.Buffer)))
		if err != nil || value.String() != want {
			t.Errorf("got %s, %v; want %s", value, err, want)
		}
	}
}

func TestReadValueRefusesBadReplies(t *testing.T) {
	for _, input := range []string{"?\r\n", "$-2\r\n", "$4000000000\r\nab", ":x\r\n", strings.Repeat("*1\r\n", 200) + ":1\r\n"} {
		if value, err := ReadValue(bufio.NewReader(strings.NewReader(input))); err == nil {
			t.Errorf("%.20q read as %s", input, value)
		}
	}
}

func TestAppendDouble(t *testing.T) {
	for want, value := range map[string]float64{
		"0": 0, "-0": math.Copysign(0, -1), "3": 3, "0.1": 0.1, "-inf": math.Inf(-1), "1e+20": 1e20,
		"1e-7": 1e-7, "0.000001": 1e-6, "3.141592653589793": math.Pi, "1000000000000000000": 1e18,
	} {
		if got := string(AppendDouble(nil, value)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestParseInt(t *testing.T) {
	for text, want := range map[string]int64{"0": 0, "-7": -7, "9223372036854775807": math.MaxInt64, "-9223372036854775808": math.MinInt64} {
		if got, ok := ParseInt([]byte(text)); !ok || got != want {
			t.Errorf("ParseInt(%s) = %d, %v", text, got, ok)
		}
	}
	for _, text := range []string{"", "-", "-0", "01", "+1", " 1", "1x", "9223372036854775808", "-9223372036854775809"} {
		if _, ok := ParseInt([]byte(text)); ok {
			t.Errorf("ParseInt(%q) succeeded", text)
		}
	}
}
