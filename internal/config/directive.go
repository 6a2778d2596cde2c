package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

const includeDirective = "include"

// directive is one line of a file, one flag or one variable.
type directive struct {
	name      string // lower case; two words for a sentinel's
	arguments []string
	origin    string // FILE:LINE, "command line", or a variable's name
	included  bool
	order     int
}

func newDirective(origin, name string, arguments ...string) (directive, error) {
	line := directive{name: strings.ToLower(name), arguments: arguments, origin: origin}
	if line.name != sentinelWord {
		return line, nil
	}
	if len(arguments) == 1 {
		var err error
		if arguments, err = splitWords(arguments[0]); err != nil {
			return line, line.fault(err)
		}
	}
	if len(arguments) > 0 {
		line.name, line.arguments = sentinelPrefix+strings.ToLower(arguments[0]), arguments[1:]
	}
	return line, nil
}

// fault names the place and the directive, but no value: it may be a password.
func (d directive) fault(cause error) error {
	hint := ""
	if len(d.arguments) > 1 && slices.ContainsFunc(d.arguments, func(word string) bool { return strings.HasPrefix(word, "#") }) {
		hint = " (a comment needs a line of its own)"
	}
	return fmt.Errorf("%s: %s: %w%s", d.origin, d.name, cause, hint)
}

// lookUp returns the directive's row, or an error that helps to mend its name.
func (t table) lookUp(line directive) (*setting, error) {
	if row := t.find(line.name); row != nil {
		return row, nil
	}
	hint := ""
	if first, _, _ := strings.Cut(line.name, " "); first == sentinelWord && t.find(monitorDirective) == nil {
		hint = "; it is for `baton sentinel`"
	} else if t.find(sentinelPrefix+line.name) != nil {
		hint = fmt.Sprintf("; did you mean %q?", sentinelPrefix+line.name)
	} else if nearest := t.nearest(line.name); nearest != "" {
		hint = fmt.Sprintf("; did you mean %q?", nearest)
	}
	return nil, fmt.Errorf("%s: unknown directive %.64q%s", line.origin, line.name, hint)
}

// parseLine reads a line in redis.conf's syntax. A comment or a blank line gives a directive with no origin.
func parseLine(origin, text string) (directive, error) {
	if text = strings.Trim(text, " \t\v\f"); text == "" || text[0] == '#' {
		return directive{}, nil
	}
	parts, err := splitWords(text)
	if err != nil {
		return directive{}, fmt.Errorf("%s: %w", origin, err)
	}
	if len(parts) == 0 {
		return directive{}, nil
	}
	return newDirective(origin, parts[0], parts[1:]...)
}

func parseConf(path, text string) ([]directive, error) {
	var lines []directive
	number := 0
	for raw := range strings.SplitSeq(text, "\n") {
		number++
		line, err := parseLine(fmt.Sprintf("%s:%d", path, number), raw)
		if err != nil {
			return nil, err
		}
		if line.origin != "" {
			lines = append(lines, line)
		}
	}
	return lines, nil
}

// parseArguments reads `[FILE] [--name value ...]` as redis-server does.
func parseArguments(arguments []string) (file string, flags []directive, err error) {
	isFlag := func(word string) bool { return strings.HasPrefix(word, "--") }
	if len(arguments) > 0 && !isFlag(arguments[0]) {
		file, arguments = arguments[0], arguments[1:]
	}
	if len(arguments) > 0 && !isFlag(arguments[0]) {
		return "", nil, errors.New("command line: only the config file may come first, and settings take the form --name value")
	}
	for len(arguments) > 0 {
		name, values, err := splitFlag(arguments[0][len("--"):])
		if err != nil {
			return "", nil, fmt.Errorf("command line: %w", err)
		}
		for arguments = arguments[1:]; len(arguments) > 0 && !isFlag(arguments[0]); arguments = arguments[1:] {
			values = append(values, arguments[0])
		}
		if len(values) == 0 && strings.EqualFold(name, "save") {
			values = []string{""} // scripts lose the empty word of --save "", and Redis forgives that
		}
		flag, err := newDirective("command line", name, values...)
		if err != nil {
			return "", nil, err
		}
		flags = append(flags, flag)
	}
	return file, flags, nil
}

// splitFlag takes apart "name=value", and "name value" given as one word.
func splitFlag(flag string) (name string, values []string, err error) {
	end := strings.IndexAny(flag, "= ")
	switch {
	case end < 0:
		return flag, nil, nil
	case flag[end] == '=':
		return flag[:end], []string{flag[end+1:]}, nil
	}
	values, err = splitWords(flag[end:])
	return flag[:end], values, err
}
