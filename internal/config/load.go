package config

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/viper"
)

const variablePrefix = "BATON_"

// Source says where settings come from. Flags override variables, which override the file.
type Source struct {
	Arguments      []string // [FILE] [--name value ...]
	UseEnvironment bool     // whether BATON_* variables count
}

// LoadServer reads a server's settings. The notices are for its log, one line each.
func LoadServer(source Source) (server Server, notices []string, err error) {
	server = DefaultServer()
	loaded, err := load(server.table(), source)
	if err != nil {
		return Server{}, nil, err
	}
	server.File, server.included = loaded.file, loaded.included
	return server, loaded.notices, nil
}

// LoadSentinel reads a sentinel's settings. The notices are for its log, one line each.
func LoadSentinel(source Source) (sentinel Sentinel, notices []string, err error) {
	sentinel = DefaultSentinel()
	loaded, err := load(sentinel.table(), source)
	if err != nil {
		return Sentinel{}, nil, err
	}
	sentinel.File = loaded.file
	return sentinel, loaded.notices, nil
}

// loader has viper choose between the file, the variables and the flags, and then applies the winners.
//
// Viper holds directives as they were written, because its own conversions misread Redis's values.
type loader struct {
	settings  table
	files     fileReader
	layers    *viper.Viper
	variables map[string]directive // by key in layers
	count     int

	file     string
	included []string
	notices  []string
}

func load(settings table, source Source) (*loader, error) {
	l := &loader{settings: settings, files: fileReader{settings: settings}, variables: map[string]directive{}}
	l.layers = viper.NewWithOptions(viper.WithDecoderRegistry(l))
	file, flags, err := parseArguments(source.Arguments)
	if err != nil {
		return nil, err
	}
	if file != "" {
		if err := l.addFile(file); err != nil {
			return nil, err
		}
	}
	if source.UseEnvironment {
		if err := l.addVariables(); err != nil {
			return nil, err
		}
	}
	if err := l.addFlags(flags); err != nil {
		return nil, err
	}
	return l, l.apply(l.winners())
}

func (l *loader) addFile(path string) (err error) {
	if l.file, err = filepath.Abs(path); err != nil {
		return err
	}
	data, err := readFile(l.file)
	if err != nil {
		return fmt.Errorf("cannot read the config file: %w", err)
	}
	// Viper takes only format names from a global list. Decoder ignores the name, so any of them will do.
	l.layers.SetConfigType("properties")
	err = l.layers.ReadConfig(bytes.NewReader(data))
	if wrapper, wrapped := errors.AsType[viper.ConfigParseError](err); wrapped {
		return wrapper.Unwrap()
	}
	return err
}

// Decoder makes the loader viper's codec for every format.
func (l *loader) Decoder(string) (viper.Decoder, error) { return l, nil }

// Decode reads the config file for viper.
func (l *loader) Decode(data []byte, layer map[string]any) error {
	lines, err := l.files.parse(l.file, data, 0)
	if err != nil {
		return err
	}
	keyed, err := l.byKey(lines)
	for key, lines := range keyed {
		layer[key] = lines
	}
	for _, line := range lines {
		if row := l.settings.find(line.name); line.included && row != nil {
			l.included = append(l.included, row.name())
		}
	}
	return err
}

func (l *loader) addFlags(flags []directive) error {
	flags, err := l.files.expand(flags, ".", 0)
	if err != nil {
		return err
	}
	keyed, err := l.byKey(flags)
	for key, lines := range keyed {
		l.layers.Set(key, lines)
	}
	return err
}

func (l *loader) addVariables() error {
	l.layers.AllowEmptyEnv(true)
	for _, entry := range slices.Sorted(slices.Values(os.Environ())) {
		variable, content, _ := strings.Cut(entry, "=")
		name, ours := strings.CutPrefix(variable, variablePrefix)
		if !ours {
			continue
		}
		row := l.settings.findVariable(name)
		switch {
		case row == nil:
			l.notices = append(l.notices, fmt.Sprintf("the variable %.64q names no setting and is ignored", variable))
			continue
		case row.is(secret) && content == "":
			continue // an unfilled template must not lift the file's password
		case name == "PORT" && strings.HasPrefix(content, "tcp://"):
			continue // Kubernetes sets this for a service named baton
		}
		line := directive{name: row.name(), arguments: []string{content}, origin: variable}
		key, err := l.key(&line)
		if err != nil {
			return err
		}
		if earlier, twice := l.variables[key]; twice {
			return fmt.Errorf("%s and %s are the same setting", earlier.origin, variable)
		}
		l.variables[key] = line
		if err := l.layers.BindEnv(key, variable); err != nil {
			return err
		}
	}
	return nil
}

// findVariable finds a setting by its name in capitals, with underscores for hyphens and spaces.
func (t table) findVariable(variable string) *setting {
	underscores := strings.NewReplacer("-", "_", " ", "_")
	for i := range t {
		if slices.Contains(strings.Split(underscores.Replace(t[i].names), "|"), strings.ToLower(variable)) {
			return &t[i]
		}
	}
	return nil
}

func (l *loader) byKey(lines []directive) (map[string][]directive, error) {
	keyed := map[string][]directive{}
	for _, line := range lines {
		key, err := l.key(&line)
		if err != nil {
			return nil, err
		}
		keyed[key] = append(keyed[key], line)
	}
	return keyed, nil
}

// key numbers a directive and returns its key in viper. A layer hides the lower layers' lines of the same key.
func (l *loader) key(line *directive) (string, error) {
	row, err := l.settings.lookUp(*line)
	if err != nil {
		return "", err
	}
	if l.count++; l.count > maxDirectives {
		return "", line.fault(errTooManyDirectives())
	}
	line.order = l.count
	if row.is(piecewise) {
		return fmt.Sprintf("%s %d", row.name(), line.order), nil
	}
	if arguments, _ := row.value.split(line.arguments); row.is(perGroup) && len(arguments) > 0 {
		return fmt.Sprintf("%s %x", row.name(), arguments[0]), nil // viper would fold case and split at dots
	}
	return row.name(), nil
}

// winners returns what no higher layer hides, in the order given but with groups before their options.
func (l *loader) winners() []directive {
	var lines []directive
	for _, key := range l.layers.AllKeys() {
		switch winner := l.layers.Get(key).(type) {
		case []directive:
			lines = append(lines, winner...)
		case string:
			lines = append(lines, l.variables[key])
		}
	}
	rank := func(line directive) int {
		if line.name == monitorDirective {
			return line.order - maxDirectives
		}
		return line.order
	}
	slices.SortFunc(lines, func(a, b directive) int { return rank(a) - rank(b) })
	return lines
}

func (l *loader) apply(lines []directive) error {
	seen := map[*setting]bool{}
	for _, line := range lines {
		row := l.settings.find(line.name)
		if err := row.apply(line.arguments, seen[row]); err != nil {
			return line.fault(err)
		}
		if row.value.noteOrigin != nil {
			row.value.noteOrigin(line.origin)
		}
		if row.is(noEffect) && !seen[row] {
			l.notices = append(l.notices, fmt.Sprintf("%s: %s has no effect here", line.origin, line.name))
		}
		seen[row] = true
	}
	return nil
}
