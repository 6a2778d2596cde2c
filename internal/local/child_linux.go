package local

import "syscall"

// childAttributes keeps Ctrl-C for the parent, which stops its children in order, and ends a child
// whose parent is killed.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}
