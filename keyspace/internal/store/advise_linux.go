package store

import "golang.org/x/sys/unix"

// discard gives the system the memory behind b. Failure only leaves it resident.
func discard(b []byte) { _ = unix.Madvise(b, unix.MADV_DONTNEED) }

// populate makes b resident at a third less than its page faults would cost. Failure leaves it to them.
func populate(b []byte) { _ = unix.Madvise(b, unix.MADV_POPULATE_WRITE) }

// adviseHugePages asks for huge pages or forbids them: unasked, they would keep freed pages resident.
// A kernel without them refuses, which is as good.
func adviseHugePages(b []byte, on bool) {
	advice := unix.MADV_NOHUGEPAGE
	if on {
		advice = unix.MADV_HUGEPAGE
	}
	_ = unix.Madvise(b, advice)
}
