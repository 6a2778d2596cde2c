package scripting

import (
	"bytes"
	"slices"
	"strings"

	"baton/internal/command"
	"baton/internal/words"
)

// Flags say what a script may do, and so when it may run.
type Flags uint8

// The flags. A script declares those that have a name in flagNames.
const (
	NoWrites Flags = 1 << iota
	AllowOOM
	AllowStale
	NoCluster
	AllowCrossSlotKeys
	// Legacy marks a script without a shebang, which is checked only as it calls commands.
	Legacy
	// ReadOnlyCommand marks a run by EVAL_RO, EVALSHA_RO or FCALL_RO.
	ReadOnlyCommand
)

const flagNames = "no-writes allow-oom allow-stale no-cluster allow-cross-slot-keys"

// Has reports whether any of the wanted flags is set.
func (f Flags) Has(wanted Flags) bool { return f&wanted != 0 }

func flagNamed(name string) (Flags, bool) {
	bit := slices.Index(strings.Fields(flagNames), name)
	return 1 << max(bit, 0), bit >= 0
}

func commandFlags(spec *command.Spec) Flags {
	if spec.Flags.Has(command.ReadOnly) {
		return ReadOnlyCommand
	}
	return 0
}

const shebang = "#!"

// scriptHeader reads a script's shebang. The code keeps that line's break, so line numbers hold.
func scriptHeader(source []byte) (flags Flags, code []byte, err error) {
	if !bytes.HasPrefix(source, []byte(shebang)) {
		return Legacy, source, nil
	}
	end := bytes.IndexByte(source, '\n')
	if end < 0 {
		return 0, nil, command.Error("ERR Invalid script shebang")
	}
	parts, err := words.Split(source[:end])
	if err != nil {
		return 0, nil, command.Error("ERR Invalid engine in script shebang")
	}
	if string(parts[0]) != shebang+"lua" {
		return 0, nil, command.Errorf("ERR Unexpected engine in script shebang: %s", parts[0])
	}
	for _, option := range parts[1:] {
		names, ok := strings.CutPrefix(string(option), "flags=")
		if !ok {
			return 0, nil, command.Errorf("ERR Unknown lua shebang option: %s", option)
		}
		if names == "" {
			continue
		}
		for name := range strings.SplitSeq(names, ",") {
			flag, known := flagNamed(name)
			if !known {
				return 0, nil, command.Errorf("ERR Unexpected flag in script shebang: %s", name)
			}
			flags |= flag
		}
	}
	return flags, source[end:], nil
}

// libraryHeader is scriptHeader for a library, whose shebang gives its name.
func libraryHeader(source string) (name, code string, err error) {
	const invalid command.Error = "ERR Invalid library metadata"
	if !strings.HasPrefix(source, shebang) {
		return "", "", command.Error("ERR Missing library metadata")
	}
	end := strings.IndexByte(source, '\n')
	if end < 0 {
		return "", "", invalid
	}
	parts, err := words.Split([]byte(source[:end]))
	if err != nil {
		return "", "", invalid
	}
	named := false
	for _, option := range parts[1:] {
		key, value, found := bytes.Cut(option, []byte{'='})
		if !found || !command.Is(key, "name") {
			return "", "", command.Errorf("ERR Invalid metadata value given: %s", option)
		}
		if named {
			return "", "", command.Error("ERR Invalid metadata value, name argument was given multiple times")
		}
		name, named = string(value), true
	}
	switch engine := parts[0][len(shebang):]; {
	case !named:
		return "", "", command.Error("ERR Library name was not given")
	case !isValidName(name):
		return "", "", command.Error("ERR " + invalidName)
	case !command.Is(engine, "lua"):
		return "", "", command.Errorf("ERR Engine '%s' not found", engine)
	}
	return name, source[end:], nil
}

// invalidName is Redis's text for the names of functions too.
const invalidName = "Library names can only contain letters, numbers, or underscores(_) and must be at least one character long"

func isValidName(name string) bool {
	return name != "" && strings.Trim(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_") == ""
}
