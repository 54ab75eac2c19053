package db

import (
	"ebb/keyspace/internal/advisor"
	"ebb/keyspace/internal/store"
)

// A pin is a key that the running command has looked up, present or not.
type pin struct {
	entry    store.Entry // Ref is 0 while the key is absent
	holding  *holding
	hash     uint64
	use      advisor.Use
	accessed bool
	reserved bool // PutStrings has counted it
}

type pinKey struct {
	holding *holding
	hash    uint64
}

const (
	// Up to scannedPins are searched one by one, and more through a map.
	scannedPins = 32
	keptPins    = 1024
)

// pins is the state of the running command.
type pins struct {
	pinned   []*pin // the ones past its length are spare
	pinIndex map[pinKey]*pin
	drafts   []*store.Entry
	hintKey  []byte
	hintHash uint64
}

// Hint gives the hash of a key that the next command is about to look up, by this very slice.
func (d *Data) Hint(key []byte, hash uint64) { d.hintKey, d.hintHash = key, hash }

func (d *Data) hash(key []byte) uint64 {
	if len(key) == len(d.hintKey) && len(key) > 0 && &key[0] == &d.hintKey[0] {
		return d.hintHash
	}
	return d.store.Hash(key)
}

func (p *pins) findPin(h *holding, hash uint64) *pin {
	if len(p.pinned) > scannedPins {
		return p.pinIndex[pinKey{h, hash}]
	}
	for _, pin := range p.pinned {
		if pin.hash == hash && pin.holding == h {
			return pin
		}
	}
	return nil
}

func (p *pins) addPin(h *holding, hash uint64) *pin {
	n := len(p.pinned)
	if n == cap(p.pinned) {
		p.growPins()
	}
	p.pinned = p.pinned[:n+1]
	added := p.pinned[n]
	*added = pin{holding: h, hash: hash}
	if n >= scannedPins {
		p.indexPins()
	}
	return added
}

func (p *pins) growPins() {
	spare := make([]pin, max(scannedPins, len(p.pinned)))
	all := append(make([]*pin, 0, len(p.pinned)+len(spare)), p.pinned...)
	for i := range spare {
		all = append(all, &spare[i])
	}
	p.pinned = all[:len(p.pinned)]
}

// indexPins adds the newest pin to the map, or all of them when the map first takes over.
func (p *pins) indexPins() {
	from := len(p.pinned) - 1
	if from == scannedPins {
		from = 0
		if p.pinIndex == nil {
			p.pinIndex = map[pinKey]*pin{}
		}
		clear(p.pinIndex)
	}
	for _, pin := range p.pinned[from:] {
		p.pinIndex[pinKey{pin.holding, pin.hash}] = pin
	}
}

func (d *Data) isPinned(ref store.Ref) bool {
	if len(d.pinned) > scannedPins {
		return d.findPin(d.holdingOf(d.store.TableOf(ref)), d.store.Hash(d.store.Key(ref))) != nil
	}
	for _, pin := range d.pinned {
		if pin.entry.Ref() == ref {
			return true
		}
	}
	return false
}

// Draft returns an empty value of a type, outside any database and not yet held to the limit. It lasts until
// the command ends, or until [DB.Install] makes it a key's value.
func (db *DB) Draft(typ store.Type) *store.Entry {
	draft := db.data.store.Draft(typ)
	db.data.drafts = append(db.data.drafts, &draft)
	db.data.written = true
	return &draft
}

// End ends a command. Every entry and slice that it was given dies here.
func (d *Data) End() {
	if d.sampled {
		d.observe()
	}
	d.pinned, d.hintKey = d.pinned[:0], nil
	if cap(d.pinned) > keptPins {
		d.pinned, d.pinIndex = nil, nil
	}
	// A read adds memory only while a new policy is meeting the keys.
	if d.written || d.sweeping {
		d.endWrite()
	}
}

func (d *Data) endWrite() {
	for _, draft := range d.drafts {
		if draft.Ref() != 0 {
			draft.Free()
		}
	}
	d.drafts = d.drafts[:0]
	if d.mode == Strict || d.mode == Lenient {
		d.written = false
		d.enforce()
	}
	if store.Checked {
		d.auditSometimes()
	}
}
