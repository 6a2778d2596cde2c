package version

import (
	"runtime/debug"
	"slices"
)

const shownCommitDigits = 12

// Commit describes the source of this binary, as the Go tool noted it.
func Commit() string {
	info, _ := debug.ReadBuildInfo()
	if info == nil {
		return commitOf(nil)
	}
	return commitOf(info.Settings)
}

func commitOf(settings []debug.BuildSetting) string {
	index := slices.IndexFunc(settings, func(setting debug.BuildSetting) bool { return setting.Key == "vcs.revision" })
	if index < 0 {
		return "commit unknown"
	}
	revision := settings[index].Value
	text := "commit " + revision[:min(len(revision), shownCommitDigits)]
	if slices.Contains(settings, debug.BuildSetting{Key: "vcs.modified", Value: "true"}) {
		text += " with changes"
	}
	return text
}
