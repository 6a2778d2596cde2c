// Package cmsgpack is the Lua library of that name: MessagePack without its binary and extension
// types.
package cmsgpack

import (
	"math"

	lua "github.com/yuin/gopher-lua"

	"baton/internal/scripting/sandbox"
)

// maxPackDepth is the nesting at which a table is packed as nil, which ends any cycle.
const maxPackDepth = 16

// The first bytes of values. The longer forms of a type follow its shortest, each twice the size.
const (
	tagShortMap    = 0x80
	tagShortArray  = 0x90
	tagShortString = 0xa0
	tagNil         = 0xc0
	tagFalse       = 0xc2
	tagTrue        = 0xc3
	tagFloat32     = 0xca
	tagFloat64     = 0xcb
	tagUint8       = 0xcc
	tagInt8        = 0xd0
	tagString8     = 0xd9
	tagArray16     = 0xdc
	tagMap16       = 0xde
	tagNegative    = 0xe0
)

// Library returns the library's table.
func Library(machine *sandbox.Machine) *lua.LTable {
	library := machine.Table(sandbox.Functions{
		"pack":         pack,
		"unpack":       func(call sandbox.Call) int { return unpack(call, 0, 0) },
		"unpack_one":   func(call sandbox.Call) int { return unpack(call, 1, call.IntOr(2, 0)) },
		"unpack_limit": func(call sandbox.Call) int { return unpack(call, call.Int(2), call.IntOr(3, 0)) },
	})
	library.RawSetString("_NAME", lua.LString("cmsgpack"))
	library.RawSetString("_VERSION", lua.LString("lua-cmsgpack 0.4.0"))
	return library
}

type packer struct {
	*sandbox.Buffer
	machine *sandbox.Machine
}

func pack(call sandbox.Call) int {
	call.Require(call.GetTop() > 0, 0, "MessagePack pack needs input.")
	packer := packer{call.NewBuffer(), call.Machine}
	for position := 1; position <= call.GetTop(); position++ {
		packer.value(call.Get(position), 0)
	}
	return packer.Return()
}

func (p packer) value(value lua.LValue, depth int) {
	switch value := value.(type) {
	case lua.LBool:
		if value {
			p.AddBytes(tagTrue)
		} else {
			p.AddBytes(tagFalse)
		}
	case lua.LNumber:
		p.number(float64(value))
	case lua.LString:
		if len(value) < 32 {
			p.AddBytes(tagShortString | byte(len(value)))
		} else {
			p.unsigned(tagString8, 1, uint64(len(value)))
		}
		p.Add(string(value))
	case *lua.LTable:
		p.table(p.machine.Contents(value), depth)
	default:
		p.AddBytes(tagNil)
	}
}

func (p packer) tagged(tag byte, size int, bits uint64) {
	p.AddBytes(tag)
	for index := size - 1; index >= 0; index-- {
		p.AddBytes(byte(bits >> (8 * index)))
	}
}

// unsigned uses the first form that holds the value, from the given one on.
func (p packer) unsigned(tag byte, size int, value uint64) {
	for value>>(8*size) != 0 {
		tag, size = tag+1, 2*size
	}
	p.tagged(tag, size, value)
}

func (p packer) number(number float64) {
	whole := sandbox.Truncate(number)
	switch {
	case float64(whole) != number && float64(float32(number)) == number:
		p.tagged(tagFloat32, 4, uint64(math.Float32bits(float32(number))))
	case float64(whole) != number:
		p.tagged(tagFloat64, 8, math.Float64bits(number))
	case whole >= -32 && whole <= math.MaxInt8:
		p.AddBytes(byte(whole))
	case whole > 0:
		p.unsigned(tagUint8, 1, uint64(whole))
	default:
		tag, size := byte(tagInt8), 1
		for whole>>(8*size-1) != -1 {
			tag, size = tag+1, 2*size
		}
		p.tagged(tag, size, uint64(whole))
	}
}

func (p packer) table(table *lua.LTable, depth int) {
	if depth == maxPackDepth {
		p.AddBytes(tagNil)
		return
	}
	count := sandbox.Count(table)
	items := 0
	for items < count && sandbox.At(table, items+1) != lua.LNil {
		items++
	}
	if items == count {
		p.header(tagShortArray, tagArray16, count)
		for index := range count {
			p.value(sandbox.At(table, index+1), depth+1)
		}
		return
	}
	p.header(tagShortMap, tagMap16, count)
	for key, value := range sandbox.Pairs(table) {
		p.value(key, depth+1)
		p.value(value, depth+1)
	}
}

func (p packer) header(shortTag, longTag byte, count int) {
	if count < 16 {
		p.AddBytes(shortTag | byte(count))
	} else {
		p.unsigned(longTag, 2, uint64(count))
	}
}
