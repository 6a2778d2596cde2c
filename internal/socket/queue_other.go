//go:build !linux

package socket

import (
	"errors"
	"net"
	"os"
)

// Other systems have no event queue, so nothing but its constructor is ever called.
type (
	event      struct{}
	eventQueue struct{}
)

func newEventQueue() (*eventQueue, error) { return nil, errors.ErrUnsupported }

func (*event) descriptor() int     { return -1 }
func (*event) allowsReading() bool { return false }
func (*event) allowsWriting() bool { return false }
func (*event) endsReading() bool   { return false }

func takeFromRuntime(*net.TCPConn) (*os.File, int, error) { return nil, 0, errors.ErrUnsupported }

func (*eventQueue) watch(int) error                 { return errors.ErrUnsupported }
func (*eventQueue) wait([]event, bool) (int, error) { return 0, errors.ErrUnsupported }
func (*eventQueue) ring()                           {}
func (*eventQueue) close() error                    { return nil }
