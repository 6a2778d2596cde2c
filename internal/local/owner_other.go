//go:build !linux

package local

import (
	"errors"
	"net"
)

// owner has no way here that is quick enough for every connection: running lsof takes longer than a sentinel waits.
func owner(net.Conn, []int) (int, error) { return 0, errors.New("only Linux does") }
