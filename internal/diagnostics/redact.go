package diagnostics

import (
	"slices"

	"baton/internal/command"
)

// redact returns a command's arguments without the user names and passwords among them.
func redact(spec *command.Spec, args [][]byte) [][]byte {
	switch spec.Name {
	case "auth":
		return hideAfter(args, 0, len(args), "auth")
	case "hello":
		return hideAfter(args, 2, 2, "auth")
	case "migrate":
		return hideAfter(hideAfter(args, 6, 2, "auth2"), 6, 1, "auth")
	case "acl|setuser", "acl|getuser", "acl|deluser":
		return hideAfter(args, 1, len(args), "setuser", "getuser", "deluser")
	case "config|set":
		return hideAfter(args, 2, 1, "requirepass", "masterauth", "masteruser", "tls-key-file-pass", "tls-client-key-file-pass")
	}
	return args
}

// hideAfter returns a copy of args that hides the count arguments after each keyword from index start on.
func hideAfter(args [][]byte, start, count int, keywords ...string) [][]byte {
	args = slices.Clone(args)
	for i, hiding := start, 0; i < len(args); i++ {
		if hiding > 0 {
			args[i] = []byte("(redacted)")
			hiding--
		} else if slices.ContainsFunc(keywords, func(keyword string) bool { return command.Is(args[i], keyword) }) {
			hiding = count
		}
	}
	return args
}
