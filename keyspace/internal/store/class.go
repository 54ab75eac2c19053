package store

import "math/bits"

const (
	minSlotBytes   = 16
	maxClassBytes  = 64 << 10
	smallPageBytes = 64 << 10
	minLargeUnit   = 4 << 10
	// minPageSlots bounds what a class's last, partly filled page can waste.
	minPageSlots = 4
	// slotAlignment is that of an entry's words. A block asks for a multiple of 8 bytes, and then gets one.
	slotAlignment = 4
)

// MaxMovedBytes is the size of the largest slot that compaction moves. A slice of a longer string or item lasts
// until its entry or block is changed.
const MaxMovedBytes = maxClassBytes

// largeUnit is what pages, and the slots that are too large for a class, are rounded to. The system makes no less
// than that resident.
var largeUnit = max(minLargeUnit, systemPageBytes)

// A sizeClass is a slot size and the shape of its pages.
type sizeClass struct {
	slotBytes int
	slots     int
	pageBytes int
}

// Class 0 stands for the slots that have a page to themselves.
var sizeClasses, classBySize = makeClasses(largeUnit)

// classStep returns the distance from a class to the next. Each class costs a partly filled page, so they are
// closest at the sizes that caches have most of.
func classStep(size int) int {
	power := 1 << (bits.Len(uint(size)) - 1)
	switch {
	case size < 128:
		return slotAlignment
	case size >= 512 && size < 2048:
		return power / 32
	default:
		return power / 16
	}
}

// makeClasses returns the classes for pages that are multiples of unit, and the class for each size in words.
func makeClasses(unit int) ([]sizeClass, *[maxClassBytes/slotAlignment + 1]uint8) {
	classes := []sizeClass{{}}
	bySize := new([maxClassBytes/slotAlignment + 1]uint8)
	covered := 0
	for size := minSlotBytes; size <= maxClassBytes; size += classStep(size) {
		if size <= classes[len(classes)-1].slotBytes {
			continue
		}
		class := shapeClass(size, unit)
		for ; covered <= class.slotBytes/slotAlignment; covered++ {
			bySize[covered] = uint8(len(classes))
		}
		classes = append(classes, class)
	}
	return classes, bySize
}

// shapeClass chooses the pages for a slot size, and widens the slots as far as they can go without fitting fewer.
func shapeClass(size, unit int) sizeClass {
	pageBytes := smallPageBytes
	if size > smallPageBytes/16 {
		pageBytes = roundUp(size*max(minPageSlots, smallPageBytes/size), unit)
	}
	for pageBytes%size > pageBytes/16 {
		pageBytes += unit
	}
	slots := pageBytes / size
	return sizeClass{slotBytes: min(max(size, pageBytes/slots&^7), maxClassBytes), slots: slots, pageBytes: pageBytes}
}

// classOf returns the class for up to maxClassBytes.
func classOf(n int) uint8 { return classBySize[uint(n+slotAlignment-1)/slotAlignment] }

// slotSize returns the size of the slot that holds n bytes.
func slotSize(n int) int {
	if n > maxClassBytes {
		return roundUp(n, largeUnit)
	}
	return sizeClasses[classOf(n)].slotBytes
}
