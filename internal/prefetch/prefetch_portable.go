//go:build !(amd64 || arm64) || purego

package prefetch

// Line does nothing here. Prefetching is only a hint, so the server is slower but does the same.
func Line(*uint32) {}

// Pair does nothing either.
func Pair(_, _ *uint32) {}
