package store

import (
	"fmt"
	"math/bits"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	minOrder = 16
	maxOrder = 31

	// Address space is mapped in chunks and never unmapped: a mapping for each large value would run
	// into the kernel's limit on their number.
	chunkBytes    = 64 << 20
	hugePageBytes = 2 << 20

	// keptSpareBytes of freed extents stay resident while the store is busy, since reusing one saves its page faults.
	keptSpareBytes = 2 << 20
	// trimStepBytes is what the kernel takes back in a fraction of a millisecond.
	trimStepBytes = 1 << 20
)

var systemPageBytes = os.Getpagesize()

// extents hands out address space in powers of two. Only the touched part of an extent is resident, so
// rounding up costs nothing and lets a large value grow in place.
type extents struct {
	orders     [maxOrder + 1]extentPool
	chunks     [][]byte
	spareBytes int64
	takenBytes int64 // since the last call of Store.Grown
}

type extentPool struct {
	unused []byte           // the rest of the newest chunk
	clean  []unsafe.Pointer // free and not resident
	spare  []spareExtent    // free but resident
}

type spareExtent struct {
	base     unsafe.Pointer
	resident int
}

func orderOf(size int) int { return max(minOrder, bits.Len(uint(size-1))) }

func roundUp(n, unit int) int { return (n + unit - 1) &^ (unit - 1) }

func pointerTo[T any](p *T) unsafe.Pointer { return unsafe.Pointer(p) }

func bytesAt(p unsafe.Pointer, n int) []byte { return unsafe.Slice((*byte)(p), n) }

// take returns an extent of size bytes, with arbitrary contents, of which the first resident will be used.
func (x *extents) take(size, resident int) unsafe.Pointer {
	order := orderOf(size)
	pool := &x.orders[order]
	x.takenBytes += int64(resident)
	if last := len(pool.spare) - 1; last >= 0 {
		e := pool.spare[last]
		pool.spare = pool.spare[:last]
		x.spareBytes -= int64(e.resident)
		shrinkExtent(e.base, e.resident, resident)
		return e.base
	}
	// Spare extents of other sizes make way, so that the process does not grow while they wait for Trim.
	x.release(min(int64(resident), x.spareBytes-keptSpareBytes))
	if last := len(pool.clean) - 1; last >= 0 {
		base := pool.clean[last]
		pool.clean = pool.clean[:last]
		return base
	}
	if len(pool.unused) == 0 {
		pool.unused = x.mapChunk(max(chunkBytes, 1<<order))
	}
	base := pointerTo(&pool.unused[0])
	pool.unused = pool.unused[1<<order:]
	return base
}

// give takes back an extent of size bytes, of which the first resident were used.
func (x *extents) give(base unsafe.Pointer, size, resident int) {
	pool := &x.orders[orderOf(size)]
	resident = roundUp(resident, systemPageBytes)
	pool.spare = append(pool.spare, spareExtent{base, resident})
	x.spareBytes += int64(resident)
}

// shrinkExtent gives the system what lies between the new and the old end of an extent's used part.
func shrinkExtent(base unsafe.Pointer, from, to int) {
	from, to = roundUp(from, systemPageBytes), roundUp(to, systemPageBytes)
	if to < from {
		discard(bytesAt(unsafe.Add(base, to), from-to))
	}
}

// release gives the system about n spare bytes, from the largest extents first.
func (x *extents) release(n int64) {
	for order := maxOrder; order >= minOrder && n > 0; order-- {
		pool := &x.orders[order]
		for n > 0 && len(pool.spare) > 0 {
			e := &pool.spare[len(pool.spare)-1]
			step := min(e.resident, roundUp(int(n), 1<<minOrder))
			shrinkExtent(e.base, e.resident, e.resident-step)
			e.resident -= step
			x.spareBytes -= int64(step)
			n -= int64(step)
			if e.resident == 0 {
				pool.clean = append(pool.clean, e.base)
				pool.spare = pool.spare[:len(pool.spare)-1]
			}
		}
	}
}

// Trim gives the system a step's worth of freed memory and reports whether more is waiting. Unless all is
// set, a little stays for reuse.
func (s *Store) Trim(all bool) (more bool) {
	keep := int64(keptSpareBytes)
	if all {
		keep = 0
	}
	s.release(min(trimStepBytes, s.spareBytes-keep))
	return s.spareBytes > keep
}

// mapChunk maps size bytes, aligned for huge pages.
func (x *extents) mapChunk(size int) []byte {
	chunk, err := unix.Mmap(-1, 0, size+hugePageBytes, unix.PROT_READ|unix.PROT_WRITE,
		unix.MAP_PRIVATE|unix.MAP_ANON|unix.MAP_NORESERVE)
	if err != nil {
		// As when the Go heap cannot grow: the process has been denied address space and cannot go on.
		panic(fmt.Sprintf("store: cannot map %d bytes: %v", size, err))
	}
	x.chunks = append(x.chunks, chunk)
	adviseHugePages(chunk, false)
	skip := int(-uintptr(pointerTo(&chunk[0])) % hugePageBytes)
	return chunk[skip : skip+size]
}

func (x *extents) unmapAll() {
	for _, chunk := range x.chunks {
		_ = unix.Munmap(chunk) // fails only for a range that is not mapped
	}
	*x = extents{}
}
