package status

import (
	"errors"
	"fmt"
)

// Server is all that `baton status` tells of a data server: what its /readyz does.
type Server struct {
	Address string `json:"address"`
	// Unready says why clients should stay away, and is empty if the server is ready.
	Unready string `json:"unready"`
}

// Text is one line.
func (s Server) Text() string {
	return Printable(fmt.Sprintf("%s is a data server, and %s; ask a sentinel about its group.", s.Address, either(s.Unready == "", "ready", "not ready"))) + "\n"
}

// Check fails unless the server is ready.
func (s Server) Check() error {
	if s.Unready != "" {
		return errors.New(Printable(s.Unready))
	}
	return nil
}
