// Package acl holds Redis 7's users: their passwords, what each may do, and the ACL command.
//
// A server and a sentinel each keep one [Registry] over their own command table. Nothing here locks:
// the owner's lock guards the registry and its users.
package acl

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"slices"
	"strings"
)

// DefaultName is the user of a connection that has named no other.
const DefaultName = "default"

// User is who a connection is. It keeps its identity when its rules change.
type User struct {
	name string
	// restricted is false only if every request is allowed.
	restricted bool
	// anonymous marks the stand-in for those who have not signed in.
	anonymous bool
	removed   bool
	profile
}

// profile is what rules say about a user.
type profile struct {
	enabled, anyPassword bool
	// payloadFlag is only reported back: RESTORE always checks its payload.
	payloadFlag string
	passwords   []passwordHash
	// selectors starts with the user's own permissions. A request must pass one of them whole.
	selectors []selector
}

type passwordHash [sha256.Size]byte

func hashOf(password string) passwordHash { return sha256.Sum256([]byte(password)) }

func (h passwordHash) String() string { return hex.EncodeToString(h[:]) }

// Name returns the user's name.
func (u *User) Name() string { return u.name }

// Restricted reports whether the user's requests need checking at all.
func (u *User) Restricted() bool { return u.restricted }

// Removed reports whether the user is gone, so that its connections must close.
func (u *User) Removed() bool { return u.removed }

func (u *User) take(rules profile) {
	u.profile, u.restricted = rules, !slices.ContainsFunc(rules.selectors, selector.allowsEverything)
}

// has takes the same time whichever password matches, and however nearly.
func (p *profile) has(password passwordHash) bool {
	matches := 0
	for _, known := range p.passwords {
		matches |= subtle.ConstantTimeCompare(known[:], password[:])
	}
	return matches == 1
}

func (p *profile) clone() profile {
	cloned := *p
	cloned.passwords, cloned.selectors = slices.Clone(p.passwords), slices.Clone(p.selectors)
	cloned.selectors[0] = p.selectors[0].clone() // the others are never edited
	return cloned
}

func (p *profile) flags() []string {
	flags := []string{"off"}
	if p.enabled {
		flags[0] = "on"
	}
	if p.anyPassword {
		flags = append(flags, "nopass")
	}
	return append(flags, p.payloadFlag)
}

// words returns the user's name, and the rules that make the user anew.
func (u *User) words() []string {
	words := append([]string{u.name}, u.flags()...)
	for _, password := range u.passwords {
		words = append(words, "#"+password.String())
	}
	words = append(words, u.selectors[0].rules()...)
	for _, extra := range u.selectors[1:] {
		words = append(words, "("+strings.Join(extra.rules(), " ")+")")
	}
	return words
}

// line returns the user as ACL LIST shows it, and as an ACL file holds it.
func (u *User) line() string { return "user " + strings.Join(u.words(), " ") }
