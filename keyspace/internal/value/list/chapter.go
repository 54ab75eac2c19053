package list

import (
	"slices"

	"ebb/keyspace/internal/store"
)

const (
	chapterRecords = 256
	recordBytes    = 16
	chapterBytes   = 16 // of a chapter in the spine
)

// A chapter is a block of records, never an empty one.
type chapter struct {
	block store.Block
	count int // of items
}

// A record describes a run. It is good until a run is added or taken away.
type record [4]uint32

// The fields of a record.
const (
	recordBlock = iota
	recordCount // of items, and coldFlag
	recordStart // of the run in its block
	recordEnd
)

const coldFlag = 1 << 31

func (r *record) cold() bool         { return r[recordCount]&coldFlag != 0 }
func (r *record) block() store.Block { return store.Block(r[recordBlock]) }
func (r *record) len() int           { return int(r[recordCount] &^ coldFlag) }
func (r *record) start() int         { return int(r[recordStart]) }
func (r *record) end() int           { return int(r[recordEnd]) }
func (r *record) size() int          { return r.end() - r.start() }

func (r *record) setExtent(start, end int) { r[recordStart], r[recordEnd] = uint32(start), uint32(end) }

// records are those of one chapter.
type records []uint32

func (rs records) len() int         { return len(rs) / len(record{}) }
func (rs records) at(i int) *record { return (*record)(rs[i*len(record{}):]) }

// A place is where a record is.
type place struct{ chapter, slot int }

func (d *deque) records(chapter int) records {
	return store.View[uint32](d.Bytes(d.chapters[chapter].block))
}

func (d *deque) record(p place) *record { return d.records(p.chapter).at(p.slot) }

// edge returns the run at one end of a deque that is not empty.
func (d *deque) edge(end End) (place, *record) {
	if end == Front {
		return place{}, d.records(0).at(0)
	}
	chapter := len(d.chapters) - 1
	rs := d.records(chapter)
	return place{chapter, rs.len() - 1}, rs.at(rs.len() - 1)
}

func (d *deque) after(p place) place {
	if p.slot+1 < d.records(p.chapter).len() {
		return place{p.chapter, p.slot + 1}
	}
	return place{p.chapter + 1, 0}
}

func (d *deque) before(p place) place {
	if p.slot > 0 {
		return place{p.chapter, p.slot - 1}
	}
	return place{p.chapter - 1, d.records(p.chapter-1).len() - 1}
}

// locate returns the run that holds an index, and how many of its items come before that. The index after
// the last belongs to the last run.
func (d *deque) locate(index int) (p place, before int) {
	if index <= d.count/2 && index < d.count {
		for ; index >= d.chapters[p.chapter].count; p.chapter++ {
			index -= d.chapters[p.chapter].count
		}
		for rs := d.records(p.chapter); index >= rs.at(p.slot).len(); p.slot++ {
			index -= rs.at(p.slot).len()
		}
		return p, index
	}
	behind := d.count - index
	for p.chapter = len(d.chapters) - 1; behind > d.chapters[p.chapter].count; p.chapter-- {
		behind -= d.chapters[p.chapter].count
	}
	rs := d.records(p.chapter)
	for p.slot = rs.len() - 1; behind > rs.at(p.slot).len(); p.slot-- {
		behind -= rs.at(p.slot).len()
	}
	return p, rs.at(p.slot).len() - behind
}

// counted notes that a run has gained so many items and bytes.
func (d *deque) counted(p place, rec *record, items, bytes int) {
	rec[recordCount] += uint32(items)
	d.chapters[p.chapter].count += items
	d.count += items
	d.runBytes += bytes
}

// addRun gives a copy of a run of count items a block, and a record that comes before the one at p.
func (d *deque) addRun(p place, r run, count int) {
	block := d.Alloc(len(r))
	copy(d.Bytes(block), r)
	if len(d.chapters) == 0 {
		d.addChapter(0, nil)
	}
	d.Splice(d.chapters[p.chapter].block, p.slot*recordBytes, 0, recordBytes)
	rs := d.records(p.chapter)
	*rs.at(p.slot) = record{recordBlock: uint32(block), recordEnd: uint32(len(r))}
	d.counted(p, rs.at(p.slot), count, len(r))
	if rs.len() > chapterRecords {
		const kept = chapterRecords / 2 * recordBytes
		block := d.chapters[p.chapter].block
		d.addChapter(p.chapter+1, d.Bytes(block)[kept:])
		d.Resize(block, kept)
		d.chapters[p.chapter].count -= d.chapters[p.chapter+1].count
	}
}

func (d *deque) addChapter(i int, recordData []byte) {
	if n := len(d.chapters); n == cap(d.chapters) {
		d.setChapterRoom(chapterRoom(n))
	}
	d.chapters = slices.Insert(d.chapters, i, chapter{block: d.Alloc(len(recordData))})
	copy(d.Bytes(d.chapters[i].block), recordData)
	for slot := range len(recordData) / recordBytes {
		d.chapters[i].count += d.record(place{i, slot}).len()
	}
}

func chapterRoom(chapters int) int { return chapters + chapters/8 + 1 }

func (d *deque) setChapterRoom(n int) {
	d.Charge((n - cap(d.chapters)) * chapterBytes)
	d.chapters = append(make([]chapter, 0, n), d.chapters...)
}

// dropRun frees a run, but not its items' own blocks.
func (d *deque) dropRun(p place) {
	rs := d.records(p.chapter)
	rec := rs.at(p.slot)
	d.counted(p, rec, -rec.len(), -rec.size())
	d.Free(rec.block())
	if rec.cold() {
		d.forgetCold(rec)
	}
	if rs.len() > 1 {
		d.Splice(d.chapters[p.chapter].block, p.slot*recordBytes, recordBytes, 0)
		return
	}
	d.Free(d.chapters[p.chapter].block)
	d.chapters = slices.Delete(d.chapters, p.chapter, p.chapter+1)
	if len(d.chapters) < cap(d.chapters)/2 {
		d.setChapterRoom(chapterRoom(len(d.chapters)))
	}
}

// chapterGrowth returns the most that the records of n more runs add, if they are next to each other.
func (d *deque) chapterGrowth(n int) int {
	held := min(d.count, chapterRecords) * recordBytes
	added := 1 + n/(chapterRecords/2)
	growth := store.BlocksSize(added+1, held+n*recordBytes) - held
	if chapters := len(d.chapters) + added; chapters > cap(d.chapters) {
		growth += (chapterRoom(chapters) - cap(d.chapters)) * chapterBytes
	}
	return growth
}
