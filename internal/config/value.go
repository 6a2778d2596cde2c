package config

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"baton/internal/resp"
)

const (
	maxPort  = math.MaxUint16
	maxInt32 = math.MaxInt32
	maxInt64 = math.MaxInt64
)

// value parses and formats one field. After an error the field may be half set: work on a copy.
type value struct {
	set func(arguments []string) error
	add func(arguments []string) error // for a repeated line; nil if it replaces the earlier one
	get func() string                  // as CONFIG GET shows it
	// lines returns the arguments of each line in a config file; nil if one line with get's text will do.
	lines func() []string
	// noteOrigin is told where the line that was just set stands; nil unless the value is checked only later.
	noteOrigin func(origin string)
	manyWords  bool
	yesOrNo    bool
}

// split lets a value of many words come as one, the way CONFIG SET, a variable or YAML gives it.
func (v value) split(arguments []string) ([]string, error) {
	switch {
	case len(arguments) == 1 && v.manyWords:
		return splitWords(arguments[0])
	case len(arguments) == 1, len(arguments) > 1 && v.manyWords:
		return arguments, nil
	}
	return nil, errArgumentCount
}

// scalar is a value of one word.
func scalar[T any](field *T, format func(T) string, parse func(string) (T, error)) value {
	return value{
		get: func() string { return format(*field) },
		set: func(arguments []string) error {
			parsed, err := parse(arguments[0])
			if err == nil {
				*field = parsed
			}
			return err
		},
	}
}

func verbatim[T ~string](text T) string { return string(text) }

func text(field *string) value {
	return scalar(field, verbatim, func(word string) (string, error) { return word, nil })
}

// optionalText is either empty or passes check.
func optionalText(field *string, check func(string) error) value {
	return scalar(field, verbatim, func(word string) (string, error) {
		if word == "" {
			return "", nil
		}
		return word, check(word)
	})
}

// baseName is the name of a file inside dir.
func baseName(field *string, directive, kind string) value {
	return scalar(field, verbatim, func(name string) (string, error) {
		switch {
		case name == "":
			return "", fmt.Errorf("%s can't be empty", directive)
		case name == "." || name == ".." || strings.ContainsAny(name, `/\`):
			return "", fmt.Errorf("%s can't be a path, just a %s", directive, kind)
		}
		return name, nil
	})
}

func directory(field *string) value {
	return scalar(field, verbatim, func(path string) (string, error) {
		info, err := os.Stat(path)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return "", refusal("No such file or directory")
		case err != nil:
			return "", errors.Unwrap(err)
		case !info.IsDir():
			return "", refusal("Not a directory")
		}
		return filepath.Abs(path)
	})
}

func fileMode(field *fs.FileMode) value {
	format := func(mode fs.FileMode) string { return strconv.FormatUint(uint64(mode), 8) }
	return scalar(field, format, func(word string) (fs.FileMode, error) {
		mode, err := strconv.ParseUint(word, 8, 32)
		if err != nil || mode > uint64(fs.ModePerm) {
			return 0, refusal("argument must be an octal number from 0 to 777")
		}
		return fs.FileMode(mode), nil
	})
}

func boolean(field *bool) value {
	format := func(on bool) string {
		if on {
			return "yes"
		}
		return "no"
	}
	bound := scalar(field, format, func(word string) (bool, error) {
		word = strings.ToLower(word)
		if word != "yes" && word != "no" {
			return false, refusal("argument must be 'yes' or 'no'")
		}
		return word == "yes", nil
	})
	bound.yesOrNo = true
	return bound
}

func enum[T ~string](field *T, choices ...T) value {
	bound := scalar(field, verbatim, func(word string) (T, error) {
		if choice := T(strings.ToLower(word)); slices.Contains(choices, choice) {
			return choice, nil
		}
		names := make([]string, len(choices))
		for i, choice := range choices {
			names[i] = string(choice)
		}
		return "", fmt.Errorf("argument(s) must be one of the following: %s", strings.Join(names, ", "))
	})
	bound.yesOrNo = slices.Contains(choices, "yes")
	return bound
}

func decimal[T int | int64](number T) string { return strconv.FormatInt(int64(number), 10) }

func within(number, least, most int64) error {
	if number < least || number > most {
		return fmt.Errorf("argument must be between %d and %d inclusive", least, most)
	}
	return nil
}

func parseInteger(word string, least, most int64) (int64, error) {
	number, ok := resp.ParseInt([]byte(word))
	if !ok {
		return 0, refusal("argument couldn't be parsed into an integer")
	}
	return number, within(number, least, most)
}

func integer(field *int, least, most int64) value {
	return scalar(field, decimal, func(word string) (int, error) {
		number, err := parseInteger(word, least, most)
		return int(min(number, math.MaxInt)), err
	})
}

// parseDuration reads a count of units. What exceeds a time.Duration, 292 years, becomes that.
func parseDuration(word string, unit time.Duration, least, most int64) (time.Duration, error) {
	count, err := parseInteger(word, least, most)
	return min(time.Duration(count), maxInt64/unit) * unit, err
}

func duration(field *time.Duration, unit time.Duration, least, most int64) value {
	return scalar(field,
		func(span time.Duration) string { return decimal(int64(span / unit)) },
		func(word string) (time.Duration, error) { return parseDuration(word, unit, least, most) })
}

// parseBytes reads an amount such as 100, 1k (1000) or 1kb (1024).
func parseBytes(word string) (int64, error) {
	units := map[string]int64{"": 1, "b": 1, "k": 1e3, "kb": 1 << 10, "m": 1e6, "mb": 1 << 20, "g": 1e9, "gb": 1 << 30}
	suffix := strings.TrimLeft(word, "0123456789")
	unit, known := units[strings.ToLower(suffix)]
	count, err := strconv.ParseInt(strings.TrimSuffix(word, suffix), 10, 64)
	if !known || err != nil || count > maxInt64/unit {
		return 0, refusal("argument must be a memory value")
	}
	return count * unit, nil
}

func memory[T int | int64](field *T, least, most int64) value {
	return scalar(field, decimal, func(word string) (T, error) {
		amount, err := parseBytes(word)
		if err != nil {
			return 0, err
		}
		return T(amount), within(amount, least, most)
	})
}

// backlogSize raises a tiny backlog to the least that works, as Redis does.
func backlogSize(field *int64) value {
	const minBacklogBytes = 16 << 10
	bound := memory(field, 1, maxInt64)
	set := bound.set
	bound.set = func(arguments []string) error {
		err := set(arguments)
		*field = max(*field, minBacklogBytes)
		return err
	}
	return bound
}

func memoryShare(field *MemoryShare) value {
	format := func(share MemoryShare) string {
		if share.Percent > 0 {
			return decimal(share.Percent) + "%"
		}
		return decimal(share.Bytes)
	}
	return scalar(field, format, func(word string) (MemoryShare, error) {
		if amount, err := parseBytes(word); err == nil {
			return MemoryShare{Bytes: amount}, nil
		}
		digits, isPercent := strings.CutSuffix(word, "%")
		percent, err := parseInteger(digits, 0, maxInt64)
		switch {
		case !isPercent || err != nil:
			return MemoryShare{}, refusal("argument must be a memory or percent value")
		case percent > 100:
			return MemoryShare{}, refusal("percentage argument must be less or equal to 100")
		}
		return MemoryShare{Percent: int(percent)}, nil
	})
}
