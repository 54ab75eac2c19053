//go:build (amd64 || arm64) && !purego

package store

import "unsafe"

//go:noescape
func prefetch(p unsafe.Pointer)

//go:noescape
func prefetchPair(p, q unsafe.Pointer)
