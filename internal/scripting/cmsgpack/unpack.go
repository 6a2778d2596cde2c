package cmsgpack

import (
	"math"

	lua "github.com/yuin/gopher-lua"

	"baton/internal/scripting/sandbox"
)

const maxUnpackDepth = 4000

type unpacker struct {
	call sandbox.Call
	rest string
}

// unpack returns the next offset and up to limit values; or all values, if both numbers are zero.
func unpack(call sandbox.Call, limit, offset int) int {
	data, all := call.String(1), limit == 0 && offset == 0
	switch {
	case offset < 0 || limit < 0:
		return call.Fail("Invalid request to unpack with offset of %d and limit of %d.", offset, len(data))
	case offset > len(data):
		return call.Fail("Start offset %d greater than input length %d.", offset, len(data))
	}
	call.SetTop(0)
	unpacker := unpacker{call, data[offset:]}
	for unpacker.rest != "" && (all || call.GetTop() < limit) {
		call.Push(unpacker.value(0))
	}
	if !all {
		next := len(data) - len(unpacker.rest)
		if unpacker.rest == "" {
			next = -1
		}
		call.Insert(lua.LNumber(next), 1)
	}
	return call.GetTop()
}

func (u *unpacker) take(size uint64) string {
	if size > uint64(len(u.rest)) {
		u.call.Fail("Missing bytes in input.")
	}
	taken := u.rest[:size]
	u.rest = u.rest[size:]
	return taken
}

func (u *unpacker) unsigned(size uint64) uint64 {
	var value uint64
	for _, part := range []byte(u.take(size)) {
		value = value<<8 | uint64(part)
	}
	return value
}

func (u *unpacker) value(depth int) lua.LValue {
	if u.call.CheckInterrupt(); depth > maxUnpackDepth {
		u.call.Fail("stack overflow (MessagePack nested deeper than %d)", maxUnpackDepth)
	}
	switch tag := u.take(1)[0]; {
	case tag < tagShortMap || tag >= tagNegative:
		return lua.LNumber(int8(tag))
	case tag < tagShortArray:
		return u.fields(uint64(tag-tagShortMap), depth)
	case tag < tagShortString:
		return u.items(uint64(tag-tagShortArray), depth)
	case tag < tagNil:
		return lua.LString(u.take(uint64(tag - tagShortString)))
	case tag == tagNil:
		return lua.LNil
	case tag == tagFalse || tag == tagTrue:
		return lua.LBool(tag == tagTrue)
	case tag == tagFloat32:
		return lua.LNumber(math.Float32frombits(uint32(u.unsigned(4))))
	case tag == tagFloat64:
		return lua.LNumber(math.Float64frombits(u.unsigned(8)))
	case tag-tagUint8 < 4:
		return lua.LNumber(u.unsigned(1 << (tag - tagUint8)))
	case tag-tagInt8 < 4:
		size := uint64(1) << (tag - tagInt8)
		return lua.LNumber(int64(u.unsigned(size)) << (64 - 8*size) >> (64 - 8*size))
	case tag-tagString8 < 3:
		return lua.LString(u.take(u.unsigned(1 << (tag - tagString8))))
	case tag-tagArray16 < 2:
		return u.items(u.unsigned(2<<(tag-tagArray16)), depth)
	case tag-tagMap16 < 2:
		return u.fields(u.unsigned(2<<(tag-tagMap16)), depth)
	}
	u.call.Fail("Bad data format in input.")
	return lua.LNil
}

// maxClaimedItems bounds the room made for a count that the data only claims.
const maxClaimedItems = 64

func (u *unpacker) items(count uint64, depth int) *lua.LTable {
	table := u.call.Machine.NewTable(int(min(count, maxClaimedItems)), 0)
	for index := range count {
		table.RawSetInt(int(index+1), u.value(depth+1))
	}
	return table
}

func (u *unpacker) fields(count uint64, depth int) *lua.LTable {
	table := u.call.Machine.NewTable(0, int(min(count, maxClaimedItems)))
	for range count {
		u.call.Set(table, u.value(depth+1), u.value(depth+1))
	}
	return table
}
