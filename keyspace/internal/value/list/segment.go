package list

import (
	"slices"

	"ebb/keyspace/internal/store"
)

const (
	segmentRecords = 256
	recordBytes    = 16
	segmentBytes   = 16 // of a segment in the spine
)

// A segment is a block of records, never an empty one.
type segment struct {
	block store.Block
	count int // of items
}

// A record describes a run. It is good until a run is added or taken away.
type record [4]uint32

// The fields of a record.
const (
	recordBlock = iota
	recordCount // of items, and compressedFlag
	recordStart // of the run in its block
	recordEnd
)

const compressedFlag = 1 << 31

func (r *record) compressed() bool   { return r[recordCount]&compressedFlag != 0 }
func (r *record) block() store.Block { return store.Block(r[recordBlock]) }
func (r *record) len() int           { return int(r[recordCount] &^ compressedFlag) }
func (r *record) start() int         { return int(r[recordStart]) }
func (r *record) end() int           { return int(r[recordEnd]) }
func (r *record) size() int          { return r.end() - r.start() }

func (r *record) setExtent(start, end int) { r[recordStart], r[recordEnd] = uint32(start), uint32(end) }

// records are those of one segment.
type records []uint32

func (rs records) len() int         { return len(rs) / len(record{}) }
func (rs records) at(i int) *record { return (*record)(rs[i*len(record{}):]) }

// A place is where a record is.
type place struct{ segment, slot int }

func (d *deque) records(segment int) records {
	return store.View[uint32](d.Bytes(d.segments[segment].block))
}

func (d *deque) record(p place) *record { return d.records(p.segment).at(p.slot) }

// edge returns the run at one end of a deque that is not empty.
func (d *deque) edge(end End) (place, *record) {
	if end == Front {
		return place{}, d.records(0).at(0)
	}
	segment := len(d.segments) - 1
	rs := d.records(segment)
	return place{segment, rs.len() - 1}, rs.at(rs.len() - 1)
}

func (d *deque) after(p place) place {
	if p.slot+1 < d.records(p.segment).len() {
		return place{p.segment, p.slot + 1}
	}
	return place{p.segment + 1, 0}
}

func (d *deque) before(p place) place {
	if p.slot > 0 {
		return place{p.segment, p.slot - 1}
	}
	return place{p.segment - 1, d.records(p.segment-1).len() - 1}
}

// locate returns the run that holds an index, and how many of its items come before that. The index after
// the last belongs to the last run.
func (d *deque) locate(index int) (p place, before int) {
	if index <= d.count/2 && index < d.count {
		for ; index >= d.segments[p.segment].count; p.segment++ {
			index -= d.segments[p.segment].count
		}
		for rs := d.records(p.segment); index >= rs.at(p.slot).len(); p.slot++ {
			index -= rs.at(p.slot).len()
		}
		return p, index
	}
	behind := d.count - index
	for p.segment = len(d.segments) - 1; behind > d.segments[p.segment].count; p.segment-- {
		behind -= d.segments[p.segment].count
	}
	rs := d.records(p.segment)
	for p.slot = rs.len() - 1; behind > rs.at(p.slot).len(); p.slot-- {
		behind -= rs.at(p.slot).len()
	}
	return p, rs.at(p.slot).len() - behind
}

// addCounts notes that a run has gained so many items and bytes.
func (d *deque) addCounts(p place, rec *record, items, bytes int) {
	rec[recordCount] += uint32(items)
	d.segments[p.segment].count += items
	d.count += items
	d.runBytes += bytes
}

// addRun gives a copy of a run of count items a block, and a record that comes before the one at p.
func (d *deque) addRun(p place, r run, count int) {
	block := d.Alloc(len(r))
	copy(d.Bytes(block), r)
	if len(d.segments) == 0 {
		d.addSegment(0, nil)
	}
	d.Splice(d.segments[p.segment].block, p.slot*recordBytes, 0, recordBytes)
	rs := d.records(p.segment)
	*rs.at(p.slot) = record{recordBlock: uint32(block), recordEnd: uint32(len(r))}
	d.addCounts(p, rs.at(p.slot), count, len(r))
	if rs.len() > segmentRecords {
		const kept = segmentRecords / 2 * recordBytes
		block := d.segments[p.segment].block
		d.addSegment(p.segment+1, d.Bytes(block)[kept:])
		d.Resize(block, kept)
		d.segments[p.segment].count -= d.segments[p.segment+1].count
	}
}

func (d *deque) addSegment(i int, recordData []byte) {
	if n := len(d.segments); n == cap(d.segments) {
		d.setSegmentRoom(segmentRoom(n))
	}
	d.segments = slices.Insert(d.segments, i, segment{block: d.Alloc(len(recordData))})
	copy(d.Bytes(d.segments[i].block), recordData)
	for slot := range len(recordData) / recordBytes {
		d.segments[i].count += d.record(place{i, slot}).len()
	}
}

func segmentRoom(segments int) int { return segments + segments/8 + 1 }

func (d *deque) setSegmentRoom(n int) {
	d.Charge((n - cap(d.segments)) * segmentBytes)
	d.segments = append(make([]segment, 0, n), d.segments...)
}

// dropRun frees a run, but not its items' own blocks.
func (d *deque) dropRun(p place) {
	rs := d.records(p.segment)
	rec := rs.at(p.slot)
	d.addCounts(p, rec, -rec.len(), -rec.size())
	d.Free(rec.block())
	if rec.compressed() {
		d.forgetCompressed(rec)
	}
	if rs.len() > 1 {
		d.Splice(d.segments[p.segment].block, p.slot*recordBytes, recordBytes, 0)
		return
	}
	d.Free(d.segments[p.segment].block)
	d.segments = slices.Delete(d.segments, p.segment, p.segment+1)
	if len(d.segments) < cap(d.segments)/2 {
		d.setSegmentRoom(segmentRoom(len(d.segments)))
	}
}

// segmentGrowth returns the most that the records of n more runs add, if they are next to each other.
func (d *deque) segmentGrowth(n int) int {
	held := min(d.count, segmentRecords) * recordBytes
	added := 1 + n/(segmentRecords/2)
	growth := store.BlocksSize(added+1, held+n*recordBytes) - held
	if segments := len(d.segments) + added; segments > cap(d.segments) {
		growth += (segmentRoom(segments) - cap(d.segments)) * segmentBytes
	}
	return growth
}
