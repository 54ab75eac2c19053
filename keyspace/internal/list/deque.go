package list

import "ebb/keyspace/internal/store"

// A deque is the spine of a large list. None of its runs is empty.
type deque struct {
	store.Blocks
	chapters []chapter
	count    int
	runBytes int
	outside  int // items that have a block of their own
	limit    Limit
}

const dequeBytes = 96

func newDeque(s *store.Store, limit Limit) *deque {
	d := &deque{Blocks: s.NewBlocks(), limit: limit}
	d.Charge(dequeBytes)
	return d
}

func (d *deque) run(rec *record) run { return d.Bytes(rec.block())[rec.start():rec.end()] }

func (d *deque) putOutside(item []byte) store.Block {
	block := d.Alloc(len(item))
	copy(d.Bytes(block), item)
	d.outside++
	return block
}

// freeOutside frees the blocks of the items between two gaps. A packed list, whose deque is nil, has none.
func (d *deque) freeOutside(r run, from, to gap) {
	for g := from; d != nil && d.outside > 0 && g.at < to.at; g = r.next(g) {
		if g.after == codeOutside {
			d.Free(r.block(g))
			d.outside--
		}
	}
}

// spareBytes returns how much room an end keeps for pushes, in a list whose runs take so many bytes.
func spareBytes(runBytes int) int { return 32 + runBytes/16 }

// room returns the free bytes of a run's block at one end.
func (d *deque) room(rec *record, end End) int {
	if end == Front {
		return rec.start()
	}
	return len(d.Bytes(rec.block())) - rec.end()
}

// setRoom resizes a run's block to leave so many bytes free before and after the run.
func (d *deque) setRoom(rec *record, front, back int) {
	start, size := rec.start(), rec.size()
	if front < start {
		copy(d.Bytes(rec.block())[front:], d.run(rec))
	}
	data := d.Resize(rec.block(), front+size+back)
	if front > start {
		copy(data[front:], data[start:start+size])
	}
	rec.setExtent(front, front+size)
}

func (d *deque) fits(items, bytes int) bool {
	return items <= d.limit.items() && bytes <= d.limit.bytes()
}

func (d *deque) push(end End, x *encoded) {
	span := x.span()
	p, rec := d.openEnd(end, span)
	if d.room(rec, end) < span {
		spare, other := min(spareBytes(d.runBytes), d.limit.bytes()-rec.size()-span), 0
		if rec.len() == d.count {
			// The only run is both ends, and pushes may alternate between them.
			other = spare / 4
		}
		if end == Front {
			d.setRoom(rec, span+spare-other, other)
		} else {
			d.setRoom(rec, other, span+spare-other)
		}
	}
	data := d.Bytes(rec.block())
	r := run(data[rec.start():rec.end()])
	var g gap
	if end == Front {
		g = r.first()
		rec.setExtent(rec.start()-span, rec.end())
	} else {
		g = r.last()
		rec.setExtent(rec.start(), rec.end()+span)
	}
	run(data[rec.start():]).put(g, x, d)
	d.counted(p, rec, 1, span)
}

// openEnd returns a run at one end that may grow by an item: a new one if need be.
func (d *deque) openEnd(end End, span int) (p place, rec *record) {
	if d.count > 0 {
		if p, rec = d.edge(end); d.fits(rec.len()+1, rec.size()+span) {
			return p, rec
		}
		d.setRoom(rec, 0, 0)
		if end == Back {
			p.slot++
		}
	}
	d.addRun(p, run{0}, 0)
	return d.edge(end)
}

func (d *deque) drop(end End, n int) {
	for n > 0 {
		p, rec := d.edge(end)
		r := d.run(rec)
		if n >= rec.len() {
			n -= rec.len()
			d.freeOutside(r, r.first(), r.last())
			d.dropRun(p)
			continue
		}
		if end == Front {
			g := r.seek(n, rec.len())
			d.freeOutside(r, r.first(), g)
			r.link(g.at, codeNone, g.after)
			rec.setExtent(rec.start()+g.at, rec.end())
		} else {
			g := r.seek(rec.len()-n, rec.len())
			d.freeOutside(r, g, r.last())
			r.link(g.at, g.before, codeNone)
			rec.setExtent(rec.start(), rec.start()+g.at+1)
		}
		d.counted(p, rec, -n, rec.size()-len(r))
		if len(d.Bytes(rec.block()))-rec.size() > 2*spareBytes(d.runBytes) {
			d.setRoom(rec, 0, 0)
		}
		return
	}
}

// replace puts x in place of n items, 0 or 1, at an index.
func (d *deque) replace(index, n int, x *encoded) {
	p, before := d.locate(index)
	rec := d.record(p)
	r := d.run(rec)
	from := r.seek(before, rec.len())
	to := from
	if n > 0 {
		to = r.next(from)
		d.freeOutside(r, from, to)
	}
	added := x.span() - (to.at - from.at)
	if added != 0 {
		d.setRoom(rec, 0, 0)
		d.Splice(rec.block(), from.at, to.at-from.at, x.span())
		rec.setExtent(0, len(r)+added)
	}
	d.run(rec).put(gap{from.at, from.before, to.after}, x, d)
	d.counted(p, rec, 1-n, added)
	if !d.fits(rec.len(), rec.size()) {
		d.split(p, rec)
	}
}

// split cuts a run of several items in the middle.
func (d *deque) split(p place, rec *record) {
	r, count := d.run(rec), rec.len()
	g, kept := r.next(r.first()), 1
	for ; g.at < len(r)/2 && kept < count-1; kept++ {
		g = r.next(g)
	}
	rec.setExtent(rec.start(), rec.start()+g.at+1)
	d.counted(p, rec, kept-count, rec.size()-len(r))
	r.link(g.at, codeNone, g.after)
	d.addRun(place{p.chapter, p.slot + 1}, r[g.at:], count-kept)
	r.link(g.at, g.before, codeNone)
	if p.slot >= d.records(p.chapter).len() { // the chapter was split too
		p = place{p.chapter + 1, p.slot - d.records(p.chapter).len()}
	}
	d.setRoom(d.record(p), 0, 0)
}

func (d *deque) remove(x *encoded, from End, limit int) (removed int) {
	if d.count == 0 {
		return 0
	}
	start, _ := d.edge(from)
	p := start
	for unseen := d.count; ; {
		rec := d.record(p)
		unseen -= rec.len()
		r := d.run(rec)
		if left, n := r.without(x, from, limit-removed, d); n > 0 {
			removed += n
			rec.setExtent(rec.start(), rec.start()+len(left))
			d.counted(p, rec, -n, len(left)-len(r))
			d.setRoom(rec, 0, 0)
		}
		if unseen == 0 || removed == limit {
			break
		}
		if from == Front {
			p = d.after(p)
		} else {
			p = d.before(p)
		}
	}
	for chapter := max(start.chapter, p.chapter); removed > 0 && chapter >= min(start.chapter, p.chapter); chapter-- {
		d.tidy(chapter)
	}
	return removed
}

// tidy drops the empty runs of a chapter, and joins neighbours that have become small.
func (d *deque) tidy(chapter int) {
	for slot := d.records(chapter).len() - 1; slot >= 0; slot-- {
		p := place{chapter, slot}
		if rec := d.record(p); rec.len() == 0 || slot > 0 && d.join(place{chapter, slot - 1}, rec) {
			d.dropRun(p)
		}
	}
}

// join appends the items of the next run to the run at p, if that leaves it half empty and takes no memory.
func (d *deque) join(p place, next *record) bool {
	rec := d.record(p)
	last := rec.size() - 1
	size := last + next.size()
	if !d.fits(2*(rec.len()+next.len()), 2*size) || !store.JoinFits(rec.size(), next.size(), size) {
		return false
	}
	d.setRoom(rec, 0, size-rec.size())
	rec.setExtent(0, size)
	r := d.run(rec)
	link := r[last]
	copy(r[last:], d.run(next))
	r[last] ^= link
	d.counted(p, rec, next.len(), next.size()-1)
	return true
}

func (d *deque) clone() *deque {
	c := newDeque(d.Store(), d.limit)
	for chapter := range d.chapters {
		for rs, slot := d.records(chapter), 0; slot < rs.len(); slot++ {
			var p place
			if c.count > 0 {
				p, _ = c.edge(Back)
				p.slot++
			}
			c.addRun(p, d.run(rs.at(slot)), rs.at(slot).len())
			_, rec := c.edge(Back)
			r := c.run(rec)
			for g := r.first(); c.outside < d.outside && g.after != codeNone; g = r.next(g) {
				if g.after == codeOutside {
					r.setBlock(g, c.putOutside(d.Bytes(r.block(g))))
				}
			}
		}
	}
	return c
}

// An addition sums up items that are about to be added.
type addition struct {
	items, spans          int
	outside, outsideBytes int
}

func (a *addition) include(length int) {
	a.items++
	switch {
	case length <= maxShortBytes:
		a.spans += 1 + length
	case length <= maxInsideBytes:
		a.spans += 1 + length + 2*frameBytes
	default:
		a.spans += 1 + handleBytes
		a.outside, a.outsideBytes = a.outside+1, a.outsideBytes+length
	}
}

// growth returns the most that an addition in one place adds to the store's accounts.
func (d *deque) growth(a addition) int {
	limit := d.limit.bytes()
	runs := 1 + a.spans/(limit-maxSpan) + a.items/d.limit.items()
	spare := min(limit, spareBytes(d.runBytes+a.spans+runs))
	// The run that is added to may move up a size class.
	held := min(limit, d.runBytes)
	return store.BlocksSize(runs+1, held+a.spans+runs+spare) - held +
		store.BlocksSize(a.outside, a.outsideBytes) + d.chapterGrowth(runs)
}
