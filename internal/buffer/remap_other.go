//go:build !linux

package buffer

// remap reports that a mapping cannot grow without a copy here.
func remap([]byte, int) ([]byte, bool) { return nil, false }
