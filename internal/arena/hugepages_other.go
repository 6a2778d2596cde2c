//go:build !linux

package arena

// adviseHugePages has nothing to ask for: only Linux takes such advice.
func adviseHugePages([]byte, bool) {}
