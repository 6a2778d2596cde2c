package main

import (
	"errors"
	"os"
)

const dirUsage = "`folder` for data and logs, which is kept (default: a temporary one, which is not)"

// inFolder runs work in the chosen folder or, if none is chosen, in a temporary one that it then removes.
func inFolder(chosen, pattern string, work func(dir string) error) error {
	if chosen != "" {
		if err := os.MkdirAll(chosen, 0o700); err != nil {
			return err
		}
		return work(chosen)
	}
	dir, err := os.MkdirTemp("", pattern)
	if err != nil {
		return err
	}
	return errors.Join(work(dir), os.RemoveAll(dir))
}
