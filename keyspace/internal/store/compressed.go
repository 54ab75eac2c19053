package store

// A Decoder gives compressed values their meaning. The store only marks them.
type Decoder interface {
	// Original returns what a compressed entry's value stands for.
	Original(e *Entry) []byte
	// OriginalLen returns the length of that, from the stored bytes.
	OriginalLen(stored []byte) int
	// Release tells that a compressed value is about to be freed or overwritten.
	Release(stored []byte)
}

// SetDecoder must be called before any entry is marked as compressed.
func (s *Store) SetDecoder(d Decoder) { s.decoder = d }

// Compressed is [Entry.Compressed] for a Ref.
func (s *Store) Compressed(ref Ref) bool { return s.header(ref).flags&flagCompressed != 0 }

// Compressed reports whether the packed value is compressed. It then cannot be resized or changed in place.
func (e *Entry) Compressed() bool { return e.head.flags&flagCompressed != 0 }

// Compress replaces the value by a compressed one. Reset and Overwrite end that, and TakeValue moves it.
func (e *Entry) Compress(stored []byte) {
	copy(e.Reset(e.Type(), len(stored)), stored)
	e.head.flags |= flagCompressed
}

// Stored returns the packed value as it lies in the entry, compressed or not.
func (e *Entry) Stored() []byte { return e.head.value() }

// Len returns the length of [Entry.Bytes], without decoding.
func (e *Entry) Len() int {
	if e.Compressed() {
		return e.store.decoder.OriginalLen(e.Stored())
	}
	return e.head.layout().valueLen
}

// dropValue lets go of what the value holds outside the entry: a spine, or a share in a dictionary.
func (e *Entry) dropValue() {
	if e.head.flags&(flagSpine|flagCompressed) != 0 {
		e.dropHeld()
	}
}

func (e *Entry) dropHeld() {
	if e.Compressed() {
		e.head.flags &^= flagCompressed
		e.store.decoder.Release(e.Stored())
	}
	e.dropSpine()
}
