package list

import "ebb/keyspace/internal/store"

// A deque is the spine of a large list. None of its runs is empty.
type deque struct {
	store.Blocks
	segments []segment
	count    int
	runBytes int
	outside  int // items that have a block of their own
	limits   Limits

	compressedRuns   int
	scratch, decoded store.Block // scratch holds the run of the block decoded
}

const dequeBytes = 112

func newDeque(s *store.Store, limits Limits) *deque {
	d := &deque{Blocks: s.NewBlocks(), limits: limits}
	d.Charge(dequeBytes)
	return d
}

func (d *deque) run(rec *record) run {
	if rec.compressed() {
		return d.decode(rec)
	}
	return d.Bytes(rec.block())[rec.start():rec.end()]
}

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
	return items <= d.limits.items() && bytes <= d.limits.bytes()
}

// minTextItems is the length from which a list packs text. Shorter lists are mostly read in ranges, again and again,
// and would pay for unpacking each time. Longer ones are mostly queues and logs.
const minTextItems = 1024

// chooseForm settles how an item is to be stored.
func (d *deque) chooseForm(x *encoded) {
	if d.count < minTextItems {
		return
	}
	x.packText()
	if x.textCode != codeNone {
		x.code = x.textCode
	}
}

func (d *deque) push(end End, x *encoded) {
	d.chooseForm(x)
	span := x.span()
	p, rec := d.openEnd(end, span)
	if d.room(rec, end) < span {
		spare, other := min(spareBytes(d.runBytes), d.limits.bytes()-rec.size()-span), 0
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
	d.addCounts(p, rec, 1, span)
}

// openEnd returns a run at one end that may grow by an item: a new one if need be.
func (d *deque) openEnd(end End, span int) (p place, rec *record) {
	if d.count > 0 {
		p, rec = d.edge(end)
		if !rec.compressed() && d.fits(rec.len()+1, rec.size()+span) {
			return p, rec
		}
		if !rec.compressed() {
			d.setRoom(rec, 0, 0)
		}
		if end == Back {
			p.slot++
		}
	}
	d.addRun(p, run{0}, 0)
	p, rec = d.edge(end)
	if inner, found := d.inward(p, end, d.limits.CompressDepth); found {
		d.compressIfInner(inner)
	}
	return p, rec
}

func (d *deque) drop(end End, n int) {
	for n > 0 {
		p, rec := d.edge(end)
		if n >= rec.len() {
			n -= rec.len()
			if d.outside > 0 {
				r := d.run(rec)
				d.freeOutside(r, r.first(), r.last())
			}
			d.dropRun(p)
			continue
		}
		r := d.run(rec)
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
		d.addCounts(p, rec, -n, rec.size()-len(r))
		if slack := len(d.Bytes(rec.block())) - rec.size(); rec.compressed() {
			d.noteLinks(rec)
			if slack >= 0 {
				d.decompress(rec)
			}
		} else if slack > 2*spareBytes(d.runBytes) {
			d.setRoom(rec, 0, 0)
		}
		return
	}
}

// appendRun adds a copy of a run of src at the back.
func (d *deque) appendRun(src *deque, from *record) {
	var p place
	if d.count > 0 {
		p, _ = d.edge(Back)
		p.slot++
	}
	d.addRun(p, src.run(from), from.len())
	_, rec := d.edge(Back)
	r := d.run(rec)
	for g := r.first(); d.outside < src.outside && g.after != codeNone; g = r.next(g) {
		if g.after == codeOutside {
			r.setBlock(g, d.putOutside(src.Bytes(r.block(g))))
		}
	}
	if from.compressed() {
		d.compress(rec)
	}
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
	limit := d.limits.bytes()
	runs := 1 + a.spans/(limit-maxSpan) + a.items/d.limits.items()
	spare := min(limit, spareBytes(d.runBytes+a.spans+runs))
	// The run that is added to may move up a size class.
	held := min(limit, d.runBytes)
	growth := store.BlocksSize(runs+1, held+a.spans+runs+spare) - held
	if d.limits.CompressDepth > 0 {
		growth += store.BlockSize(limit) // the first compressed run brings the scratch block, or one is decompressed
	}
	return growth + store.BlocksSize(a.outside, a.outsideBytes) + d.segmentGrowth(runs)
}
