package list

import (
	"encoding/binary"
	"strconv"

	"ebb/keyspace/internal/container/pack"
	"ebb/keyspace/internal/store"
)

// A code says what the body of an item is. 1 to 8 stand for an integer in so many bytes.
type code uint8

const (
	codeNone    code = 0  // there is no item: the run ends here
	codeOutside code = 9  // | block |, which holds the item
	codeFramed  code = 10 // | length: 2 bytes | item | length: 2 bytes |
	codeText    code = 11 // and on: the item as a pack.Text, of the form code-codeText

	codeShort = codeText + code(pack.TextForms) // and on: the item itself, of code-codeShort bytes

	maxShortBytes = 0xff - int(codeShort)
	// An item above maxInsideBytes has a block of its own, so it is not copied when its neighbours change.
	maxInsideBytes = 1024
	frameBytes     = 2
	handleBytes    = 4
	// maxSpan is the most that an item takes in a run.
	maxSpan = 1 + maxInsideBytes + 2*frameBytes
)

// bodyBytes returns the size of the body of an item that is not framed.
func (c code) bodyBytes() int {
	switch {
	case c >= codeShort:
		return int(c - codeShort)
	case c >= codeText:
		return pack.TextForm(c - codeText).Bytes()
	case c == codeOutside:
		return handleBytes
	default:
		return int(c)
	}
}

// An encoded is an item on its way into a run, or being searched for.
type encoded struct {
	item   []byte
	number int64
	code   code
	// text is the item's body under textCode, if that is not codeNone.
	textCode code
	text     pack.Text
}

func encode(item []byte) encoded {
	if n, ok := pack.ParseInt(item); ok {
		return encoded{item: item, number: n, code: code(pack.IntWidth(n))}
	}
	switch {
	case len(item) <= maxShortBytes:
		return encoded{item: item, code: codeShort + code(len(item))}
	case len(item) <= maxInsideBytes:
		return encoded{item: item, code: codeFramed}
	default:
		return encoded{item: item, code: codeOutside}
	}
}

// packText works out the item's body as packed text, if it has one.
func (x *encoded) packText() {
	if x.code < codeShort {
		return
	}
	if form, ok := x.text.Pack(x.item); ok {
		x.textCode = codeText + code(form)
	}
}

// encodeForSearch returns an item in all the forms that it may have in a run.
func encodeForSearch(item []byte) encoded {
	x := encode(item)
	x.packText()
	return x
}

// span returns what the item adds to a run: a body and a link.
func (x *encoded) span() int {
	if x.code == codeFramed {
		return 1 + len(x.item) + 2*frameBytes
	}
	return 1 + x.code.bodyBytes()
}

// A run is a sequence of items:
//
//	| link | body | link | body | ... | link |
//
// A link is one byte: the codes of the items on its two sides, XORed. Whoever comes from one side knows that
// code and so learns the other, which makes one byte an item enough to walk both ways.
type run []byte

// A gap is a position between two items of a run.
type gap struct {
	at            int // the offset of its link
	before, after code
}

func (r run) first() gap { return gap{0, codeNone, code(r[0])} }
func (r run) last() gap  { return gap{len(r) - 1, code(r[len(r)-1]), codeNone} }

func (r run) next(g gap) gap {
	at := g.at + 1 + g.after.bodyBytes()
	if g.after == codeFramed {
		at = g.at + 1 + 2*frameBytes + int(binary.LittleEndian.Uint16(r[g.at+1:]))
	}
	return gap{at, g.after, code(r[at]) ^ g.after}
}

func (r run) previous(g gap) gap {
	at := g.at - 1 - g.before.bodyBytes()
	if g.before == codeFramed {
		at = g.at - 1 - 2*frameBytes - int(binary.LittleEndian.Uint16(r[g.at-frameBytes:]))
	}
	return gap{at, code(r[at]) ^ g.before, g.before}
}

// seek returns the gap after i of the run's count items, from whichever end is nearer.
func (r run) seek(i, count int) gap {
	if i <= count/2 {
		g := r.first()
		for range i {
			g = r.next(g)
		}
		return g
	}
	g := r.last()
	for range count - i {
		g = r.previous(g)
	}
	return g
}

func (r run) link(at int, before, after code) { r[at] = byte(before ^ after) }

// block returns the block of the item after g, whose code is codeOutside.
func (r run) block(g gap) store.Block { return store.Block(binary.LittleEndian.Uint32(r[g.at+1:])) }

func (r run) setBlock(g gap, block store.Block) {
	binary.LittleEndian.PutUint32(r[g.at+1:], uint32(block))
}

// put writes an item at a gap, where the run has been opened by the item's span.
func (r run) put(g gap, x *encoded, d *deque) {
	end := g.at + x.span()
	r.link(g.at, g.before, x.code)
	r.link(end, x.code, g.after)
	switch body := r[g.at+1 : end]; {
	case x.code >= codeShort:
		copy(body, x.item)
	case x.code >= codeText:
		copy(body, x.text[:])
	case x.code == codeFramed:
		binary.LittleEndian.PutUint16(body, uint16(len(x.item)))
		copy(body[frameBytes:], x.item)
		copy(body[len(body)-frameBytes:], body[:frameBytes])
	case x.code == codeOutside:
		r.setBlock(g, d.putOutside(x.item))
	default:
		pack.PutInt(body, x.number)
	}
}

// item returns the item between g and the next link, which is at end.
func (r run) item(g gap, end int, d *deque, buffer *pack.Text) []byte {
	switch body := r[g.at+1 : end]; {
	case g.after >= codeShort:
		return body
	case g.after >= codeText:
		return buffer.Unpack(pack.TextForm(g.after-codeText), body)
	case g.after == codeFramed:
		return body[frameBytes : len(body)-frameBytes]
	case g.after == codeOutside:
		return d.Bytes(r.block(g))
	default:
		return strconv.AppendInt(buffer[:0], pack.Int(body), 10)
	}
}

// holds reports whether x is the item between g and the next link, which is at end.
func (r run) holds(g gap, end int, d *deque, x *encoded) bool {
	if g.after != x.code {
		return g.after == x.textCode && string(r[g.at+1:end]) == string(x.text[:end-g.at-1])
	}
	if x.code < codeOutside {
		return pack.Int(r[g.at+1:end]) == x.number
	}
	return string(r.item(g, end, d, nil)) == string(x.item)
}

// without closes up a run over the first limit copies of x from one end. It returns what is left and how many went.
func (r run) without(x *encoded, from End, limit int, d *deque) (left run, removed int) {
	found := 0
	for g := r.first(); g.after != codeNone; {
		next := r.next(g)
		if r.holds(g, next.at, d, x) {
			found++
		}
		g = next
	}
	if found == 0 {
		return r, 0
	}
	spared := 0
	if from == Back {
		spared = max(0, found-limit)
	}
	kept, last := 0, codeNone
	for g := r.first(); g.after != codeNone; {
		next := r.next(g)
		match := removed < limit && r.holds(g, next.at, d, x)
		if match && spared == 0 {
			d.freeOutside(r, g, next)
			removed++
		} else {
			if match {
				spared--
			}
			r.link(kept, last, g.after)
			kept, last = kept+1+copy(r[kept+1:], r[g.at+1:next.at]), g.after
		}
		g = next
	}
	r.link(kept, last, codeNone)
	return r[:kept+1], removed
}
