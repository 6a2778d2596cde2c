package version

import (
	"runtime/debug"
	"testing"
)

func TestTheCommitIsShortAndAdmitsChanges(t *testing.T) {
	revision := debug.BuildSetting{Key: "vcs.revision", Value: "0123456789abcdef0123456789abcdef01234567"}
	for want, settings := range map[string][]debug.BuildSetting{
		"commit unknown":                   nil,
		"commit 0123456789ab":              {revision, {Key: "vcs.modified", Value: "false"}},
		"commit 0123456789ab with changes": {revision, {Key: "vcs.modified", Value: "true"}},
	} {
		if got := commitOf(settings); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
