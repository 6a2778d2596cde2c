package acl

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"baton/internal/command"
)

// The causes for which a rule is refused, in Redis's words.
const (
	errSyntax               command.Error = "Syntax error"
	errUnknownName          command.Error = "Unknown command or category name in ACL"
	errFirstArgOfSubcommand command.Error = "Allowing first-arg of a subcommand is not supported"
	errNoSuchPassword       command.Error = "The password you are trying to remove from the user does not exist"
	errBadHash              command.Error = "The password hash must be exactly 64 characters and contain only lowercase hexadecimal characters"
	errAfterAllKeys         command.Error = "Adding a pattern after the * pattern (or the 'allkeys' flag) is not valid and does not have " +
		"any effect. Try 'resetkeys' to start with an empty list of patterns"
	errAfterAllChannels command.Error = "Adding a pattern after the * pattern (or the 'allchannels' flag) is not valid and does not have " +
		"any effect. Try 'resetchannels' to start with an empty list of channels"
	errUnmatchedParenthesis command.Error = "Unmatched parenthesis in acl selector"
	errBadName              command.Error = "Usernames can't contain spaces or null characters"
)

const (
	sanitizesPayloads = "sanitize-payload"
	passwordMarks     = "><#!"
	redacted          = "(redacted)"
)

// ruleError is a refused rule. Its text is fit for a log.
type ruleError struct {
	// number counts from 1; a selector is one rule.
	number int
	rule   string
	cause  error
}

// Error leaves out a word that is no rule, since it may be a password that lost its mark.
func (e *ruleError) Error() string {
	if strings.IndexAny(e.rule, "+-~%&(") == 0 {
		return fmt.Sprintf("rule %d, %.128q: %v", e.number, withoutPasswords(e.rule), e.cause)
	}
	return fmt.Sprintf("rule %d: %v", e.number, e.cause)
}

// withoutPasswords cuts a rule off where a password or its hash begins.
func withoutPasswords(rule string) string {
	for at := range len(rule) {
		if strings.Contains(passwordMarks, rule[at:at+1]) && (at == 0 || rule[at-1] == '(' || isSpace(rune(rule[at-1]))) {
			return rule[:at+1] + redacted
		}
	}
	return rule
}

func isSpace(character rune) bool { return strings.ContainsRune(" \t\n\v\f\r\x00", character) }

// isWord reports whether text stays in one piece in an ACL file.
func isWord(text string) bool { return text != "" && !strings.ContainsFunc(text, isSpace) }

// grammar turns rules into profiles.
type grammar struct {
	table *command.Table
	// allChannels is acl-pubsub-default.
	allChannels bool
}

func (g grammar) newSelector() selector { return selector{allChannels: g.allChannels} }

func (g grammar) newProfile() profile {
	return profile{payloadFlag: sanitizesPayloads, selectors: []selector{g.newSelector()}}
}

// edit returns a profile with all the rules applied, and leaves the given one as it is.
func (g grammar) edit(original profile, words []string) (profile, *ruleError) {
	edited := original.clone()
	for i, rule := range joinSelectors(words) {
		if err := g.apply(&edited, rule); err != nil {
			return original, &ruleError{i + 1, rule, err}
		}
	}
	edited.selectors[0].commands.compile(g.table)
	return edited, nil
}

// joinSelectors makes one rule of the words from an opening parenthesis to a closing one.
func joinSelectors(words []string) (rules []string) {
	for len(words) > 0 {
		length := 1
		if strings.HasPrefix(words[0], "(") {
			if length += slices.IndexFunc(words, endsSelector); length == 0 {
				return append(rules, words[0])
			}
		}
		rules, words = append(rules, strings.Join(words[:length], " ")), words[length:]
	}
	return rules
}

func endsSelector(word string) bool { return strings.HasSuffix(word, ")") }

func (g grammar) apply(p *profile, rule string) error {
	switch keyword := strings.ToLower(rule); keyword {
	case "":
	case "on", "off":
		p.enabled = keyword == "on"
	case "nopass", "resetpass":
		p.anyPassword, p.passwords = keyword == "nopass", nil
	case sanitizesPayloads, "skip-" + sanitizesPayloads:
		p.payloadFlag = keyword
	case "clearselectors":
		p.selectors = p.selectors[:1]
	case "reset":
		*p = g.newProfile()
	default:
		switch {
		case strings.Contains(passwordMarks, rule[:1]):
			return p.changePasswords(rule[0], rule[1:])
		case rule[0] == '(':
			return g.addSelector(p, rule)
		}
		return p.selectors[0].apply(rule, g.table)
	}
	return nil
}

func (p *profile) changePasswords(mark byte, text string) error {
	hash := hashOf(text)
	if mark == '#' || mark == '!' {
		decoded, err := hex.DecodeString(text)
		if err != nil || len(decoded) != len(hash) || text != strings.ToLower(text) {
			return errBadHash
		}
		hash = passwordHash(decoded)
	}
	switch known, adds := p.has(hash), mark == '>' || mark == '#'; {
	case adds && !known:
		p.anyPassword, p.passwords = false, append(p.passwords, hash)
	case !adds && known:
		p.passwords = slices.DeleteFunc(p.passwords, func(each passwordHash) bool { return each == hash })
	case !adds:
		return errNoSuchPassword
	}
	return nil
}

func (g grammar) addSelector(p *profile, rule string) error {
	if !endsSelector(rule) {
		return errUnmatchedParenthesis
	}
	added := g.newSelector()
	for word := range strings.FieldsFuncSeq(rule[1:len(rule)-1], isSpace) {
		if endsSelector(word) {
			return errSyntax // it would end the selector when that is read back
		}
		if err := added.apply(word, g.table); err != nil {
			return err
		}
	}
	added.commands.compile(g.table)
	p.selectors = append(p.selectors, added)
	return nil
}
