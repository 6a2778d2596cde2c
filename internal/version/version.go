// Package version names this release.
package version

const (
	// Baton is this release's number.
	Baton = "0.2.0"
	// Redis is the release whose commands Baton has. Clients choose commands by it.
	Redis = "7.2.0"
)
