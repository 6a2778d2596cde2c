package local

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"
)

// owner returns which of the processes opened an accepted loopback connection, or zero if another one did.
func owner(accepted net.Conn, pids []int) (int, error) {
	from, to := accepted.RemoteAddr().(*net.TCPAddr), accepted.LocalAddr().(*net.TCPAddr)
	inode, err := socketInode(from, to)
	if err != nil {
		return 0, err
	}
	socket := fmt.Sprintf("socket:[%d]", inode)
	for _, pid := range pids {
		folder := filepath.Join("/proc", strconv.Itoa(pid), "fd")
		descriptors, _ := os.ReadDir(folder) // a process that has ended has none
		if slices.ContainsFunc(descriptors, func(descriptor os.DirEntry) bool {
			target, _ := os.Readlink(filepath.Join(folder, descriptor.Name()))
			return target == socket
		}) {
			return pid, nil
		}
	}
	// One of them may have closed it meanwhile.
	_, err = socketInode(from, to)
	return 0, err
}

// socketQuery is the kernel's inet_diag_req_v2 behind a netlink header; see sock_diag(7).
type socketQuery struct {
	Header           unix.NlMsghdr
	Family, Protocol uint8
	_                [2]byte
	States           uint32
	FromPort, ToPort [2]byte
	FromIP, ToIP     [16]byte
	_                uint32
	Cookie           uint64
}

// inodeOffset is that of idiag_inode in the answer.
const inodeOffset = unix.SizeofNlMsghdr + 68

// socketInode asks for one socket, since /proc/net/tcp lists them all, which takes long on a busy machine.
func socketInode(from, to *net.TCPAddr) (inode uint32, err error) {
	query := socketQuery{Family: unix.AF_INET, Protocol: unix.IPPROTO_TCP, States: ^uint32(0), Cookie: ^uint64(0)}
	query.Header = unix.NlMsghdr{Len: uint32(binary.Size(query)), Type: unix.SOCK_DIAG_BY_FAMILY, Flags: unix.NLM_F_REQUEST}
	binary.BigEndian.PutUint16(query.FromPort[:], uint16(from.Port))
	binary.BigEndian.PutUint16(query.ToPort[:], uint16(to.Port))
	copy(query.FromIP[:], from.IP.To4())
	copy(query.ToIP[:], to.IP.To4())
	descriptor, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, unix.NETLINK_SOCK_DIAG)
	if err != nil {
		return 0, os.NewSyscallError("opening sock_diag", err)
	}
	kernel := os.NewFile(uintptr(descriptor), "sock_diag")
	defer func() { err = errors.Join(err, kernel.Close()) }()
	if err := binary.Write(kernel, binary.NativeEndian, query); err != nil {
		return 0, err
	}
	answer := make([]byte, os.Getpagesize())
	if _, err := kernel.Read(answer); err != nil {
		return 0, err
	}
	if kind := binary.NativeEndian.Uint16(answer[4:]); kind == unix.NLMSG_ERROR {
		return 0, os.NewSyscallError("sock_diag", unix.Errno(-int32(binary.NativeEndian.Uint32(answer[unix.SizeofNlMsghdr:]))))
	}
	if inode = binary.NativeEndian.Uint32(answer[inodeOffset:]); inode == 0 {
		return 0, errors.New("the connection is closed, so it has no owner")
	}
	return inode, nil
}
