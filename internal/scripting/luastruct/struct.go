// Package luastruct is the Lua library struct, which packs values as a 64-bit little-endian C
// compiler lays them out.
package luastruct

import (
	"fmt"
	"iter"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"baton/internal/scripting/sandbox"
)

const (
	maxIntegerBytes = 32
	wordBytes       = 8
)

// Library returns the library's table.
func Library(machine *sandbox.Machine) *lua.LTable {
	return machine.Table(sandbox.Functions{"pack": pack, "unpack": unpack, "size": size})
}

// field is one option of a format that stands for data.
type field struct {
	option    byte
	size      int
	alignment int
	bigEndian bool
}

// fields reads the format, which is the first argument.
func fields(call sandbox.Call) iter.Seq[field] {
	format := call.String(1)
	return func(yield func(field) bool) {
		next := field{alignment: 1}
		for format != "" {
			next.option, format = format[0], format[1:]
			switch next.option {
			case ' ':
			case '<', '>':
				next.bigEndian = next.option == '>'
			case '!':
				if next.alignment = count(call, &format, wordBytes); next.alignment < 1 || next.alignment&(next.alignment-1) != 0 {
					call.Fail("alignment %d is not a power of 2", next.alignment)
				}
			default:
				if next.size = sizeOf(call, next.option, &format); !yield(next) {
					return
				}
			}
		}
	}
}

// count takes the number at the start of the format, if there is one.
func count(call sandbox.Call, format *string, fallback int) int {
	rest := strings.TrimLeft(*format, "0123456789")
	digits := strings.TrimSuffix(*format, rest)
	if *format = rest; digits == "" {
		return fallback
	}
	number, err := strconv.ParseInt(digits, 10, 32)
	if err != nil {
		call.Fail("integral size overflow")
	}
	return int(number)
}

func sizeOf(call sandbox.Call, option byte, format *string) int {
	switch option {
	case 's':
		return 0
	case 'b', 'B', 'x':
		return 1
	case 'h', 'H':
		return 2
	case 'f':
		return 4
	case 'l', 'L', 'T', 'd':
		return wordBytes
	case 'c':
		return count(call, format, 1)
	case 'i', 'I':
		size := count(call, format, 4)
		if size > maxIntegerBytes {
			call.Fail("integral size %d is larger than limit of %d", size, maxIntegerBytes)
		}
		return size
	}
	return call.BadArgument(1, fmt.Sprintf("invalid format option '%s'", []byte{option}))
}

// padding returns how many bytes go before the field.
func (f field) padding(offset int) int {
	if f.size == 0 || f.option == 'c' {
		return 0
	}
	unit := min(f.size, f.alignment)
	return (unit - offset&(unit-1)) & (unit - 1)
}

// shift returns where the byte at an index lies in the number.
func (f field) shift(index int) int {
	if f.bigEndian {
		index = f.size - 1 - index
	}
	return 8 * index
}

func pack(call sandbox.Call) int {
	packed, position, format := call.NewBuffer(), 1, fields(call)
	call.Push(lua.LNil) // the first missing argument is reported as nil
	for field := range format {
		packed.AddBytes(make([]byte, field.padding(packed.Len()))...)
		if field.option == 'x' {
			packed.AddBytes(0)
			continue
		}
		if position++; field.option != 'c' && field.option != 's' {
			field.packNumber(packed, call.Number(position))
			continue
		}
		text := call.String(position)
		call.Require(len(text) >= field.size, position+1, "string too short") // Redis counts one too far
		if field.size > 0 {
			text = text[:field.size]
		}
		if packed.Add(text); field.option == 's' {
			packed.AddBytes(0)
		}
	}
	return packed.Return()
}

func (f field) packNumber(packed *sandbox.Buffer, number float64) {
	bits := sandbox.ToUnsigned(number)
	switch f.option {
	case 'f':
		bits = uint64(math.Float32bits(float32(number)))
	case 'd':
		bits = math.Float64bits(number)
	}
	for index := range f.size {
		packed.AddBytes(byte(bits >> f.shift(index)))
	}
}

func unpack(call sandbox.Call) int {
	format, data, offset := fields(call), call.String(2), call.IntOr(3, 1)-1
	call.Require(offset != -1, 3, "offset must be 1 or greater")
	call.SetTop(0)
	for field := range format {
		if field.option == 'c' && field.size == 0 {
			length, ok := sandbox.ToNumber(call.Get(-1))
			if !ok {
				return call.Fail("format 'c0' needs a previous size")
			}
			call.Pop(1)
			field.size = int(min(sandbox.ToUnsigned(length), math.MaxInt32))
		}
		offset += field.padding(offset)
		call.Require(offset >= 0 && field.size <= len(data)-offset, 2, "data string too short")
		switch rest := data[offset:]; field.option {
		case 'x':
		case 'c':
			call.ReturnString(rest[:field.size])
		case 's':
			text, _, ended := strings.Cut(rest, "\x00")
			if !ended {
				return call.Fail("unfinished string in data")
			}
			call.ReturnString(text)
			field.size = len(text) + 1
		default:
			call.ReturnNumber(field.unpackNumber(rest))
		}
		offset += field.size
	}
	call.ReturnInt(offset + 1)
	return call.GetTop()
}

func (f field) unpackNumber(data string) float64 {
	var bits uint64
	for index := range f.size {
		bits |= uint64(data[index]) << f.shift(index)
	}
	switch f.option {
	case 'f':
		return float64(math.Float32frombits(uint32(bits)))
	case 'd':
		return math.Float64frombits(bits)
	case 'b', 'h', 'i', 'l':
		unused := 8 * max(wordBytes-f.size, 0)
		return float64(int64(bits) << unused >> unused)
	}
	return float64(bits)
}

func size(call sandbox.Call) int {
	total := 0
	for field := range fields(call) {
		call.Require(field.option != 's', 1, "option 's' has no fixed size")
		call.Require(field.option != 'c' || field.size > 0, 1, "option 'c0' has no fixed size")
		total += field.padding(total) + field.size
	}
	return call.ReturnInt(total)
}
