//go:build !linux

package local

import (
	"errors"
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
)

// owner returns which process opened an accepted loopback connection: one of those given, or this one.
// Without /proc it asks lsof, and only about these processes, since asking about all takes seconds.
func owner(accepted net.Conn, pids []int) (int, error) {
	list := strconv.Itoa(os.Getpid())
	for _, pid := range pids {
		list += "," + strconv.Itoa(pid)
	}
	from := accepted.RemoteAddr().String()
	output, err := exec.Command("lsof", "-nPw", "-Fpn", "-a", "-p", list, "-iTCP@"+from).Output()
	if err != nil && !errors.As(err, new(*exec.ExitError)) { // it exits with 1 if any process has no match
		return 0, err
	}
	var pid int
	for line := range strings.SplitSeq(string(output), "\n") {
		if number, found := strings.CutPrefix(line, "p"); found {
			if pid, err = strconv.Atoi(number); err != nil {
				return 0, err
			}
		} else if line == "n"+from+"->"+accepted.LocalAddr().String() {
			return pid, nil
		}
	}
	return 0, errHungUp
}
