package disk

import (
	"os"

	"ebb/internal/host/maxprocs"
)

// Each of these calls may block in the kernel, so it asks for further Go processors first.

// Create opens an empty file for writing.
func Create(path string, mode os.FileMode) (*os.File, error) {
	maxprocs.Widen()
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode)
}

func write(file *os.File, p []byte) error {
	maxprocs.Widen()
	_, err := file.Write(p)
	return err
}

// WriteAt writes all of p at an offset.
func WriteAt(file *os.File, p []byte, offset int64) error {
	maxprocs.Widen()
	_, err := file.WriteAt(p, offset)
	return err
}

// Sync puts a file on disk.
func Sync(file *os.File) error {
	maxprocs.Widen()
	return file.Sync()
}

// Rename moves a file. That takes long if it replaces a large one.
func Rename(from, to string) error {
	maxprocs.Widen()
	return os.Rename(from, to)
}

// Remove deletes a file.
func Remove(path string) error {
	maxprocs.Widen()
	return os.Remove(path)
}
