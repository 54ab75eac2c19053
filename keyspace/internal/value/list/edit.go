package list

import "ebb/keyspace/internal/store"

// replace puts x in place of n items, 0 or 1, at an index.
func (d *deque) replace(index, n int, x *encoded) {
	d.chooseForm(x)
	p, before := d.locate(index)
	rec := d.record(p)
	d.decompress(rec)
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
	d.addCounts(p, rec, 1-n, added)
	if !d.fits(rec.len(), rec.size()) {
		p = d.split(p, rec)
		d.compressIfInner(d.after(p))
	}
	d.compressIfInner(p)
}

// split cuts a run of several items in the middle, and returns where the first half is.
func (d *deque) split(p place, rec *record) place {
	r, count := d.run(rec), rec.len()
	g, kept := r.next(r.first()), 1
	for ; g.at < len(r)/2 && kept < count-1; kept++ {
		g = r.next(g)
	}
	rec.setExtent(rec.start(), rec.start()+g.at+1)
	d.addCounts(p, rec, kept-count, rec.size()-len(r))
	r.link(g.at, codeNone, g.after)
	d.addRun(place{p.segment, p.slot + 1}, r[g.at:], count-kept)
	r.link(g.at, g.before, codeNone)
	if p.slot >= d.records(p.segment).len() { // the segment was split too
		p = place{p.segment + 1, p.slot - d.records(p.segment).len()}
	}
	d.setRoom(d.record(p), 0, 0)
	return p
}

func (d *deque) remove(x *encoded, from End, limit int, pause func()) (removed int) {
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
			d.addCounts(p, rec, -n, len(left)-len(r))
			if rec.compressed() {
				d.noteLinks(rec)
				d.decompress(rec)
				d.compress(rec)
			} else {
				d.setRoom(rec, 0, 0)
			}
		}
		if unseen == 0 || removed == limit {
			break
		}
		if from == Front {
			p = d.after(p)
		} else {
			p = d.before(p)
		}
		pause()
	}
	for segment := max(start.segment, p.segment); removed > 0 && segment >= min(start.segment, p.segment); segment-- {
		d.mergeRuns(segment)
		pause()
	}
	return removed
}

// mergeRuns drops the empty runs of a segment, and joins neighbours that have become small.
func (d *deque) mergeRuns(segment int) {
	for slot := d.records(segment).len() - 1; slot >= 0; slot-- {
		p := place{segment, slot}
		if rec := d.record(p); rec.len() == 0 || slot > 0 && d.join(place{segment, slot - 1}, rec) {
			d.dropRun(p)
		}
	}
}

// join appends the items of the next run to the run at p, if that leaves it half empty and takes no memory.
func (d *deque) join(p place, next *record) bool {
	rec := d.record(p)
	last := rec.size() - 1
	size := last + next.size()
	if rec.compressed() || next.compressed() {
		return false
	}
	if !d.fits(2*(rec.len()+next.len()), 2*size) || !store.JoinFits(rec.size(), next.size(), size) {
		return false
	}
	d.setRoom(rec, 0, size-rec.size())
	rec.setExtent(0, size)
	r := d.run(rec)
	link := r[last]
	copy(r[last:], d.run(next))
	r[last] ^= link
	d.addCounts(p, rec, next.len(), next.size()-1)
	return true
}
