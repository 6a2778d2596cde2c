package acl

import (
	"slices"
	"strings"

	"baton/internal/command"
)

// redisOnly names the commands of Redis and of Redis Sentinel that a table here may lack.
// People's rules name them, and must still load.
const redisOnly = " memory|doctor memory|malloc-stats module|load module|loadex module|unload " +
	"cluster|count-failure-reports cluster|set-config-epoch " +
	"client|caching client|getredir client|pause client|reply client|trackinginfo client|unblock client|unpause " +
	"command|docs command|getkeys command|getkeysandflags " +
	"sentinel|config sentinel|debug sentinel|info-cache sentinel|is-master-down-by-addr sentinel|simulate-failure "

// commandSet is the commands that a selector allows.
type commandSet struct {
	// startsFull says whether the rules follow +@all or -@all.
	startsFull bool
	rules      []commandRule

	// The rest follows from the rules, by compile. These two go by Spec.ID.
	allowed   []bool
	firstArgs map[int][]string
	// isPeer is set if they allow one of the commands that sentinels send.
	isPeer bool
}

type commandRule struct {
	allows bool
	// name is "@category", "command", "command|subcommand" or "command|first-argument".
	name string
}

func parentOf(name string) string {
	parent, _, _ := strings.Cut(name, "|")
	return parent
}

// add appends a rule in lower case, and drops those that it overrules.
func (c *commandSet) add(rule string, table *command.Table) error {
	added := commandRule{allows: rule[0] == '+', name: rule[1:]}
	if err := added.check(table); err != nil {
		return err
	}
	c.rules = append(slices.DeleteFunc(c.rules, func(earlier commandRule) bool {
		return earlier.name == added.name || parentOf(earlier.name) == added.name
	}), added)
	return nil
}

func (r commandRule) check(table *command.Table) error {
	if category, isCategory := strings.CutPrefix(r.name, "@"); isCategory {
		if categoryNamed(category) == 0 {
			return errUnknownName
		}
		return nil
	}
	if table.Named([]byte(r.name)) != nil || strings.Contains(redisOnly, " "+r.name+" ") {
		return nil
	}
	bar := strings.LastIndexByte(r.name, '|')
	if bar < 0 || !r.allows {
		return errUnknownName
	}
	switch parent := table.Named([]byte(r.name[:bar])); {
	case parent == nil:
		return errUnknownName
	case strings.Contains(parent.Name, "|"):
		return errFirstArgOfSubcommand
	case bar == len(r.name)-1:
		return errSyntax
	case len(parent.Subcommands) > 0:
		return errUnknownName
	}
	return nil
}

// covers reports whether a rule that names a command decides about spec.
func (r commandRule) covers(spec *command.Spec) bool {
	return spec.Name == r.name || parentOf(spec.Name) == r.name || slices.Contains(spec.GrantedWith, r.name) ||
		!r.allows && slices.Contains(spec.GrantedWith, parentOf(r.name))
}

func (c *commandSet) compile(table *command.Table) {
	c.allowed, c.firstArgs = slices.Repeat([]bool{c.startsFull}, len(table.All())), map[int][]string{}
	for _, rule := range c.rules {
		var category command.Categories
		if name, isCategory := strings.CutPrefix(rule.name, "@"); isCategory {
			category = categoryNamed(name)
		}
		parent, firstArg, _ := strings.Cut(rule.name, "|")
		for _, spec := range table.All() {
			if spec.Categories&category != 0 || rule.covers(spec) {
				c.allowed[spec.ID] = rule.allows
				delete(c.firstArgs, spec.ID)
			} else if rule.allows && spec.Name == parent && len(spec.Subcommands) == 0 {
				c.firstArgs[spec.ID] = append(c.firstArgs[spec.ID], firstArg)
			}
		}
	}
	c.isPeer = slices.ContainsFunc(table.All(), func(spec *command.Spec) bool { return spec.GrantedWith != nil && c.allowed[spec.ID] })
}

func (c *commandSet) allows(spec *command.Spec, args [][]byte) bool {
	return c.allowed[spec.ID] || spec.Flags.Has(command.NoAuth) ||
		len(args) > 1 && slices.ContainsFunc(c.firstArgs[spec.ID], func(word string) bool { return command.Is(args[1], word) })
}

func (c *commandSet) words() []string {
	words := []string{commandRule{c.startsFull, "@all"}.String()}
	for _, rule := range c.rules {
		words = append(words, rule.String())
	}
	return words
}

func (r commandRule) String() string {
	if r.allows {
		return "+" + r.name
	}
	return "-" + r.name
}

func categoryNames() []string { return (^command.Categories(0)).Names() }

// categoryNamed returns zero for an unknown name.
func categoryNamed(name string) command.Categories {
	if bit := slices.Index(categoryNames(), name); bit >= 0 {
		return 1 << bit
	}
	return 0
}
