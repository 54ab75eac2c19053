//go:build !(amd64 || arm64) || purego

package store

import "unsafe"

// Prefetching is only a hint, so without the instruction the store is slower but does the same.

func prefetch(unsafe.Pointer) {}

func prefetchPair(_, _ unsafe.Pointer) {}
