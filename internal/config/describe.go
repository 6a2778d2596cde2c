package config

import (
	"slices"
	"strings"
)

const hiddenValue = "(hidden)"

// Description is a config as `baton check` shows it.
type Description struct {
	// ForSentinel says that it has a `sentinel` directive.
	ForSentinel bool
	// Changed and Defaults together have a line for every setting with an effect, secrets hidden.
	Changed, Defaults []string
	Notices           []string
}

// Describe reads the settings of a server or of a sentinel, whichever they are.
func Describe(source Source) (Description, error) {
	sentinel := DefaultSentinel()
	loaded, err := load(sentinel.table(), source) // it knows a server's directives too
	if err != nil {
		return Description{}, err
	}
	isSentinels := func(line directive) bool { return strings.HasPrefix(line.name, sentinelPrefix) }
	if slices.ContainsFunc(loaded.winners(), isSentinels) {
		description, defaults := Description{ForSentinel: true, Notices: loaded.notices}, DefaultSentinel()
		description.add("", "", sentinel.table(), defaults.table())
		for _, group := range sentinel.Groups {
			description.addGroup(group)
		}
		return description, nil
	}
	server, notices, err := LoadServer(source)
	description, defaults := Description{Notices: notices}, DefaultServer()
	description.add("", "", server.table(), defaults.table())
	return description, err
}

// add puts prefix before each setting's name, and group after it.
func (d *Description) add(prefix, group string, settings, defaults table) {
	for i, row := range settings {
		if !row.is(effective) || row.is(perGroup) {
			continue
		}
		list := &d.Changed
		if row.value.get() == defaults[i].value.get() && row.name() != "dir" { // whose default depends on the caller
			list = &d.Defaults
		}
		for _, value := range row.currentValues(false) {
			*list = append(*list, prefix+row.name()+" "+group+row.shown(value))
		}
	}
}

func (d *Description) addGroup(group Group) {
	name := joinWords([]string{group.Name}) + " "
	addLine := func(directive string, words ...string) {
		d.Changed = append(d.Changed, sentinelPrefix+directive+" "+name+joinWords(words))
	}
	addLine("monitor", group.Primary.Host, decimal(group.Primary.Port), decimal(group.Quorum))
	if group.PrimaryPort != 0 {
		addLine("primary-port", decimal(group.PrimaryPort))
	}
	for _, known := range group.KnownReplicas {
		addLine("known-replica", known.Host, decimal(known.Port))
	}
	for _, known := range group.KnownSentinels {
		addLine("known-sentinel", known.Host, decimal(known.Port))
	}
	defaults := DefaultGroupOptions()
	d.add(sentinelPrefix, name, group.table()[1:], defaults.table()[1:]) // the first row is the quorum
}

// shown spells a value as in a config file, without what is secret.
func (s *setting) shown(value string) string {
	switch {
	case !s.is(secret) || value == "":
		return s.spell(value)
	case s.name() != "user":
		return hiddenValue
	}
	rules, _ := splitWords(value) // joinWords made it
	for i, rule := range rules {
		if strings.IndexAny(rule, "><#!") == 0 {
			rules[i] = hiddenValue
		}
	}
	return joinWords(rules)
}
