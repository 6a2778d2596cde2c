// Package command defines the command table, and what a handler is given to work with.
package command

import "strings"

// Handler runs a command whose arity has been checked. It writes one reply, or writes none and
// returns an Error, or returns what Context.Block returned. A handler that fails changes nothing.
type Handler func(*Context) error

// Spec is one row of the command table.
type Spec struct {
	// Name is in lower case. The table turns a subcommand's into "parent|name".
	Name string
	// Arity counts the name too. A negative one is a minimum.
	Arity int
	Flags Flags
	// Categories lists the ACL categories that the flags do not imply.
	Categories Categories
	// GrantedWith names the commands of Redis that hold the same power as this one of Baton's. An ACL rule
	// for one of them also decides about this one, so that rules written for Redis mean what they did.
	GrantedWith []string
	Keys        []KeySpec
	// FindKeys overrules Keys where only parsing the options tells which arguments are keys.
	FindKeys func(args [][]byte) []KeyAt
	Summary  string
	// Handler may be nil where there are Subcommands; the table adds HELP to those.
	Handler     Handler
	Subcommands []Spec

	// ID numbers the table's commands and subcommands from 0.
	ID int
}

// Accepts reports whether count arguments, the name included, fit the arity.
func (s *Spec) Accepts(count int) bool { return count == s.Arity || (s.Arity < 0 && count >= -s.Arity) }

// Flags say what a command does, and so when it may run.
type Flags uint32

// The flags, in the order of flagNames.
const (
	Write Flags = 1 << iota
	ReadOnly
	// DenyOOM marks a command that may need more memory.
	DenyOOM
	Admin
	PubSub
	NoScript
	Blocking
	// Loading allows the command while data loads, and Stale on a replica whose link is down.
	Loading
	Stale
	SkipMonitor
	SkipSlowlog
	Fast
	NoAuth
	NoMandatoryKeys
	NoAsyncLoading
	NoMulti
	AllowBusy

	// MayReplicate marks a command that is no Write, yet may add to the stream.
	MayReplicate
	// Unqueued runs at once inside MULTI, and WhileSubscribed on a subscribed RESP2 connection.
	Unqueued
	WhileSubscribed
)

const flagNames = "write readonly denyoom admin pubsub noscript blocking loading stale skip_monitor " +
	"skip_slowlog fast no_auth no_mandatory_keys no_async_loading no_multi allow_busy"

// Has reports whether any of the wanted flags is set.
func (f Flags) Has(wanted Flags) bool { return f&wanted != 0 }

// Names returns the flags that COMMAND shows.
func (f Flags) Names() []string { return namesOf(uint32(f), flagNames) }

// Categories is a set of ACL categories.
type Categories uint32

// The categories, in the order of categoryNames.
const (
	InKeyspace Categories = 1 << iota
	inRead
	inWrite
	InSet
	InSortedSet
	InList
	InHash
	InString
	InBitmap
	InHyperLogLog
	InGeo
	InStream
	inPubSub
	InAdmin
	inFast
	inSlow
	inBlocking
	InDangerous
	InConnection
	InTransaction
	InScripting
)

const categoryNames = "keyspace read write set sortedset list hash string bitmap hyperloglog geo stream " +
	"pubsub admin fast slow blocking dangerous connection transaction scripting"

// Names returns the categories without their @.
func (c Categories) Names() []string { return namesOf(uint32(c), categoryNames) }

func (s *Spec) impliedCategories() Categories {
	var implied Categories
	for flag, categories := range map[Flags]Categories{
		Write: inWrite, ReadOnly: inRead, Admin: InAdmin | InDangerous, PubSub: inPubSub, Fast: inFast, Blocking: inBlocking,
	} {
		if s.Flags.Has(flag) {
			implied |= categories
		}
	}
	if !s.Flags.Has(Fast) {
		implied |= inSlow
	}
	if s.Categories&InScripting != 0 {
		implied &^= inRead
	}
	return implied
}

func namesOf(set uint32, names string) []string {
	var present []string
	for bit, name := range strings.Fields(names) {
		if set&(1<<bit) != 0 {
			present = append(present, name)
		}
	}
	return present
}
