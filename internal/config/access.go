package config

import "slices"

// Access holds the settings that say who may do what. Package acl reads the rules.
type Access struct {
	RequirePass string
	// Users holds each `user` line: a name, then its rules.
	Users [][]string
	// UserOrigins says where each of those lines stood at the start.
	UserOrigins      []string
	ACLFile          string // as written; see Process.InDir
	ACLLogMaxLen     int
	ACLPubSubDefault ChannelDefault
}

// ChannelDefault says which channels a new user may use.
type ChannelDefault string

// The values of acl-pubsub-default.
const (
	AllChannels ChannelDefault = "allchannels"
	NoChannels  ChannelDefault = "resetchannels"
)

func (a *Access) accessRows() table {
	return table{
		{"requirepass", "", text(&a.RequirePass), effective | secret},
		{"user", "", a.userLines(), effective | secret | fileOnly | piecewise},
		{"aclfile", "", text(&a.ACLFile), effective | immutable},
		{"acllog-max-len", "128", integer(&a.ACLLogMaxLen, 0, maxInt64), effective},
		{"acl-pubsub-default", "resetchannels", enum(&a.ACLPubSubDefault, AllChannels, NoChannels), effective},
	}
}

func (a *Access) userLines() value {
	lines := func() (lines []string) {
		for _, words := range a.Users {
			lines = append(lines, joinWords(words))
		}
		return lines
	}
	return value{
		manyWords: true, lines: lines,
		get: func() string { return joinWords(lines()) },
		set: func(words []string) error {
			if len(words) > 0 {
				a.Users = append(slices.Clip(a.Users), words)
			}
			return nil
		},
		noteOrigin: func(origin string) {
			if len(a.UserOrigins) < len(a.Users) {
				a.UserOrigins = append(a.UserOrigins, origin)
			}
		},
	}
}

// IncludedUsers returns the `user` lines of the start, if an included file has any of them.
func (s *Server) IncludedUsers() [][]string {
	if slices.Contains(s.included, "user") {
		return s.Users
	}
	return nil
}

// IsSecret reports whether the value of a server's setting must not be shown.
func IsSecret(name string) bool {
	row := new(Server).table().find(name)
	return row != nil && row.is(secret)
}

// MaxTextBytes bounds a file for ReadText.
const MaxTextBytes = maxFileBytes

// ReadText reads a file that people edit, decoded as a config file is.
func ReadText(path string) (string, error) {
	data, err := readFile(path)
	if err != nil {
		return "", err
	}
	text, _, err := decodeText(path, data)
	return text, err
}
