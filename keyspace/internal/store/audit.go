package store

import "fmt"

// poison makes a use after free show. Only the start of a large slot is worth the time.
func poison(b []byte) {
	for i := range b[:min(len(b), smallPageBytes)] {
		b[i] = 0xdb
	}
}

// Audit walks every page, table and spine, and returns an error if they disagree with each other or with the
// accounts. Every draft must be held. It takes time in proportion to the data.
func (s *Store) Audit() error {
	var inPages, pageBytes int64
	for _, p := range s.pages[1:s.pageCount] {
		inPages += int64(p.live) * int64(p.slotBytes)
		pageBytes += int64(max(1, sizeClasses[p.class].slots)) * int64(p.slotBytes)
	}
	var reached auditTotals
	for _, t := range s.tables {
		if t == nil {
			continue
		}
		if err := reached.addTable(t); err != nil {
			return err
		}
	}
	for ref := range s.heldByRef(func(ref Ref) bool { return s.header(ref).table == draftTable }) {
		if err := reached.addEntry(s, ref); err != nil {
			return err
		}
	}
	for _, b := range s.garbage {
		if err := reached.addBlocks(b); err != nil {
			return err
		}
	}
	counted := auditTotals{s.slotBytes, s.spineBytes, s.indexBytes, s.handles.live}
	if reached != counted || inPages != s.slotBytes || pageBytes != s.pageBytes {
		return fmt.Errorf("store: counted %+v in %d bytes of pages, but reached %+v and found %d live bytes in %d",
			counted, s.pageBytes, reached, inPages, pageBytes)
	}
	return nil
}

type auditTotals struct {
	slots, spines, index int64
	handles              int
}

func (a *auditTotals) addTable(t *Table) error {
	s, entries := t.store, 0
	a.index += int64(t.main.n+t.overflow.n) * int64(bucketBytes)
	for i := range t.main.n + t.overflow.n {
		b := t.anyBucket(i)
		for _, ref := range b.refs[:b.len()] {
			h := s.header(ref)
			if h.table != t.number || t.Find(h.key(), s.Hash(h.key())) != ref {
				return fmt.Errorf("store: entry %q is in the wrong place", h.key())
			}
			entries++
			if err := a.addEntry(s, ref); err != nil {
				return err
			}
		}
	}
	if entries != t.count {
		return fmt.Errorf("store: table %d counts %d entries but holds %d", t.number, t.count, entries)
	}
	return nil
}

func (a *auditTotals) addEntry(s *Store, ref Ref) error {
	h := s.header(ref)
	if slotSize(h.layout().size()) != s.sizeOf(ref) {
		return fmt.Errorf("store: entry %q is in a slot of the wrong size", h.key())
	}
	a.slots += int64(s.sizeOf(ref))
	if h.flags&flagSpine == 0 {
		return nil
	}
	if err := a.addBlocks(s.spineOf(h).blocks()); err != nil {
		return fmt.Errorf("%w, in entry %q", err, h.key())
	}
	return nil
}

func (a *auditTotals) addBlocks(b *Blocks) error {
	s, total := b.store, b.charged
	for block := b.first; block != 0; block = s.handle(block).next {
		ref := s.handle(block).ref
		if head := (*blockHeader)(s.at(ref)); head.kind != slotBlock || head.handle != block {
			return fmt.Errorf("store: block %d does not know its handle", block)
		}
		a.handles++
		a.slots += int64(s.sizeOf(ref))
		total += int64(s.sizeOf(ref) + handleBytes)
	}
	a.spines += b.charged
	if total != b.bytes || b.charged < 0 {
		return fmt.Errorf("store: a spine counts %d bytes (%d charged) but holds %d", b.bytes, b.charged, total)
	}
	return nil
}
