package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"baton/internal/words"
)

// setting is one row of a table.
type setting struct {
	names   string // the name, then after a | the older one
	initial string // the default, as CONFIG SET takes it
	value   value
	traits  trait
}

type trait uint16

// Every row has one of the first three traits, its status.
const (
	effective   trait = 1 << iota
	noEffect          // accepted and shown, with a notice at the start
	unsupported       // refused unless it is the default

	immutable // not for CONFIG SET
	protected // for CONFIG SET only with enable-protected-configs
	secret    // the value appears in no message
	hidden    // CONFIG GET shows it only to its exact name
	fileOnly  // unknown to CONFIG
	piecewise // a line sets a part and leaves the rest, so a flag does not hide the file's lines
	perGroup  // the first word names a sentinel's group
)

// refusal is an error in Redis's own words, capitals and full stops included.
type refusal string

func (r refusal) Error() string { return string(r) }

const (
	errArgumentCount = refusal("wrong number of arguments")
	errUnsupported   = refusal("this version of Baton does not support it")
)

func (s *setting) is(traits trait) bool { return s.traits&traits != 0 }

func (s *setting) name() string {
	name, _, _ := strings.Cut(s.names, "|")
	return name
}

func (s *setting) spellings() []string { return strings.Split(s.names, "|") }

// apply sets the value. With again, an earlier line has named this setting.
func (s *setting) apply(arguments []string, again bool) error {
	arguments, err := s.value.split(arguments)
	if err != nil {
		return err
	}
	set := s.value.set
	if again && s.value.add != nil {
		set = s.value.add
	}
	if err := set(arguments); err != nil {
		return err
	}
	if s.is(unsupported) && !s.is(perGroup) && s.value.get() != s.initial {
		if s.initial == "" {
			return errUnsupported
		}
		return fmt.Errorf("%w: only %q is accepted", errUnsupported, s.initial)
	}
	return nil
}

// table is a program's settings, bound to the fields of one Server or Sentinel.
type table []setting

// find takes a name or an alias in any letter case, and returns nil for a stranger.
func (t table) find(name string) *setting {
	name = strings.ToLower(name)
	for i := range t {
		if current, older, aliased := strings.Cut(t[i].names, "|"); name == current || aliased && name == older {
			return &t[i]
		}
	}
	return nil
}

// reset gives the fields their defaults. A test shows that every default is accepted.
func (t table) reset() {
	for _, row := range t {
		if !row.is(perGroup) {
			_ = row.apply([]string{row.initial}, false)
		}
	}
}

// storedIn makes rows that have no field keep their text in a map, which is copied on each write.
func (t table) storedIn(store *map[string]string) table {
	for i := range t {
		row := &t[i]
		if row.is(effective) {
			continue
		}
		checked := row.value
		row.value.set = func(arguments []string) error {
			if err := checked.set(arguments); err != nil {
				return err
			}
			if checked.get() == row.value.get() {
				return nil
			}
			changed := map[string]string{}
			maps.Copy(changed, *store)
			changed[row.name()] = checked.get()
			*store = changed
			return nil
		}
		row.value.get = func() string {
			if stored, found := (*store)[row.name()]; found {
				return stored
			}
			return row.initial
		}
	}
	return t
}

// nearest returns the known name that is fewest edits away from a mistyped one, or "" if none is near.
func (t table) nearest(typo string) string {
	const maxTypoBytes = 64
	if len(typo) > maxTypoBytes {
		return ""
	}
	best, bestEdits := "", len(typo)/2+1
	for _, row := range t {
		for _, name := range row.spellings() {
			if edits := editDistance(typo, name); edits < bestEdits {
				best, bestEdits = name, edits
			}
		}
	}
	return best
}

// editDistance counts insertions, deletions, replacements and swaps of neighbors.
func editDistance(from, to string) int {
	edits := make([][]int, len(from)+1)
	for i := range edits {
		edits[i] = make([]int, len(to)+1)
		for j := range edits[i] {
			switch {
			case i == 0 || j == 0:
				edits[i][j] = i + j
			case from[i-1] == to[j-1]:
				edits[i][j] = edits[i-1][j-1]
			case i > 1 && j > 1 && from[i-1] == to[j-2] && from[i-2] == to[j-1]:
				edits[i][j] = 1 + min(edits[i-1][j], edits[i][j-1], edits[i-2][j-2])
			default:
				edits[i][j] = 1 + min(edits[i-1][j], edits[i][j-1], edits[i-1][j-1])
			}
		}
	}
	return edits[len(from)][len(to)]
}

func splitWords(line string) ([]string, error) {
	parts, err := words.Split([]byte(line))
	split := make([]string, len(parts))
	for i, part := range parts {
		split[i] = string(part)
	}
	return split, err
}

// joinWords is the inverse of splitWords. It quotes only the words that need it.
func joinWords(list []string) string {
	list = slices.Clone(list)
	for i, word := range list {
		if quoted := string(words.AppendQuoted(nil, []byte(word))); word == "" ||
			len(quoted) > len(word)+2 || strings.ContainsAny(word, " '#") {
			list[i] = quoted
		}
	}
	return strings.Join(list, " ")
}
