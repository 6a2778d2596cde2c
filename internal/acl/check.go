package acl

import (
	"fmt"
	"slices"

	"baton/internal/command"
)

// Reason says what was refused. Of those that a request can have, a later one is more telling.
type Reason uint8

// The reasons, in the order of reasonNames.
const (
	allowed Reason = iota
	ForCommand
	ForKey
	ForChannel
	ForPassword
	reasons
)

func (r Reason) String() string { return [reasons]string{"", "command", "key", "channel", "auth"}[r] }

// Denial is a request that a user may not make.
type Denial struct {
	Reason Reason
	user   string
	// object is the command, the key or the channel.
	object string
	// advice names the rule that one of Baton's own commands needs.
	advice string
}

// maxObjectBytes bounds how much of a key, a channel or an unknown user's name a denial keeps.
const maxObjectBytes = 1 << 10

func abridged(name []byte) string { return string(name[:min(len(name), maxObjectBytes)]) }

// Check returns nil if the user may make a request, whose arity is right.
func (u *User) Check(spec *command.Spec, args [][]byte) *Denial {
	worst, worstAt := ForCommand, 0
	for i := range u.selectors {
		reason, at := u.selectors[i].check(spec, args)
		if reason == allowed {
			return nil
		}
		if reason > worst || reason == worst && at > worstAt {
			worst, worstAt = reason, at
		}
	}
	denial := &Denial{Reason: worst, user: u.name, object: spec.Name}
	if worst != ForCommand {
		denial.object = abridged(args[worstAt])
	} else if spec.GrantedWith != nil {
		denial.advice = fmt.Sprintf("; add +%s to its rules", spec.Name)
	}
	return denial
}

// ReadsAnyKey reports whether the user may make a request that reads keys which it does not name.
func (u *User) ReadsAnyKey(spec *command.Spec, args [][]byte) bool {
	return slices.ContainsFunc(u.selectors, func(s selector) bool {
		reason, _ := s.check(spec, args)
		return reason == allowed && s.readsAnyKey()
	})
}

// MayListen reports whether the user may keep a subscription.
func (u *User) MayListen(channel string, isPattern bool) bool {
	return slices.ContainsFunc(u.selectors, func(s selector) bool { return s.allowsChannel(channel, isPattern) })
}

// Brief words the denial without the key or the channel.
func (d *Denial) Brief() string {
	if d.Reason == ForCommand {
		return d.detailed()
	}
	return "No permissions to access a " + d.Reason.String()
}

func (d *Denial) detailed() string {
	verb := "access"
	if d.Reason == ForCommand {
		verb = "run"
	}
	return fmt.Sprintf("User %s has no permissions to %s the '%s' %s%s", d.user, verb, d.object, d.Reason, d.advice)
}

// Reply returns the error for a client.
func (d *Denial) Reply() error { return command.Error("NOPERM " + d.Brief()) }
