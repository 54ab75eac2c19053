//go:build !linux

package store

import "unsafe"

// remap refuses: only Linux can move pages.
func remap(unsafe.Pointer, int, int) unsafe.Pointer { return nil }
