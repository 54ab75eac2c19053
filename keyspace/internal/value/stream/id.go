package stream

import (
	"encoding/binary"
	"math"
	"strconv"
)

// An ID names an entry. No entry has the zero ID.
type ID struct{ Ms, Seq uint64 }

// MaxID is the greatest ID.
var MaxID = ID{math.MaxUint64, math.MaxUint64}

// MaxIDText is the length of MaxID as text.
const MaxIDText = 41

// Less reports whether id comes before other.
func (id ID) Less(other ID) bool { return id.Ms < other.Ms || id.Ms == other.Ms && id.Seq < other.Seq }

// Next returns the ID after id, if there is one.
func (id ID) Next() (ID, bool) {
	if id.Seq == math.MaxUint64 {
		return ID{id.Ms + 1, 0}, id != MaxID
	}
	return ID{id.Ms, id.Seq + 1}, true
}

// Previous returns the ID before id, if there is one.
func (id ID) Previous() (ID, bool) {
	if id.Seq == 0 {
		return ID{id.Ms - 1, math.MaxUint64}, id != ID{}
	}
	return ID{id.Ms, id.Seq - 1}, true
}

// Append appends the ID as clients see it.
func (id ID) Append(dst []byte) []byte {
	return strconv.AppendUint(append(strconv.AppendUint(dst, id.Ms, 10), '-'), id.Seq, 10)
}

const keyBytes = 16

// key returns the ID in a form whose byte order is its order.
func (id ID) key() []byte {
	key := make([]byte, keyBytes)
	binary.BigEndian.PutUint64(key, id.Ms)
	binary.BigEndian.PutUint64(key[8:], id.Seq)
	return key
}

func parseKey(key []byte) ID {
	return ID{binary.BigEndian.Uint64(key), binary.BigEndian.Uint64(key[8:])}
}
