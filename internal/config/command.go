package config

import (
	"fmt"
	"slices"
	"strings"

	"baton/internal/glob"
)

// Pair is a setting's name and value, as CONFIG GET and CONFIG SET spell them.
type Pair struct {
	Name, Value string
}

// Get answers CONFIG GET: the settings, aliases included, whose names match a pattern in any letter case.
func (s *Server) Get(patterns ...string) []Pair {
	lowered := make([]string, len(patterns))
	for i, pattern := range patterns {
		lowered[i] = strings.ToLower(pattern)
	}
	var pairs []Pair
	for _, row := range s.table() {
		if row.is(fileOnly) {
			continue
		}
		for _, name := range row.spellings() {
			matches := func(pattern string) bool { return glob.Match(pattern, name) }
			if exact := slices.Index(lowered, name); exact >= 0 {
				pairs = append(pairs, Pair{patterns[exact], row.value.get()}) // Redis echoes the client's spelling
			} else if !row.is(hidden) && slices.ContainsFunc(lowered, matches) {
				pairs = append(pairs, Pair{name, row.value.get()})
			}
		}
	}
	return pairs
}

// With answers CONFIG SET from a remote client: it returns the settings with all changes, or with none
// and an error whose text follows "ERR " in Redis's reply.
func (s Server) With(pairs ...Pair) (Server, error) {
	return s.with(pairs, s.EnableProtectedConfigs.Allows(false))
}

// WithLocal is With for a client on this machine, which `enable-protected-configs local` trusts.
func (s Server) WithLocal(pairs ...Pair) (Server, error) {
	return s.with(pairs, s.EnableProtectedConfigs.Allows(true))
}

func (s Server) with(pairs []Pair, trusted bool) (Server, error) {
	changed := s
	settings := changed.table()
	var rows []*setting
	for _, pair := range pairs {
		row := settings.find(pair.Name)
		switch {
		case row == nil || row.is(fileOnly):
			return s, refusal("Unknown option or number of arguments for CONFIG SET - '" + pair.Name + "'")
		case row.is(immutable):
			return s, SetError(pair.Name, refusal("can't set immutable config"))
		case row.is(protected) && !trusted:
			return s, SetError(pair.Name, refusal("can't set protected config"))
		case slices.Contains(rows, row):
			return s, SetError(pair.Name, refusal("duplicate parameter"))
		}
		rows = append(rows, row)
	}
	for i, row := range rows {
		if err := row.apply([]string{pairs[i].Value}, false); err != nil {
			return s, SetError(strings.ToLower(pairs[i].Name), err)
		}
	}
	return changed, nil
}

// SetError words a failure of CONFIG SET, such as a port that the server could not listen on.
func SetError(name string, cause error) error {
	return fmt.Errorf("CONFIG SET failed (possibly related to argument '%s') - %w", name, cause)
}
