//go:build !linux

package local

import "syscall"

// childAttributes keeps Ctrl-C for the parent, which stops its children in order.
func childAttributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

// awaitStop cannot wait here without taking the child's exit from whoever waits for that.
func awaitStop(int) {}
