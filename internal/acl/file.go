package acl

import (
	"fmt"
	"strings"

	"baton/internal/config"
	"baton/internal/vfs"
)

// file is the ACL file. It is written without the owner's lock.
type file struct {
	path   string
	drafts vfs.Drafts
}

// parseUser reads a name and its rules.
func (g grammar) parseUser(words []string) (profile, error) {
	if !isWord(words[0]) {
		return profile{}, errBadName
	}
	rules, err := g.edit(g.newProfile(), words[1:])
	if err != nil {
		return profile{}, fmt.Errorf("user %.64q: %w", withoutPasswords(words[0]), err)
	}
	return rules, nil
}

// parseDirectives reads a config's `user` lines. As with any setting, a later line replaces an earlier one.
func (g grammar) parseDirectives(settings *config.Access) (declared map[string]profile, err error) {
	declared = map[string]profile{}
	for i, words := range settings.Users {
		if declared[words[0]], err = g.parseUser(words); err != nil {
			return nil, fmt.Errorf("%s: %w", settings.UserOrigins[i], err)
		}
	}
	return declared, nil
}

func (g grammar) parseFile(path, text string) (map[string]profile, error) {
	declared := map[string]profile{}
	for i, line := range strings.Split(text, "\n") {
		words := strings.FieldsFunc(line, isSpace)
		if len(words) == 0 || strings.HasPrefix(words[0], "#") {
			continue
		}
		if len(words) < 2 || !strings.EqualFold(words[0], "user") {
			return nil, fmt.Errorf("%s:%d: a line starts with the word user and a name", path, i+1)
		}
		if _, known := declared[words[1]]; known {
			return nil, fmt.Errorf("%s:%d: user %.64q is declared twice", path, i+1, words[1])
		}
		var err error
		if declared[words[1]], err = g.parseUser(words[1:]); err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, i+1, err)
		}
	}
	return declared, nil
}
