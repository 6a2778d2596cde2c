package sentinel

import (
	"errors"
	"fmt"
	"log/slog"

	"baton/internal/config"
	"baton/internal/transport"
)

// Check returns what Start would find wrong with the settings, the certificates or the users.
// It opens no port and writes no file.
func Check(options Options) error {
	settings, _, err := config.LoadSentinel(config.Source{Arguments: options.Args, UseEnvironment: options.UseEnvironment})
	if err != nil {
		return err
	}
	if _, err := transport.LoadProfile(&settings.Process); err != nil {
		return err
	}
	return (&Sentinel{settings: settings, clients: newClients(), log: slog.New(slog.DiscardHandler)}).takeSettings()
}

// takeSettings checks the settings against each other, and makes the users that they declare.
func (s *Sentinel) takeSettings() error {
	for _, configured := range s.settings.Groups {
		if !s.acceptsHost(configured.Primary.Host) {
			return fmt.Errorf("sentinel monitor %s: %q is not an IP address; host names need `sentinel resolve-hostnames yes`",
				configured.Name, configured.Primary.Host)
		}
	}
	switch {
	case s.settings.ExternalAddress != "" && s.settings.ExternalPort == 0:
		return errors.New("a sentinel's external-address must lead to its `sentinel external-port`, which is not set")
	case len(s.settings.Bind) == 0:
		return errors.New("bind names no address, and other sentinels need one")
	}
	s.commands = newCommandSet()
	return s.openUsers()
}
