//go:build (amd64 || arm64) && !purego

package prefetch

// Line starts loading the cache line that holds p.
//
//go:noescape
func Line(p *uint32)

// Pair is Line twice, for the cost of one call.
//
//go:noescape
func Pair(p, q *uint32)
