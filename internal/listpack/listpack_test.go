package listpack

import (
	"bytes"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"baton/internal/testkit"
)

func pack(texts ...string) Listpack {
	lp := New(nil)
	for _, text := range texts {
		lp = lp.Append(String([]byte(text)))
	}
	return lp
}

func forwards(lp Listpack) (texts []string) {
	for at := lp.First(); at != None; {
		var e Element
		e, at = lp.Read(at)
		texts = append(texts, string(e.AppendTo(nil)))
	}
	return texts
}

func backwards(lp Listpack) (texts []string) {
	for at := lp.Last(); at != None; at = lp.Prev(at) {
		texts = append(texts, string(lp.Get(at).Text(nil)))
	}
	slices.Reverse(texts)
	return texts
}

func TestEntryBytes(t *testing.T) {
	long := strings.Repeat("x", 200)
	for text, want := range map[string]string{
		"":           "\x80\x01",
		"007":        "\x83007\x04",
		"-0":         "\x82-0\x03",
		"127":        "\x7f\x01",
		"128":        "\xc0\x80\x02",
		"-1":         "\xdf\xff\x02",
		"-4096":      "\xd0\x00\x02",
		"4096":       "\xf1\x00\x10\x03",
		"-32769":     "\xf2\xff\x7f\xff\x04",
		"8388608":    "\xf3\x00\x00\x80\x00\x05",
		"2147483648": "\xf4\x00\x00\x00\x80\x00\x00\x00\x00\x09",
		long:         "\xe0\xc8" + long + "\x01\xca",
	} {
		lp := pack(text)
		if got := string(lp[headerSize : len(lp)-1]); got != want || String([]byte(text)).Size() != len(want) {
			t.Errorf("%q is %q, want %q", text, got, want)
		}
	}
}

func TestBehavesLikeASlice(t *testing.T) {
	texts := rapid.OneOf(
		rapid.StringN(0, 5, -1),
		rapid.Map(rapid.Int64(), func(value int64) string { return strconv.FormatInt(value, 10) }),
		rapid.Just(strconv.Itoa(math.MinInt64)),
		rapid.Map(rapid.SampledFrom([]int{63, 64, 125, 126, 4095, 4096, 16377, 16378, 16379}),
			func(length int) string { return strings.Repeat("x", length) }),
	)
	rapid.Check(t, func(t *rapid.T) {
		lp, model := New(nil), []string(nil)
		for range 30 {
			text, index := texts.Draw(t, "text"), rapid.IntRange(0, len(model)).Draw(t, "index")
			at, e := lp.Seek(index), String([]byte(text))
			switch action := rapid.IntRange(0, 4).Draw(t, "action"); {
			case action < 2 || at == None:
				lp, model = lp.Insert(at, e), slices.Insert(model, index, text)
			case action == 2:
				lp, model[index] = lp.Replace(at, e), text
			case action == 3:
				lp, model = lp.Insert(at, lp.Get(lp.Seek(-1))), slices.Insert(model, index, model[len(model)-1])
			default:
				lp, model = lp.Delete(at, 2), slices.Delete(model, index, min(index+2, len(model)))
			}
			if !bytes.Equal(lp, pack(model...)) || lp.Validate() != nil || lp.Len() != len(model) ||
				!slices.Equal(forwards(lp), model) || !slices.Equal(backwards(lp), model) {
				t.Fatalf("got %q, want %q", forwards(lp), model)
			}
		}
	})
}

func TestFindSkipsValues(t *testing.T) {
	lp := pack("a", "7", "7", "b", "c", "a")
	for wanted, index := range map[string]int{"a": 0, "7": 2, "c": 4, "b": 6, "07": 6} {
		if got := lp.Find(lp.First(), String([]byte(wanted)), 1); got != lp.Seek(index) {
			t.Errorf("%q found at %d, want %d", wanted, got, lp.Seek(index))
		}
	}
}

func TestMoreEntriesThanTheHeaderCounts(t *testing.T) {
	lp := New(nil)
	for i := range int64(70000) {
		lp = lp.Append(Int(i))
	}
	testkit.Must(t, lp.Validate())
	if lp = lp.Delete(lp.First(), 10000); lp.Len() != 60000 || lp.Get(lp.Seek(-2)).Int != 69998 {
		t.Errorf("%d entries, want 60000", lp.Len())
	}
}

func TestNoAllocationWithinCapacity(t *testing.T) {
	buffer, field := make([]byte, 64), []byte("field")
	if allocations := testing.AllocsPerRun(10, func() {
		var scratch [MaxIntText]byte
		lp := New(buffer).Append(String(field), Int(1))
		at := lp.Next(lp.Find(lp.First(), String(field), 1))
		if lp = lp.Replace(at, Int(123456)); string(lp.Get(at).Text(scratch[:])) != "123456" {
			t.Error("the value was not replaced")
		}
	}); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func FuzzValidate(f *testing.F) {
	f.Add([]byte(pack("a", "-5000", strings.Repeat("x", 200))))
	f.Add([]byte("\x09\x00\x00\x00\x01\x00\xf0\x01\xff"))
	f.Add([]byte("\x09\x00\x00\x00\x01\x00\x01\x02\xff"))
	f.Fuzz(func(t *testing.T, data []byte) {
		lp := Listpack(data)
		if lp.Validate() == nil && (!slices.Equal(forwards(lp), backwards(lp)) || len(forwards(lp)) != lp.Len()) {
			t.Errorf("accepted %q", data)
		}
	})
}
