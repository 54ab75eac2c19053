package db

import (
	"slices"

	"ebb/keyspace/internal/advisor"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/store/scratch"
)

// An Op is the state of one command: the keys that it has pinned, its drafts, and how the limit treats it.
// After End it can serve the next command.
type Op struct {
	data *Data
	dbs  []DB
	mode Mode

	pins      []*pin // the ones past its length are spare
	pinIndex  map[pinKey]*pin
	drafts    []*store.Entry
	patterns  []pinnedPattern
	glanced   store.Entry
	listing   *Listing
	release   func() // of Hold
	heapBytes int64  // that ReserveHeap has charged
	promise   promise
	probing   bool     // reserve is only being asked
	prepaid   bool     // see DB.Prepay
	rewound   []pinKey // the keys that it had accessed before Rewind
	refused   int      // the bytes of the last reservation that the limit refused
	// NoTouch keeps the gates from telling the policy of accesses.
	NoTouch bool
	// Loading has strings compressed as they are written, if compression is on.
	Loading bool
	decoded opBuffer

	scratch     *scratch.Space // nil until a command asks for it
	usesScratch bool

	written bool // since the limit was last enforced
	movable int  // bytes that resizing the written keys may copy to new slots
	sampled bool // it has looked up one of the advisor's keys

	hintKey  []byte
	hintHash uint64
}

// A DB is a database as one command sees it. It has the gates.
type DB struct {
	*Database
	op *Op
}

// A pin is a key that a command has looked up, present or not.
type pin struct {
	entry    store.Entry // Ref is 0 while the key is absent
	keys     *keySet
	hash     uint64
	original original
	use      advisor.Use
	replaced bool // it has been given a whole new value
	accessed bool
	reserved bool // PutStrings has counted it
	hidden   bool // the key is due, and reads as absent though it is still there
}

type pinKey struct {
	keys *keySet
	hash uint64
}

const (
	// Up to scannedPins are searched one by one, and more through a map.
	scannedPins = 32
	keptPins    = 1024
)

// NewOp returns an Op in the mode Strict. Close it when it is no longer needed.
func (d *Data) NewOp() *Op {
	op := &Op{data: d, dbs: make([]DB, len(d.databases))}
	for i := range op.dbs {
		op.dbs[i] = DB{&d.databases[i], op}
	}
	d.ops = append(d.ops, op)
	return op
}

// Close ends the Op for good.
func (op *Op) Close() {
	op.End()
	if op.release != nil {
		op.release()
	}
	op.data.ops = slices.DeleteFunc(op.data.ops, func(other *Op) bool { return other == op })
}

// DB returns database i, or nil if there is none.
func (op *Op) DB(i int) *DB {
	if i < 0 || i >= len(op.dbs) {
		return nil
	}
	return &op.dbs[i]
}

// Op returns the command that db belongs to.
func (db *DB) Op() *Op { return db.op }

// SetMode sets the mode for the commands that follow.
func (op *Op) SetMode(mode Mode) { op.mode = mode }

// Mode returns the present mode.
func (op *Op) Mode() Mode { return op.mode }

// Hint gives the hash of a key that the command is about to look up, by this very slice.
func (op *Op) Hint(key []byte, hash uint64) { op.hintKey, op.hintHash = key, hash }

func (op *Op) hash(key []byte) uint64 {
	if len(key) == len(op.hintKey) && len(key) > 0 && &key[0] == &op.hintKey[0] {
		return op.hintHash
	}
	return op.data.store.Hash(key)
}

func (op *Op) findPin(keys *keySet, hash uint64) *pin {
	if len(op.pins) > scannedPins {
		return op.pinIndex[pinKey{keys, hash}]
	}
	for _, p := range op.pins {
		if p.hash == hash && p.keys == keys {
			return p
		}
	}
	return nil
}

func (op *Op) addPin(keys *keySet, hash uint64) *pin {
	n := len(op.pins)
	if n == cap(op.pins) {
		op.growPins()
	}
	op.pins = op.pins[:n+1]
	added := op.pins[n]
	*added = pin{keys: keys, hash: hash}
	if n >= scannedPins {
		op.indexPins()
	}
	return added
}

func (op *Op) growPins() {
	spare := make([]pin, max(scannedPins, len(op.pins)))
	all := append(make([]*pin, 0, len(op.pins)+len(spare)), op.pins...)
	for i := range spare {
		all = append(all, &spare[i])
	}
	op.pins = all[:len(op.pins)]
}

// indexPins adds the newest pin to the map, or all of them when the map first takes over.
func (op *Op) indexPins() {
	from := len(op.pins) - 1
	if from == scannedPins {
		from = 0
		if op.pinIndex == nil {
			op.pinIndex = map[pinKey]*pin{}
		}
		clear(op.pinIndex)
	}
	for _, p := range op.pins[from:] {
		op.pinIndex[pinKey{p.keys, p.hash}] = p
	}
}

// isPinned reports whether any command is using an entry, which then may not be removed or moved.
func (d *Data) isPinned(ref store.Ref) bool {
	for _, op := range d.ops {
		if op.hasPinned(ref) {
			return true
		}
	}
	return false
}

func (op *Op) hasPinned(ref store.Ref) bool {
	if len(op.patterns) > 0 && op.hasPattern(ref) {
		return true
	}
	if d := op.data; len(op.pins) > scannedPins {
		return op.findPin(d.keySetOf(d.store.TableOf(ref)), d.store.Hash(d.store.Key(ref))) != nil
	}
	for _, p := range op.pins {
		if p.entry.Ref() == ref {
			return true
		}
	}
	return false
}

// End ends a command. Every entry and slice that it was given dies here, and its scratch space is freed.
func (op *Op) End() {
	op.Unpin()
	if op.usesScratch {
		op.freeScratch()
	}
	if op.listing != nil {
		op.endListing()
	}
	op.patterns = op.patterns[:0]
	// A read adds memory only while a new policy is meeting the keys.
	if op.written || op.data.sweeping {
		op.endWrite()
	}
}

func (op *Op) endWrite() {
	d := op.data
	for _, draft := range op.drafts {
		if draft.Ref() != 0 {
			draft.Free()
		}
	}
	d.drafts -= len(op.drafts)
	op.drafts = op.drafts[:0]
	if op.mode < Tentative {
		op.written = false
		d.enforce()
	}
	if store.Checked {
		d.auditSometimes()
	}
}

// Unpin lets go of the keys that the command has looked up so far. Their entries die here.
func (op *Op) Unpin() {
	if op.sampled {
		op.observe()
	}
	if op.written && (op.Loading && op.data.settings.Compression || op.data.compression.forced) {
		op.compressWritten()
	}
	if op.decoded.serial != 0 {
		op.dropOriginals()
	}
	op.pins, op.hintKey, op.movable = op.pins[:0], nil, 0
	if cap(op.pins) > keptPins {
		op.pins, op.pinIndex = nil, nil
	}
}
