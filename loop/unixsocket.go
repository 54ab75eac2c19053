package loop

import (
	"errors"
	"io/fs"
	"math"
	"net"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// listenUnix does the steps of net.Listen itself, to set the socket's mode before any client can connect.
func listenUnix(path string, perm fs.FileMode) (net.Listener, error) {
	removeStaleSocket(path)
	socket, err := bindUnix(path, perm)
	if err != nil {
		return nil, err
	}
	defer socket.Close() //nolint:errcheck // the listener has a copy

	// The system lowers the backlog to the longest that it allows.
	err = unix.Listen(int(socket.Fd()), math.MaxUint16)
	var l net.Listener
	if err == nil {
		l, err = net.FileListener(socket)
	}
	if err != nil {
		return nil, errors.Join(err, os.Remove(path))
	}
	l.(*net.UnixListener).SetUnlinkOnClose(true)
	return l, nil
}

// bindUnix returns a socket that has its name and mode, and refuses connections. A perm of 0 leaves the mode
// to the umask.
func bindUnix(path string, perm fs.FileMode) (*os.File, error) {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	if err != nil {
		return nil, err
	}
	socket := os.NewFile(uintptr(fd), path)
	if err := unix.Bind(fd, &unix.SockaddrUnix{Name: path}); err != nil {
		return nil, errors.Join(err, socket.Close())
	}
	if perm == 0 {
		return socket, nil
	}
	if err := os.Chmod(path, perm); err != nil {
		return nil, errors.Join(err, socket.Close(), os.Remove(path))
	}
	return socket, nil
}

// removeStaleSocket removes a socket that nobody answers on, which a killed server has left.
func removeStaleSocket(path string) {
	if info, err := os.Lstat(path); err != nil || info.Mode().Type() != fs.ModeSocket {
		return
	}
	c, err := net.Dial("unix", path)
	if err == nil {
		c.Close()
	} else if errors.Is(err, syscall.ECONNREFUSED) {
		_ = os.Remove(path) // if it stays, binding says so
	}
}
