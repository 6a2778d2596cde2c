package acl

import (
	"slices"
	"strings"

	"baton/internal/command"
	"baton/internal/glob"
)

// HelloChannel is where sentinels meet. They sign in at any address that is published there, and may
// give it a vote, so publishing takes more than the right to the channel.
const HelloChannel = "__sentinel__:hello"

// selector is one set of commands, with the keys and channels that they may touch.
type selector struct {
	allKeys, allChannels bool
	keys                 []keyPattern
	channels             []string
	commands             commandSet
}

// keyAccess is what a pattern grants, or what a command needs.
type keyAccess uint8

const (
	readKey keyAccess = 1 << iota
	writeKey
	readAndWriteKey = readKey | writeKey
)

type keyPattern struct {
	glob   string
	access keyAccess
}

func (s selector) clone() selector {
	s.keys, s.channels, s.commands.rules = slices.Clone(s.keys), slices.Clone(s.channels), slices.Clone(s.commands.rules)
	return s
}

func (s selector) allowsEverything() bool {
	return s.allKeys && s.allChannels && !slices.Contains(s.commands.allowed, false)
}

// apply takes a rule about keys, channels or commands.
func (s *selector) apply(rule string, table *command.Table) error {
	switch strings.ToLower(rule) {
	case "allkeys", "~*":
		s.allKeys, s.keys = true, nil
	case "resetkeys":
		s.allKeys, s.keys = false, nil
	case "allchannels", "&*":
		s.allChannels, s.channels = true, nil
	case "resetchannels":
		s.allChannels, s.channels = false, nil
	case "allcommands", "+@all":
		s.commands = commandSet{startsFull: true}
	case "nocommands", "-@all":
		s.commands = commandSet{}
	default:
		switch {
		case !isWord(rule):
			return errSyntax
		case rule[0] == '~' || rule[0] == '%':
			return s.addKeys(rule)
		case rule[0] == '&':
			return s.addChannels(rule[1:])
		case rule[0] == '+' || rule[0] == '-':
			return s.commands.add(strings.ToLower(rule), table)
		}
		return errSyntax
	}
	return nil
}

func (s *selector) addKeys(rule string) error {
	if s.allKeys {
		return errAfterAllKeys
	}
	prefix, pattern, found := strings.Cut(rule, "~")
	access := readAndWriteKey
	if letters := strings.ToUpper(strings.TrimPrefix(prefix, "%")); prefix != "" {
		if !found || letters == "" || strings.Trim(letters, "RW") != "" {
			return errSyntax
		}
		if !strings.Contains(letters, "R") {
			access = writeKey
		} else if !strings.Contains(letters, "W") {
			access = readKey
		}
	}
	at := slices.IndexFunc(s.keys, func(known keyPattern) bool { return known.glob == pattern })
	if at < 0 {
		at, s.keys = len(s.keys), append(s.keys, keyPattern{glob: pattern})
	}
	if s.keys[at].access |= access; s.keys[at] == (keyPattern{"*", readAndWriteKey}) {
		s.allKeys, s.keys = true, nil
	}
	return nil
}

func (s *selector) addChannels(pattern string) error {
	if s.allChannels {
		return errAfterAllChannels
	}
	if !slices.Contains(s.channels, pattern) {
		s.channels = append(s.channels, pattern)
	}
	return nil
}

func (s *selector) keyRules() (rules []string) {
	if s.allKeys {
		return []string{"~*"}
	}
	for _, pattern := range s.keys {
		rules = append(rules, [...]string{readKey: "%R~", writeKey: "%W~", readAndWriteKey: "~"}[pattern.access]+pattern.glob)
	}
	return rules
}

func (s *selector) channelRules() (rules []string) {
	if s.allChannels {
		return []string{"&*"}
	}
	for _, pattern := range s.channels {
		rules = append(rules, "&"+pattern)
	}
	return rules
}

func (s *selector) rules() []string {
	rules := s.keyRules()
	if !s.allChannels {
		rules = append(rules, "resetchannels") // acl-pubsub-default may differ when they are read back
	}
	return slices.Concat(rules, s.channelRules(), s.commands.words())
}

// check returns what the selector forbids in a request, and the index of the argument at fault.
func (s *selector) check(spec *command.Spec, args [][]byte) (Reason, int) {
	if !s.commands.allows(spec, args) {
		return ForCommand, 0
	}
	if !s.allKeys {
		// Arguments that do not say where the keys are get the handler's syntax error.
		keys, _ := spec.KeysIn(args)
		for _, key := range keys {
			if key.Use&command.NotKey == 0 && !s.allowsKey(args[key.Index], accessFor(key.Use)) {
				return ForKey, key.Index
			}
		}
	}
	if !s.commands.isPeer && spec.Name == "publish" && string(args[1]) == HelloChannel {
		return ForChannel, 1
	}
	if !s.allChannels && spec.Flags.Has(command.PubSub) {
		count, arePatterns := channelsIn(spec, args)
		for index := 1; index <= count; index++ {
			if !s.allowsChannel(string(args[index]), arePatterns) {
				return ForChannel, index
			}
		}
	}
	return allowed, 0
}

func accessFor(use command.KeyUse) (needed keyAccess) {
	if use&command.Access != 0 {
		needed |= readKey
	}
	if use&(command.Insert|command.Update|command.Delete) != 0 {
		needed |= writeKey
	}
	return needed
}

// channelsIn says how many of the arguments after the name are channels. Leaving one is always allowed.
func channelsIn(spec *command.Spec, args [][]byte) (count int, arePatterns bool) {
	switch spec.Name {
	case "publish", "spublish":
		return 1, false
	case "subscribe", "ssubscribe", "psubscribe":
		return len(args) - 1, spec.Name == "psubscribe"
	}
	return 0, false
}

func (s *selector) allowsKey(key []byte, needed keyAccess) bool {
	return slices.ContainsFunc(s.keys, func(pattern keyPattern) bool {
		return pattern.access&needed == needed && glob.Match(pattern.glob, key)
	})
}

func (s *selector) readsAnyKey() bool {
	return s.allKeys || slices.Contains(s.keys, keyPattern{"*", readKey})
}

// allowsChannel takes a client's pattern only if it is one of the selector's, letter for letter.
func (s *selector) allowsChannel(name string, isPattern bool) bool {
	return s.allChannels || slices.ContainsFunc(s.channels, func(pattern string) bool {
		return isPattern && pattern == name || !isPattern && glob.Match(pattern, name)
	})
}
