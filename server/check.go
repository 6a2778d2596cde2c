package server

import (
	"errors"
	"io"

	"baton/internal/config"
	"baton/internal/logging"
	"baton/internal/transport"
	"baton/internal/vfs"
)

// Check returns what Start would find wrong with the settings, the certificates or the users.
// It opens no port and writes no file.
func Check(options Options) error {
	settings, _, err := config.LoadServer(config.Source{Arguments: options.Args, UseEnvironment: options.UseEnvironment})
	if err != nil {
		return err
	}
	if _, err := transport.LoadProfile(&settings.Process); err != nil {
		return err
	}
	silent, err := logging.Open(&config.Process{}, io.Discard)
	if err != nil {
		return err
	}
	s := newServer(settings, silent, vfs.OS{})
	defer s.cancel()
	return errors.Join(s.openUsers(), s.keys.Close())
}
