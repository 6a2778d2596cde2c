package command

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
)

const (
	// indexSlots is a power of two, several times the number of commands.
	indexSlots = 2048
	// maxQuotedBytes bounds how much of a request an error repeats.
	maxQuotedBytes = 128
)

// Table is every command that a server knows. It does not change once made.
type Table struct {
	commands []*Spec
	all      []*Spec
	index    [indexSlots]*Spec
}

// NewTable joins families of commands, and completes their specs.
func NewTable(families ...[]Spec) *Table {
	table := &Table{}
	specs := slices.Concat(families...)
	sortByName(specs)
	for i := range specs {
		spec := &specs[i]
		if table.Named([]byte(spec.Name)) != nil {
			panic("two commands are named " + spec.Name)
		}
		*table.slot([]byte(spec.Name)) = spec
		table.commands = append(table.commands, spec)
		table.add(spec)
	}
	return table
}

func sortByName(specs []Spec) {
	slices.SortFunc(specs, func(left, right Spec) int { return cmp.Compare(left.Name, right.Name) })
}

func (t *Table) add(spec *Spec) {
	spec.ID, t.all = len(t.all), append(t.all, spec)
	spec.Categories |= spec.impliedCategories()
	if len(spec.Subcommands) == 0 {
		return
	}
	spec.Subcommands = append(slices.Clone(spec.Subcommands), helpFor(spec))
	sortByName(spec.Subcommands)
	for i := range spec.Subcommands {
		subcommand := &spec.Subcommands[i]
		subcommand.Name = spec.Name + "|" + subcommand.Name
		t.add(subcommand)
	}
}

func helpFor(parent *Spec) Spec {
	const topics = InKeyspace | InStream | InConnection | InScripting
	return Spec{
		Name: "help", Arity: 2, Flags: Loading | Stale, Categories: parent.Subcommands[0].Categories & topics,
		Summary: "Lists the subcommands.",
		Handler: func(ctx *Context) error {
			ctx.Reply.Array(1 + 2*len(parent.Subcommands))
			ctx.Reply.Status(strings.ToUpper(parent.Name) + " <subcommand> [<arg> [value] [opt] ...]. Subcommands are:")
			for _, subcommand := range parent.Subcommands {
				ctx.Reply.Status(strings.ToUpper(subcommand.Name[len(parent.Name)+1:]))
				ctx.Reply.Status("    " + subcommand.Summary)
			}
			return nil
		},
	}
}

// Commands returns the top-level commands, by name.
func (t *Table) Commands() []*Spec { return t.commands }

// All returns the commands and subcommands, by ID.
func (t *Table) All() []*Spec { return t.all }

func (t *Table) slot(name []byte) **Spec {
	hash := uint32(len(name))
	for _, character := range name[:min(len(name), maxQuotedBytes)] {
		hash = hash*31 + uint32(character|0x20)
	}
	for ; ; hash++ {
		if slot := &t.index[hash%indexSlots]; *slot == nil || Is(name, (*slot).Name) {
			return slot
		}
	}
}

// Named returns the command, or the "parent|subcommand", of that name in any letter case; or nil.
func (t *Table) Named(name []byte) *Spec {
	parentName, subcommandName, nested := bytes.Cut(name, []byte{'|'})
	spec := *t.slot(parentName)
	if spec == nil || !nested {
		return spec
	}
	return spec.subcommand(subcommandName)
}

func (s *Spec) subcommand(name []byte) *Spec {
	for i := range s.Subcommands {
		if subcommand := &s.Subcommands[i]; Is(name, subcommand.Name[len(s.Name)+1:]) {
			return subcommand
		}
	}
	return nil
}

// Find returns the spec that a request names. With a wrong arity it returns the spec and the error.
func (t *Table) Find(args [][]byte) (*Spec, error) {
	spec := *t.slot(args[0])
	if spec == nil {
		return nil, unknownCommand(args)
	}
	if len(spec.Subcommands) > 0 && len(args) > 1 {
		parent := spec
		if spec = parent.subcommand(args[1]); spec == nil {
			return nil, Errorf("ERR unknown subcommand '%.128s'. Try %s HELP.", args[1], strings.ToUpper(parent.Name))
		}
	}
	if !spec.Accepts(len(args)) {
		return spec, ErrArity(spec.Name)
	}
	return spec, nil
}

func unknownCommand(args [][]byte) error {
	var quoted []byte
	for _, arg := range args[1:] {
		if len(quoted) >= maxQuotedBytes {
			break
		}
		quoted = fmt.Appendf(quoted, "'%s' ", arg[:min(len(arg), maxQuotedBytes-len(quoted))])
	}
	return Errorf("ERR unknown command '%.128s', with args beginning with: %s", args[0], quoted)
}
