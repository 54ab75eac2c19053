package buffer

import (
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"ebb/internal/host/maxprocs"
)

const (
	// MaxCachedBytes is the largest mapping that is kept for reuse. It holds a value of 1 MB with its framing.
	MaxCachedBytes = 1280 << 10
	// The free mappings may take minCacheBytes, and a quarter as much as the ones of such sizes that are in use.
	minCacheBytes = 2 << 20
	// A free mapping is unmapped after one to two times cacheTime.
	cacheTime = 500 * time.Millisecond

	// Unmapping more than maxUnmapBytes takes long enough to be felt by other clients, so another thread does it.
	// Less is unmapped at once, so that it is gone before the next buffer fills.
	maxUnmapBytes = 16 << 20
)

// A mappingCache keeps a few free mappings, since the page faults of a new one cost several times as much as
// filling it.
type mappingCache struct {
	mu        sync.Mutex
	free      []*block // the most recently used last
	stale     int      // how many of them were there at the last trim
	freeBytes int
	usedBytes int // in mappings of a size that can be cached
	trimming  bool
}

var mappings mappingCache

func (m *mappingCache) get(size int) *block {
	m.mu.Lock()
	defer m.mu.Unlock()
	for i, cached := range slices.Backward(m.free) {
		if len(cached.B) == size {
			m.usedBytes += size
			return m.take(i)
		}
	}
	mapping, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil
	}
	if size <= MaxCachedBytes {
		m.usedBytes += size
	}
	return &block{B: mapping}
}

// resize grows a mapping in use to a size that is not cached, without copying it.
func (m *mappingCache) resize(b *block, size int) bool {
	grown, err := remap(b.B, size)
	if err != nil {
		return false
	}
	if len(b.B) <= MaxCachedBytes {
		m.mu.Lock()
		m.usedBytes -= len(b.B)
		m.mu.Unlock()
	}
	b.B = grown
	return true
}

func (m *mappingCache) put(b *block) {
	switch {
	case len(b.B) > maxUnmapBytes:
		maxprocs.Go(func() { unmap(b) })
	case len(b.B) > MaxCachedBytes:
		unmap(b)
	default:
		m.keep(b)
	}
}

func (m *mappingCache) keep(b *block) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.free = append(m.free, b)
	m.freeBytes += len(b.B)
	m.usedBytes -= len(b.B)
	for m.freeBytes > minCacheBytes+m.usedBytes/4 {
		unmap(m.take(0))
	}
	if !m.trimming {
		m.trimming = true
		time.AfterFunc(cacheTime, m.trim)
	}
}

func (m *mappingCache) take(i int) *block {
	b := m.free[i]
	m.free = slices.Delete(m.free, i, i+1)
	m.freeBytes -= len(b.B)
	if i < m.stale {
		m.stale--
	}
	return b
}

// trim unmaps what has not been used since the last trim.
func (m *mappingCache) trim() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for m.stale > 0 {
		unmap(m.take(0))
	}
	m.stale = len(m.free)
	m.trimming = m.stale > 0
	if m.trimming {
		time.AfterFunc(cacheTime, m.trim)
	}
}

func unmap(b *block) {
	// Unmapping fails if it would split a mapping and the process has its most. The pages can still go.
	if unix.Munmap(b.B) != nil {
		_ = unix.Madvise(b.B, unix.MADV_DONTNEED)
	}
}

// ReleaseAll releases buffers that nothing refers to any more, on another thread if they are large together.
func ReleaseAll(buffers []Buffer) {
	total := 0
	for i := range buffers {
		total += cap(buffers[i].B)
	}
	release := func() {
		for i := range buffers {
			buffers[i].Release()
		}
	}
	if total > maxUnmapBytes {
		maxprocs.Go(release)
	} else {
		release()
	}
}
