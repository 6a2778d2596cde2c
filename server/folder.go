package server

import (
	"errors"
	"io/fs"

	"golang.org/x/sys/unix"
)

// warnOfUnwritableFolder speaks at the start, since the first save may be an hour away. It is no error, because
// a server that never saves needs no folder.
func (s *Server) warnOfUnwritableFolder() {
	if err := unix.Access(s.settings.Dir, unix.W_OK); errors.Is(err, fs.ErrPermission) || errors.Is(err, unix.EROFS) {
		s.log.Warn("cannot write to dir, so this server can neither save nor join a group; change dir, or its owner", "dir", s.settings.Dir, "cause", err)
	}
}
