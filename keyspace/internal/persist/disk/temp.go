// Package disk replaces files atomically, and keeps two servers from writing the same ones.
package disk

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"syscall"

	"ebb/internal/host/maxprocs"
)

// syncEvery bounds how much of a file waits in the page cache. Otherwise it would all be flushed at once, and
// the log's fsync would queue behind it.
const syncEvery = 8 << 20

// A TempFile will take another's place, whole or not at all.
type TempFile struct {
	file           *os.File
	size, unsynced int64
}

// TempPath returns the name of path's temporary file. Only the holder of path's [Lock] writes there. So the name
// can be fixed, and crashes do not leave more and more files behind.
func TempPath(path string) string {
	return filepath.Join(filepath.Dir(path), "temp-"+filepath.Base(path))
}

// CreateTemp begins a temporary file for path.
func CreateTemp(path string) (*TempFile, error) {
	mode := os.FileMode(0o644)
	if old, err := os.Stat(path); err == nil {
		mode = old.Mode().Perm() | 0o200 // a file that its owner made private stays so
	}
	file, err := Create(TempPath(path), mode)
	if err != nil {
		return nil, err
	}
	return &TempFile{file: file}, nil
}

// CreateUnnamed begins a temporary file in dir that is never committed. It has no name, so nothing can leave it behind.
func CreateUnnamed(dir string) (*TempFile, error) {
	maxprocs.Widen()
	file, err := os.CreateTemp(dir, "temp-copy-*.rdb")
	if err != nil {
		return nil, err
	}
	if err := Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &TempFile{file: file}, nil
}

// Rewind returns a file from [CreateUnnamed] for reading, and closing.
func (t *TempFile) Rewind() (*os.File, error) {
	if _, err := t.file.Seek(0, io.SeekStart); err != nil {
		return nil, errors.Join(err, t.file.Close())
	}
	return t.file, nil
}

// Write appends p.
func (t *TempFile) Write(p []byte) (int, error) {
	if err := write(t.file, p); err != nil {
		return 0, err
	}
	t.size += int64(len(p))
	t.unsynced += int64(len(p))
	if t.unsynced >= syncEvery {
		return len(p), unlessUnsupported(t.Sync())
	}
	return len(p), nil
}

// Size returns how many bytes have been written.
func (t *TempFile) Size() int64 { return t.size }

// Sync puts what has been written on disk.
func (t *TempFile) Sync() error {
	if t.unsynced == 0 {
		return nil
	}
	t.unsynced = 0
	return Sync(t.file)
}

// Commit puts the file on disk under the name path, which must be in the same directory.
func (t *TempFile) Commit(path string) error {
	err := errors.Join(t.Sync(), t.file.Close())
	if err == nil {
		err = Rename(t.file.Name(), path)
	}
	if err != nil {
		t.Discard()
		return err
	}
	return SyncDir(filepath.Dir(path))
}

// Discard removes the file. If that fails, the next one overwrites it.
func (t *TempFile) Discard() {
	_ = t.file.Close()
	_ = Remove(t.file.Name())
}

// Replace gives path the contents data.
func Replace(path string, data []byte) error {
	temp, err := CreateTemp(path)
	if err != nil {
		return err
	}
	if _, err := temp.Write(data); err != nil {
		temp.Discard()
		return err
	}
	return temp.Commit(path)
}

// SyncDir puts a directory's list of names on disk.
func SyncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(unlessUnsupported(Sync(dir)), dir.Close())
}

// unlessUnsupported drops the error of an fsync that is not possible for this kind of file. Some network and
// container file systems have none for directories.
func unlessUnsupported(err error) error {
	if errors.Is(err, syscall.EINVAL) {
		return nil
	}
	return err
}
