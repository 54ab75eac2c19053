//go:build amd64 || arm64

package disk

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The server normally runs on one Go processor. A goroutine in an ordinary system call keeps that processor until the
// runtime's monitor notices, which stops all clients for up to 20 ms. The calls here give it up before they enter the
// kernel. The runtime promises to keep these two functions (go.dev/issue/67401).

//go:linkname entersyscallblock runtime.entersyscallblock
func entersyscallblock()

//go:linkname exitsyscall runtime.exitsyscall
func exitsyscall()

//go:nosplit
//go:norace
func blockingOnce(trap, a1, a2, a3, a4 uintptr) (uintptr, syscall.Errno) {
	entersyscallblock()
	result, _, errno := syscall.RawSyscall6(trap, a1, a2, a3, a4, 0, 0)
	exitsyscall()
	return result, errno
}

//go:uintptrescapes
func blocking(trap, a1, a2, a3, a4 uintptr) (int, error) {
	for {
		switch result, errno := blockingOnce(trap, a1, a2, a3, a4); errno {
		case 0:
			return int(result), nil
		case syscall.EINTR:
		default:
			return 0, errno
		}
	}
}

// workingDir is AT_FDCWD as a system call's argument.
const workingDir = ^uintptr(-unix.AT_FDCWD - 1)

func pathError(op, path string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: path, Err: err}
}

// Create opens an empty file for writing.
func Create(path string, mode os.FileMode) (*os.File, error) {
	const flags = unix.O_WRONLY | unix.O_CREAT | unix.O_TRUNC | unix.O_CLOEXEC
	name, err := unix.BytePtrFromString(path)
	if err != nil {
		return nil, pathError("open", path, err)
	}
	fd, err := blocking(unix.SYS_OPENAT, workingDir, uintptr(unsafe.Pointer(name)), flags, uintptr(mode.Perm()))
	if err != nil {
		return nil, pathError("open", path, err)
	}
	return os.NewFile(uintptr(fd), path), nil
}

func write(file *os.File, p []byte) error { return writeAll(unix.SYS_WRITE, file, p, 0) }

// WriteAt writes all of p at an offset.
func WriteAt(file *os.File, p []byte, offset int64) error {
	return writeAll(unix.SYS_PWRITE64, file, p, offset)
}

func writeAll(trap uintptr, file *os.File, p []byte, offset int64) error {
	for len(p) > 0 {
		n, err := blocking(trap, file.Fd(), uintptr(unsafe.Pointer(&p[0])), uintptr(len(p)), uintptr(offset))
		if err == nil && n == 0 {
			err = io.ErrShortWrite
		}
		if err != nil {
			return pathError("write", file.Name(), err)
		}
		p, offset = p[n:], offset+int64(n)
	}
	return nil
}

// Sync puts a file on disk. The caller must not close the file meanwhile.
func Sync(file *os.File) error {
	_, err := blocking(unix.SYS_FSYNC, file.Fd(), 0, 0, 0)
	return pathError("sync", file.Name(), err)
}

// Rename moves a file. That takes long if it replaces a large one.
func Rename(from, to string) error {
	oldName, oldErr := unix.BytePtrFromString(from)
	newName, newErr := unix.BytePtrFromString(to)
	err := errors.Join(oldErr, newErr)
	if err == nil {
		_, err = blocking(unix.SYS_RENAMEAT,
			workingDir, uintptr(unsafe.Pointer(oldName)), workingDir, uintptr(unsafe.Pointer(newName)))
	}
	return pathError("rename", from, err)
}

// Remove deletes a file.
func Remove(path string) error {
	name, err := unix.BytePtrFromString(path)
	if err == nil {
		_, err = blocking(unix.SYS_UNLINKAT, workingDir, uintptr(unsafe.Pointer(name)), 0, 0)
	}
	return pathError("remove", path, err)
}
