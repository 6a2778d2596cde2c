package config

// ServerNames lists the settings that have an effect on a server, for a shell to complete.
func ServerNames() []string { return new(Server).table().effectiveNames() }

// SentinelNames does the same for a sentinel. Its own directives are two words, the first of them "sentinel".
func SentinelNames() []string { return new(Sentinel).table().effectiveNames() }

func (t table) effectiveNames() (names []string) {
	for _, row := range t {
		if row.is(effective) {
			names = append(names, row.name())
		}
	}
	return names
}
