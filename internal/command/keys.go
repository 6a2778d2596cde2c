package command

import (
	"slices"

	"baton/internal/resp"
)

// KeyUse says what a command does with a key, in the terms of Redis's key specifications.
type KeyUse uint16

// The uses, in the order of keyUseNames: one of the first four, and any of the rest.
const (
	RO KeyUse = 1 << iota
	RW
	OW
	RM
	Access
	Update
	Insert
	Delete
	// NotKey marks an argument that only picks a cluster slot, such as a shard channel.
	NotKey
	// VariableFlags marks a key whose place is fixed, but whose use FindKeys must tell.
	VariableFlags
)

const keyUseNames = "RO RW OW RM access update insert delete not_key variable_flags"

// Names returns the uses as COMMAND shows them.
func (u KeyUse) Names() []string { return namesOf(uint32(u), keyUseNames) }

// KeySpec finds a run of keys among a command's arguments.
type KeySpec struct {
	Use KeyUse
	// First is the index of the first key. With a Keyword, it is where the search for that word
	// begins, and the keys follow the word.
	First   int
	Keyword string
	// Last is the index of the last key relative to the first or, if negative, to the end.
	Last int
	Step int
	// Half says that only the first half of the remaining arguments are keys.
	Half bool
	// Counted says that the argument at First is the number of keys, which follow it.
	Counted bool
}

// Key describes one key.
func Key(index int, use KeyUse) KeySpec { return KeySpec{Use: use, First: index, Step: 1} }

// KeysFrom describes keys from index to the last argument.
func KeysFrom(index int, use KeyUse) KeySpec {
	return KeySpec{Use: use, First: index, Last: -1, Step: 1}
}

// CountedKeys describes a number at index, and that many keys after it.
func CountedKeys(index int, use KeyUse) KeySpec {
	return KeySpec{Use: use, First: index, Step: 1, Counted: true}
}

// KeyAt is one key among a command's arguments.
type KeyAt struct {
	Index int
	Use   KeyUse
}

// KeysIn returns the keys among args, and false if the arguments do not say where they are.
func (s *Spec) KeysIn(args [][]byte) ([]KeyAt, bool) { return s.AppendKeys(nil, args) }

// AppendKeys is KeysIn for a caller that reuses a slice.
func (s *Spec) AppendKeys(keys []KeyAt, args [][]byte) ([]KeyAt, bool) {
	if s.FindKeys != nil {
		return append(keys, s.FindKeys(args)...), true
	}
	for _, spec := range s.Keys {
		first, last, ok := spec.bounds(args)
		if !ok {
			return nil, false
		}
		for index := first; index <= last; index += spec.Step {
			keys = append(keys, KeyAt{index, spec.Use})
		}
	}
	return keys, true
}

// SoleKey returns where the key is, for a command that always has exactly one in the same place; or 0.
func (s *Spec) SoleKey() int {
	if len(s.Keys) != 1 {
		return 0
	}
	key := &s.Keys[0]
	if key.Last != 0 || key.Keyword != "" || key.Counted || (s.FindKeys != nil && key.Use&VariableFlags == 0) {
		return 0
	}
	return key.First
}

// LikelyKey returns where the first key usually is, without looking at arguments; or 0.
func (s *Spec) LikelyKey() int {
	switch {
	case len(s.Keys) == 0 || s.Keys[0].Keyword != "":
		return 0
	case s.Keys[0].Counted:
		return s.Keys[0].First + 1
	}
	return s.Keys[0].First
}

func (k KeySpec) bounds(args [][]byte) (first, last int, ok bool) {
	first = min(k.First, len(args))
	if k.Keyword != "" {
		found := slices.IndexFunc(args[first:], func(arg []byte) bool { return Is(arg, k.Keyword) })
		if found < 0 {
			return 0, -1, true
		}
		first += found + 1
	}
	switch {
	case first == len(args):
		return 0, 0, false
	case k.Counted:
		count, isNumber := resp.ParseInt(args[first])
		return first + 1, first + int(count), isNumber && count >= 0 && count < int64(len(args)-first)
	case k.Half:
		last = first + (len(args)-first)/2 - 1
	case k.Last < 0:
		last = len(args) + k.Last
	default:
		last = first + k.Last
	}
	return first, last, last < len(args)
}

// KeyRange returns the first key, last key and step that COMMAND has always shown, and whether
// some keys lie elsewhere.
func (s *Spec) KeyRange() (first, last, step int, movable bool) {
	movable = s.FindKeys != nil && (len(s.Keys) == 0 || s.Keys[0].Use&VariableFlags == 0)
	for _, spec := range s.Keys {
		end := spec.Last
		if end >= 0 {
			end += spec.First
		}
		switch {
		case spec.Keyword != "" || spec.Counted:
			movable = true
		case first == 0:
			first, last, step = spec.First, end, spec.Step
		case spec.First == last+1 && step == 1 && spec.Step == 1:
			last = end
		default:
			movable = true
		}
	}
	return first, last, step, movable
}
