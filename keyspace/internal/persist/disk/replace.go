// Package disk replaces files atomically, and keeps two servers from writing the same ones.
package disk

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
)

// syncEvery bounds how much of a draft waits in the page cache. Left to pile up, it would all be flushed at once, and
// the log's fsync would queue behind it.
const syncEvery = 8 << 20

// A Draft is a temporary file that will take another's place, whole or not at all.
type Draft struct {
	file           *os.File
	size, unsynced int64
}

// DraftPath returns where the draft for path is kept. Only the holder of path's [Lock] writes there, so the name can
// be fixed, and drafts that crashes leave behind do not pile up.
func DraftPath(path string) string {
	return filepath.Join(filepath.Dir(path), "temp-"+filepath.Base(path))
}

// NewDraft starts a draft for path.
func NewDraft(path string) (*Draft, error) {
	mode := os.FileMode(0o644)
	if old, err := os.Stat(path); err == nil {
		mode = old.Mode().Perm() | 0o200 // a file that its owner made private stays so
	}
	file, err := os.OpenFile(DraftPath(path), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode)
	if err != nil {
		return nil, err
	}
	return &Draft{file: file}, nil
}

// Write appends p.
func (d *Draft) Write(p []byte) (int, error) {
	n, err := d.file.Write(p)
	d.size += int64(n)
	d.unsynced += int64(n)
	if err == nil && d.unsynced >= syncEvery {
		err = unlessUnsupported(d.Sync())
	}
	return n, err
}

// Size returns how many bytes have been written.
func (d *Draft) Size() int64 { return d.size }

// Sync puts what has been written on disk.
func (d *Draft) Sync() error {
	if d.unsynced == 0 {
		return nil
	}
	d.unsynced = 0
	return d.file.Sync()
}

// Commit puts the draft on disk under the name path, which must be in the same directory.
func (d *Draft) Commit(path string) error {
	err := errors.Join(d.Sync(), d.file.Close())
	if err == nil {
		err = os.Rename(d.file.Name(), path)
	}
	if err != nil {
		d.Discard()
		return err
	}
	return SyncDir(filepath.Dir(path))
}

// Discard removes the draft. If that fails, the next draft overwrites it.
func (d *Draft) Discard() {
	_ = d.file.Close()
	_ = os.Remove(d.file.Name())
}

// Replace gives path the contents data.
func Replace(path string, data []byte) error {
	draft, err := NewDraft(path)
	if err != nil {
		return err
	}
	if _, err := draft.Write(data); err != nil {
		draft.Discard()
		return err
	}
	return draft.Commit(path)
}

// SyncDir puts a directory's list of names on disk.
func SyncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(unlessUnsupported(dir.Sync()), dir.Close())
}

// unlessUnsupported drops the error of an fsync that is not possible for this kind of file. Some network and
// container file systems have none for directories.
func unlessUnsupported(err error) error {
	if errors.Is(err, syscall.EINVAL) {
		return nil
	}
	return err
}
