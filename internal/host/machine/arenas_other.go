//go:build !linux || !cgo

package machine

// LimitMallocArenas has nothing to do in a build without glibc.
func LimitMallocArenas() error { return nil }
