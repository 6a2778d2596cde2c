package diagnostics

import (
	"slices"

	"baton/internal/command"
	"baton/internal/config"
)

const redacted = "(redacted)"

// redact returns a command's arguments without the user names and passwords among them.
func redact(spec *command.Spec, args [][]byte) [][]byte {
	switch spec.Name {
	case "auth":
		return hideFrom(args, 1)
	case "acl|setuser", "acl|getuser", "acl|deluser":
		return hideFrom(args, 2)
	case "acl|dryrun", "command|getkeys", "command|getkeysandflags": // these quote another command
		if at := slices.IndexFunc(args, func(arg []byte) bool { return isAny(arg, "auth", "auth2", "setuser", "config") }); at >= 0 {
			return hideFrom(args, at+1)
		}
	case "hello":
		return hideOptions(args, 2, func(option []byte) (int, bool) {
			if isAny(option, "auth") {
				return 2, true
			}
			return 1, false
		})
	case "migrate":
		return hideOptions(args, 6, func(option []byte) (int, bool) {
			switch {
			case isAny(option, "auth"):
				return 1, true
			case isAny(option, "auth2"):
				return 2, true
			}
			return 0, false
		})
	case "config|set":
		return hideOptions(args, 2, func(name []byte) (int, bool) { return 1, config.IsSecret(string(name)) })
	}
	return args
}

func isAny(arg []byte, words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return command.Is(arg, word) })
}

func hideFrom(args [][]byte, start int) [][]byte {
	return slices.Concat(args[:start], slices.Repeat([][]byte{[]byte(redacted)}, len(args)-start))
}

// hideOptions reads options from index start on, as the command does, so that a value is never taken for one.
func hideOptions(args [][]byte, start int, describe func(option []byte) (values int, secret bool)) [][]byte {
	args = slices.Clone(args)
	for i := start; i < len(args); i++ {
		values, secret := describe(args[i])
		for ; values > 0 && i+1 < len(args); values-- {
			if i++; secret {
				args[i] = []byte(redacted)
			}
		}
	}
	return args
}
