package zset

import (
	"encoding/binary"
	"reflect"
	"slices"

	"ebb/keyspace/internal/container/btree"
	"ebb/keyspace/internal/container/dict"
	"ebb/keyspace/internal/store"
)

// A digest stands for a member in the index: 4 bytes of its hash, and its last byte, which spares a scan from hashing
// most of a leaf. The index maps a digest to the leaf of each member that has it, which is nearly always one.
type digest [5]byte

const (
	lastByteAt  = 4
	handleBytes = 4
	pairBytes   = len(digest{}) + handleBytes
)

// A spine is a large set.
type spine struct {
	store.Blocks
	order btree.Tree
	index dict.Table
}

// spineBytes includes the closure by which the tree calls back.
var spineBytes = int(reflect.TypeFor[spine]().Size()) + 16

func newSpine(s *store.Store) *spine {
	large := &spine{Blocks: s.NewBlocks()}
	large.order, large.index = btree.NewWatched(&large.Blocks, large.moved), dict.New(&large.Blocks)
	large.Charge(spineBytes)
	return large
}

func lastByte(member []byte) byte {
	if len(member) == 0 {
		return 0
	}
	return member[len(member)-1]
}

func (l *spine) digestOf(member []byte) (d digest) {
	binary.LittleEndian.PutUint32(d[:], uint32(l.Store().Hash(member)))
	d[lastByteAt] = lastByte(member)
	return d
}

func leafIn(handles []byte) store.Block { return store.Block(binary.LittleEndian.Uint32(handles)) }

// offsetOf returns where a leaf is among handles, or -1.
func offsetOf(handles []byte, leaf store.Block) int {
	for at := 0; at < len(handles); at += handleBytes {
		if leafIn(handles[at:]) == leaf {
			return at
		}
	}
	return -1
}

// PrefetchMember implements [store.MemberPrefetcher].
func (l *spine) PrefetchMember(member []byte) store.Probe {
	if !l.index.WorthPrefetching() {
		return store.Probe{}
	}
	d := l.digestOf(member)
	return l.index.Probe(d[:])
}

// PrefetchHolder implements [store.IndirectPrefetcher].
func (l *spine) PrefetchHolder(member []byte) store.Probe {
	if !l.index.WorthPrefetching() {
		return store.Probe{}
	}
	d := l.digestOf(member)
	handles, found := l.index.Get(d[:])
	if !found {
		return store.Probe{}
	}
	return l.ProbeIn(handles)
}

func (l *spine) growth(n, itemBytes int) int {
	return l.order.Growth(n, itemBytes) + l.index.Growth(n, n*pairBytes)
}

// find returns a member's item, or nil, and the handle of its leaf in the index.
func (l *spine) find(member []byte, d *digest) (item, handle []byte) {
	handles, _ := l.index.Get(d[:])
	for ; len(handles) > 0; handles = handles[handleBytes:] {
		leaf := btree.Leaf(l.Bytes(leafIn(handles)))
		if i, _ := search(leaf, member); i >= 0 {
			return leaf.Item(i), handles[:handleBytes]
		}
	}
	return nil, nil
}

// add adds the item of a new member.
func (l *spine) add(item []byte) {
	member, _ := parseItem(item)
	leaf, d := l.order.Insert(item), l.digestOf(member)
	others, _ := l.index.Get(d[:])
	var buffer [2 * handleBytes]byte
	l.index.Set(d[:], binary.LittleEndian.AppendUint32(append(buffer[:0], others...), uint32(leaf)))
}

// replace gives a member another item. Its handle is 0 meanwhile, so that no move takes it for a neighbour's.
func (l *spine) replace(member, item []byte) {
	var buffer itemBuffer
	d := l.digestOf(member)
	old, handle := l.find(member, &d)
	clear(handle)
	l.order.Delete(append(buffer[:0], old...))
	binary.LittleEndian.PutUint32(handle, uint32(l.order.Insert(item)))
}

// unindex takes one member of a leaf out of the index.
func (l *spine) unindex(d *digest, leaf store.Block) {
	handles, _ := l.index.Get(d[:])
	if len(handles) == handleBytes {
		l.index.Delete(d[:])
		return
	}
	at := offsetOf(handles, leaf)
	l.index.Set(d[:], slices.Concat(handles[:at], handles[at+handleBytes:]))
}

// eachDigest visits the digests of a leaf's members from first up to but not including last. It loads their buckets
// a window at a time.
func (l *spine) eachDigest(items btree.Leaf, first, last int, visit func(digest)) {
	var digests [dict.Window]digest
	var keys [dict.Window][]byte
	for ; first < last; first += dict.Window {
		n := min(last-first, dict.Window)
		for i := range n {
			member, _ := parseItem(items.Item(first + i))
			digests[i] = l.digestOf(member)
			keys[i] = digests[i][:]
		}
		l.index.Prefetch(keys[:n])
		for _, d := range digests[:n] {
			visit(d)
		}
	}
}

// moved is the tree's [btree.Watcher].
func (l *spine) moved(items btree.Leaf, from, to store.Block) {
	l.eachDigest(items, 0, items.Len(), func(d digest) {
		handles, _ := l.index.Get(d[:])
		binary.LittleEndian.PutUint32(handles[offsetOf(handles, from):], uint32(to))
	})
}

// removeRange removes the members whose ranks run from first up to but not including last.
func (l *spine) removeRange(first, last int) {
	// A leaf at a time, since a merge must find all the members that it moves in the index.
	for first < last {
		leaf, i := l.order.BlockAt(first)
		items := btree.Leaf(l.Bytes(leaf))
		n := min(last-first, items.Len()-i)
		l.eachDigest(items, i, i+n, func(d digest) { l.unindex(&d, leaf) })
		l.order.DeleteRange(first, first+n)
		last -= n
	}
}

// scan visits the members of one bucket of the index, and returns the cursor of the next.
func (l *spine) scan(cursor uint64, visit func(member []byte, score float64)) uint64 {
	return l.index.Scan(cursor, func(key, handles []byte) {
		// The visitor may pause, which moves key and handles.
		var buffer [2 * handleBytes]byte
		d, leaves := digest(key), append(buffer[:0], handles...)
		for at := 0; at < len(leaves); at += handleBytes {
			if leaf := leafIn(leaves[at:]); offsetOf(leaves, leaf) == at {
				l.visitMatches(leaf, d, len(leaves)/handleBytes, visit)
			}
		}
	})
}

// visitMatches visits the members of a leaf that have a digest, of which there are at most so many.
func (l *spine) visitMatches(leaf store.Block, d digest, most int, visit func(member []byte, score float64)) {
	items := btree.Leaf(l.Bytes(leaf))
	for i, n := 0, items.Len(); i < n && most > 0; i++ {
		// The item of the empty member ends with its score.
		if d[lastByteAt] != 0 {
			i = items.IndexLastByte(i, d[lastByteAt])
			if i < 0 {
				return
			}
		}
		if member, score := parseItem(items.Item(i)); l.digestOf(member) == d {
			visit(member, score)
			items, most = l.Bytes(leaf), most-1
		}
	}
}
