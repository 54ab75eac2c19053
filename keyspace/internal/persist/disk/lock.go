package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
)

// ErrLocked reports that another process holds a lock.
var ErrLocked = errors.New("is in use by another ebb")

// A Lock is the sole right to write a file. It is an flock on an empty file beside it, since the file itself is
// replaced by every save. The system drops it when the process dies, so a lock file left by a crash is harmless.
type Lock struct {
	file *os.File
	// Unenforced is why the file system cannot lock, or nil. Such a Lock keeps nobody out.
	Unenforced error
}

// flock is replaced by tests, which imitate other file systems.
var flock = syscall.Flock

// Acquire takes the lock for path, without waiting.
func Acquire(path string) (*Lock, error) {
	for {
		file, err := openLockFile(path + ".lock")
		if err != nil {
			return nil, err
		}
		current, err := lockCurrent(file)
		if current {
			return &Lock{file: file}, nil
		}
		if errors.Is(err, syscall.ENOLCK) || errors.Is(err, errors.ErrUnsupported) {
			return &Lock{file: file, Unenforced: err}, nil
		}
		_ = file.Close()
		if errors.Is(err, syscall.EWOULDBLOCK) {
			return nil, fmt.Errorf("%s %w", path, ErrLocked)
		} else if err != nil {
			return nil, fmt.Errorf("locking %s: %w", path, err)
		}
	}
}

// openLockFile opens for writing, without which NFS grants no exclusive lock. A file that another user has left can
// only be read, which is enough on a local file system.
func openLockFile(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o644)
	if errors.Is(err, fs.ErrPermission) {
		if readable, readErr := os.Open(path); readErr == nil {
			return readable, nil
		}
	}
	return file, err
}

// lockCurrent locks file and reports whether it still has its name: its last holder may have just removed it.
func lockCurrent(file *os.File) (bool, error) {
	if err := flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		return false, err
	}
	held, err := file.Stat()
	if err != nil {
		return false, err
	}
	named, err := os.Stat(file.Name())
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil && os.SameFile(held, named), err
}

// Release gives up the lock and removes its file. It does nothing to a nil Lock.
func (l *Lock) Release() {
	if l == nil {
		return
	}
	// If the directory was replaced, the name may now be another server's lock.
	if current, _ := lockCurrent(l.file); current || l.Unenforced != nil {
		_ = os.Remove(l.file.Name())
	}
	_ = l.file.Close()
}
