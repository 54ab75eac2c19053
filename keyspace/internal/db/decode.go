package db

import (
	"ebb/keyspace/internal/compress"
	"ebb/keyspace/internal/store"
)

// A compressed string is decoded when a command first asks its entry for the bytes, so commands that do not look at the
// value pay nothing. The original is appended to the Op's buffer. When that is full the Op takes a new one and leaves
// the old to the garbage collector. So a slice stays good until the Op ends, and yet a command that goes through any
// number of keys holds only one buffer.

const (
	// The decode buffer holds two of the longest values, and in a large cache a pipeline's worth of short ones.
	roomyBufferBytes = 64 << 10
	roomyBufferShare = 512
)

// decodeBuffers are sized when a value is compressed, so that a read need not make room.
type decodeBuffers struct {
	spare    []byte // for an Op; nil while one has it
	unpinned []byte // for entries that no command has pinned
	size     int    // of spare
	serial   uint64 // of the newest opBuffer
}

// An opBuffer holds the originals that an Op has asked for.
type opBuffer struct {
	bytes   []byte
	serial  uint64 // 0 if the Op has no buffer
	spare   []byte // the Data's buffer, if the Op has borrowed it
	charged int64  // for a buffer of its own
}

// An original is a pinned key's decoded value, if the Op still has the buffer with that serial.
type original struct {
	from, to int32
	serial   uint64
}

func (b *decodeBuffers) bytes() int64 { return int64(b.size + cap(b.unpinned)) }

// sizesFor returns the sizes of the two buffers once they serve a value that needs so much room to be decoded.
func (b *decodeBuffers) sizesFor(room int, limit int64) (spare, unpinned int) {
	if room <= cap(b.unpinned) {
		return b.size, cap(b.unpinned)
	}
	room += room / 4
	return max(2*room, int(min(roomyBufferBytes, limit/roomyBufferShare))), room
}

func (b *decodeBuffers) resize(spare, unpinned int) {
	if unpinned != cap(b.unpinned) {
		b.spare, b.size, b.unpinned = make([]byte, 0, spare), spare, make([]byte, 0, unpinned)
	}
}

// decoder is the Data as the store sees it.
type decoder Data

func (*decoder) OriginalLen(stored []byte) int { return compress.Length(stored) }
func (d *decoder) Release(stored []byte)       { d.compression.codec.Release(stored) }

// Original of an entry that no command has pinned is good until the next such call.
func (d *decoder) Original(e *store.Entry) []byte {
	keys := (*Data)(d).keySetOf(e.Table())
	for _, op := range d.ops {
		if p := op.findPin(keys, e.Hash()); p != nil && &p.entry == e {
			return op.original(p)
		}
	}
	return d.compression.codec.Decode(d.compression.buffers.unpinned, e.Stored())
}

func (op *Op) original(p *pin) []byte {
	b, o := &op.decoded, &p.original
	if o.serial == 0 || o.serial != b.serial {
		stored := p.entry.Stored()
		if room := compress.DecodeRoom(stored); room > cap(b.bytes)-len(b.bytes) {
			op.takeBuffer(room)
		}
		from := len(b.bytes)
		b.bytes = op.data.appendOriginal(b.bytes, p, stored)
		*o = original{int32(from), int32(len(b.bytes)), b.serial}
	}
	return b.bytes[o.from:o.to:o.to]
}

func (op *Op) takeBuffer(room int) {
	b, shared := &op.decoded, &op.data.compression.buffers
	shared.serial++
	b.serial = shared.serial
	if b.bytes == nil && shared.spare != nil {
		b.bytes, b.spare, shared.spare = shared.spare, shared.spare, nil
		return
	}
	b.bytes = make([]byte, 0, max(room, shared.size))
	op.data.Charge(Scratch, int64(cap(b.bytes))-b.charged)
	b.charged = int64(cap(b.bytes))
}

func (op *Op) dropOriginals() {
	b, shared := &op.decoded, &op.data.compression.buffers
	if b.spare != nil && cap(b.spare) == shared.size {
		shared.spare = b.spare
	}
	if store.Checked {
		clear(b.bytes)
	}
	op.data.Charge(Scratch, -b.charged)
	*b = opBuffer{}
}

// decompress stores a pinned string plain again, for a command that may edit it in place. It reserves first.
func (op *Op) decompress(p *pin) error {
	d, e := op.data, &p.entry
	growth := e.Growth(e.Len())
	if err := op.reserve(growth, 0, 0); err != nil {
		return err
	}
	value := e.Bytes()
	copy(e.Reset(store.String, len(value)), value)
	d.resized(e)
	d.compression.decompressed(growth)
	return nil
}
