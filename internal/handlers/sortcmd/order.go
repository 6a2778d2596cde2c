package sortcmd

import (
	"bytes"
	"cmp"
	"slices"

	"baton/internal/command"
	"baton/internal/keyspace"
	"baton/internal/listpack"
	"baton/internal/values/list"
	"baton/internal/values/set"
	"baton/internal/values/zset"
)

const errNotNumbers command.Error = "ERR One or more scores can't be converted into double"

// element sorts by weight, then by label, then by tiebreak.
type element struct {
	text   []byte
	weight float64
	label  []byte
	// tiebreak keeps equal elements in the source's order, whichever way the sort goes.
	tiebreak int
}

// arrange returns the elements that the request asks for, in its order.
func (r *request) arrange(ctx *command.Context, source keyspace.Value) ([]element, error) {
	var length int
	switch source.Kind {
	case keyspace.List:
		length = list.Len(source)
	case keyspace.Set:
		length = set.Len(source)
	case keyspace.SortedSet:
		length = zset.Len(source)
	default:
		return nil, command.ErrWrongType
	}
	first := int(min(max(r.offset, 0), int64(length)))
	count := length - first
	if r.count >= 0 {
		count = int(min(r.count, int64(count)))
	}
	// A set's order differs from server to server, so it must not reach stored data or a script.
	needsOrder := source.Kind == keyspace.Set && (r.stores || !ctx.MayBlock)
	if r.unsorted && !needsOrder {
		return read(source, length, first, count, r.descending), nil
	}
	elements := read(source, length, 0, length, false)
	if r.unsorted {
		r.alpha, r.by = true, pattern{isElement: true}
	} else if needsOrder && r.alpha && !r.by.isElement {
		slices.SortFunc(elements, func(left, right element) int { return bytes.Compare(left.text, right.text) })
	}
	if err := r.weigh(ctx, elements); err != nil {
		return nil, err
	}
	slices.SortFunc(elements, r.compare)
	return elements[first : first+count], nil
}

// read copies count elements from position first on, counted from the end if backwards. A set has no end.
func read(source keyspace.Value, length, first, count int, backwards bool) []element {
	if count == 0 {
		return nil
	}
	elements, texts := make([]element, 0, count), []byte(nil)
	add := func(text []byte) {
		texts = append(texts, text...)
		elements = append(elements, element{text: texts[len(texts)-len(text):]})
	}
	if backwards = backwards && source.Kind != keyspace.Set; backwards {
		first = length - first - count
	}
	switch source.Kind {
	case keyspace.List:
		var scratch [listpack.MaxIntText]byte
		for cursor := list.Seek(source, first); len(elements) < count; {
			add(cursor.Step(list.Head).Text(scratch[:]))
		}
	case keyspace.Set:
		for members := set.NewReader(source); len(elements) < count; {
			add(members.At(first + len(elements)))
		}
	default:
		for member := range zset.Range(source, zset.Ranks{First: first, Count: count}, false) {
			add(member)
		}
	}
	if backwards {
		slices.Reverse(elements)
	}
	return elements
}

func (r *request) weigh(ctx *command.Context, elements []element) (err error) {
	for i := range elements {
		each := &elements[i]
		each.tiebreak = i
		switch text, found := r.by.lookup(ctx, each.text); {
		case !r.alpha:
			each.label = each.text
			if each.weight, err = parseWeight(text); err != nil {
				return errNotNumbers
			}
		case found:
			each.weight, each.label = 1, text // after those with nothing to sort by
		}
	}
	return nil
}

// parseWeight is as lenient as C's strtod: text ends at a zero byte, may start with spaces, and may be empty.
func parseWeight(text []byte) (float64, error) {
	if text, _, _ = bytes.Cut(text, []byte{0}); len(text) == 0 {
		return 0, nil
	}
	return command.Float(bytes.TrimLeft(text, " \t\n\v\f\r"))
}

func (r *request) compare(left, right element) int {
	order := cmp.Compare(left.weight, right.weight)
	if order == 0 {
		order = bytes.Compare(left.label, right.label)
	}
	if r.descending {
		order = -order
	}
	return cmp.Or(order, left.tiebreak-right.tiebreak)
}
