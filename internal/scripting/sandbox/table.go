package sandbox

import (
	"sort"

	lua "github.com/yuin/gopher-lua"
)

func tableLibrary() Functions {
	return Functions{
		"concat": joinItems, "insert": insertItem, "remove": removeItem, "sort": sortItems,
		"foreach": forEachField, "foreachi": forEachItem, "maxn": highestIndex,
		"getn": func(call Call) int { return call.ReturnInt(Length(call.Table(1))) },
		"setn": func(call Call) int { return call.Fail("'setn' is obsolete") },
	}
}

func joinItems(call Call) int {
	separator, table, joined := call.stringOr(2, ""), call.Table(1), call.NewBuffer()
	for index, last := call.IntOr(3, 1), call.IntOr(4, Length(table)); index <= last; index++ {
		text, ok := ToString(At(table, index))
		if !ok {
			return call.Fail("invalid value (%s) at index %d in table for 'concat'", At(table, index).Type(), index)
		}
		if joined.Add(text); index < last {
			joined.Add(separator)
		}
	}
	return joined.Return()
}

// lowestInsertion bounds table.insert, which shifts every index from its position up, in use or not.
const lowestInsertion = -1 << 16

func insertItem(call Call) int {
	table := call.writable()
	index := Length(table) + 1
	switch call.GetTop() {
	case 2:
	case 3:
		position := call.Int(2)
		if position < lowestInsertion {
			return call.BadArgument(2, "position out of bounds")
		}
		for ; index > position; index-- {
			call.CheckInterrupt()
			table.RawSetInt(index, At(table, index-1))
		}
		index = position
	default:
		return call.Fail("wrong number of arguments to 'insert'")
	}
	table.RawSetInt(index, call.Get(call.GetTop()))
	return 0
}

func removeItem(call Call) int {
	table := call.writable()
	length := Length(table)
	position := call.IntOr(2, length)
	if position < 1 || position > length {
		return 0
	}
	if length < maxArrayIndex {
		return call.Return(table.Remove(position))
	}
	removed := At(table, position)
	for ; position <= length; position++ {
		table.RawSetInt(position, At(table, position+1))
	}
	return call.Return(removed)
}

func sortItems(call Call) int {
	table, less := call.writable(), call.less
	if call.Get(2) != lua.LNil {
		order := call.function(2)
		less = func(left, right lua.LValue) bool { return lua.LVAsBool(call.apply(order, left, right)) }
	}
	items := make([]lua.LValue, Length(table))
	for i := range items {
		items[i] = At(table, i+1)
	}
	sort.Slice(items, func(left, right int) bool { return less(items[left], items[right]) })
	for i, item := range items {
		table.RawSetInt(i+1, item)
	}
	return 0
}

func (c Call) less(left, right lua.LValue) bool {
	c.CheckInterrupt()
	kind := left.Type()
	if kind != right.Type() || (kind != lua.LTNumber && kind != lua.LTString && c.GetMetaField(left, "__lt") == lua.LNil) {
		c.Raise(lua.LString(comparisonError(left, right)))
	}
	return c.LessThan(left, right)
}

func forEachField(call Call) int {
	table, visit := call.Table(1), call.function(2)
	for key, value := range Pairs(table) {
		if result := call.apply(visit, key, value); result != lua.LNil {
			return call.Return(result)
		}
	}
	return 0
}

func forEachItem(call Call) int {
	table, visit := call.Table(1), call.function(2)
	for i := range Length(table) {
		if result := call.apply(visit, lua.LNumber(i+1), At(table, i+1)); result != lua.LNil {
			return call.Return(result)
		}
	}
	return 0
}

func highestIndex(call Call) int {
	var highest lua.LNumber
	for key := range Pairs(call.Table(1)) {
		if index, ok := key.(lua.LNumber); ok {
			highest = max(highest, index)
		}
	}
	return call.Return(highest)
}
