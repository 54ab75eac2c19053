package store

import (
	"bytes"
	"fmt"
	"runtime"
	"testing"
)

func trimAll(s *Store) {
	for more := true; more; {
		more = s.Compact() > 0 || s.Collect() || s.Trim(true)
	}
}

func TestAddressSpaceFollowsTheDataWhenSizesShift(t *testing.T) {
	s := newStore(t)
	table := s.NewTable()
	idle := s.MappedBytes()
	const total = 64 << 20
	for _, size := range []int{40 << 10, 70 << 10, 300 << 10, 1100 << 10, 5 << 20, 40 << 20, 9 << 10} {
		for i := range total / size {
			if !s.Prepare(size, false) {
				t.Fatal("the system refused memory")
			}
			put(table, fmt.Sprint(i), size)
		}
		if mapped := s.MappedBytes() - idle; mapped > 2*total+6*baseStandbyBytes {
			t.Errorf("%d MB of %d-byte values take %d MB of address space", total>>20, size, mapped>>20)
		}
		for i := range total / size {
			e, _ := find(table, fmt.Sprint(i))
			e.Free()
		}
		trimAll(s)
		if left := s.MappedBytes() - int64(len(s.space.standby)); left != 32<<20 || s.space.halfBytes != 0 {
			t.Fatalf("after %d-byte values, %d MB are mapped besides the standby; want the page table only", size, left>>20)
		}
	}
}

func TestPreparedWriteMapsNothing(t *testing.T) {
	s := newStore(t)
	e := put(s.NewTable(), "key", 0)
	for n := 1 << 10; n < 200<<20; n += n / 3 {
		if !s.Prepare(n-len(e.Bytes())+e.LargestSlot(), false) {
			t.Fatal("the system refused memory")
		}
		standby := s.space.standby
		e.Reset(String, n)
		if left := s.space.standby; &left[len(left)-1] != &standby[len(standby)-1] {
			t.Fatalf("growing to %d bytes needed a new mapping", n)
		}
	}
}

func TestLongValueGrowsWithoutASecondCopy(t *testing.T) {
	s := newStore(t)
	table := s.NewTable()
	e := put(table, "key", 0)
	var want []byte
	for n := 1 << 10; n < 40<<20; n += n / 3 {
		trimAll(s)
		isLong := len(want) > regionBytes/2
		added := bytes.Repeat([]byte{byte(n)}, n-len(want))
		copy(e.Lengthen(n)[len(want):], added)
		want = append(want, added...)
		if found, _ := find(table, "key"); !bytes.Equal(found.Bytes(), want) {
			t.Fatalf("the value differs after growing to %d bytes", n)
		}
		if isLong && runtime.GOOS == "linux" && s.SpareBytes() > 0 {
			t.Errorf("growing to %d bytes left a copy of %d behind", n, s.SpareBytes())
		}
		audit(t, s)
	}
	e.Free()
	trimAll(s)
	if left := s.MappedBytes() - int64(len(s.space.standby)); left > 32<<20+regionBytes {
		t.Errorf("%d MB are still mapped besides the standby", left>>20)
	}
}

func TestFreeHandlesAreReturnedOrCounted(t *testing.T) {
	s := newStore(t)
	owner := s.NewBlocks()
	const segments = 20
	blocks := make([]Block, segments*segmentHandles)
	for i := range blocks {
		blocks[i] = owner.Alloc(8)
	}
	for i, block := range blocks {
		if i%int(segmentHandles) != 0 {
			owner.Free(block)
		}
	}
	if least := int64((segments-1)*segmentBytes - uncountedIdleBytes); s.DataBytes() < least {
		t.Errorf("%d segments of handles are in use, but %d bytes are counted", segments, s.DataBytes())
	}
	for i := 1; i < segments; i++ {
		owner.Free(blocks[i*int(segmentHandles)])
	}
	if s.DataBytes() != int64(BlockSize(8)) || s.handles.idle >= int(segmentHandles) {
		t.Errorf("one block counts as %d bytes, beside %d free handles", s.DataBytes(), s.handles.idle)
	}
}

func TestClassesFitEverySystemPageSize(t *testing.T) {
	for _, unit := range []int{4 << 10, 16 << 10, 64 << 10} {
		classes, bySize := makeClasses(unit)
		if len(classes) > 256 {
			t.Fatalf("%d-byte pages: %d classes", unit, len(classes))
		}
		for n := minSlotBytes; n <= maxClassBytes; n += slotAlignment {
			c := classes[bySize[n/slotAlignment]]
			tight := c.slotBytes >= n && c.slotBytes-n < max(8, n/8)
			if !tight || c.pageBytes%unit != 0 || c.slots*c.slotBytes > c.pageBytes || c.slots > 1<<slotBits {
				t.Fatalf("%d-byte pages: %d bytes get the class %+v", unit, n, c)
			}
		}
	}
}
