package store

import "math/bits"

const (
	minSlotBytes   = 16
	maxClassBytes  = 64 << 10
	smallPageBytes = 64 << 10
	// minPageSlots bounds what a class's last, partly filled page can waste.
	minPageSlots = 4
	// largeUnit is what slots beyond the classes are rounded to.
	largeUnit = 4 << 10
)

// A sizeClass is a slot size and the shape of its pages.
type sizeClass struct {
	slotBytes int
	slots     int
	pageBytes int
}

// Class 0 stands for the slots that have a page to themselves.
var sizeClasses, classBySize = makeClasses()

// makeClasses spaces classes 8 bytes apart, or from 256 bytes on 16 to a doubling, and then widens each as
// far as it can go without fitting fewer slots in its page.
func makeClasses() ([]sizeClass, *[maxClassBytes/8 + 1]uint8) {
	classes := []sizeClass{{}}
	bySize := new([maxClassBytes/8 + 1]uint8)
	covered := 0
	for size := minSlotBytes; size <= maxClassBytes; size += max(8, 1<<(bits.Len(uint(size))-5)) {
		if size <= classes[len(classes)-1].slotBytes {
			continue
		}
		pageBytes := smallPageBytes
		if size > smallPageBytes/16 {
			pageBytes = roundUp(size*max(minPageSlots, smallPageBytes/size), largeUnit)
		}
		slots := pageBytes / size
		class := sizeClass{slotBytes: pageBytes / slots &^ 7, slots: slots, pageBytes: pageBytes}
		for ; covered <= class.slotBytes/8; covered++ {
			bySize[covered] = uint8(len(classes))
		}
		classes = append(classes, class)
	}
	return classes, bySize
}

// slotSize returns the size of the slot that holds n bytes.
func slotSize(n int) int {
	if n > maxClassBytes {
		return roundUp(n, largeUnit)
	}
	return sizeClasses[classBySize[(n+7)/8]].slotBytes
}
