// Package cmsgpack is Lua's cmsgpack library: MessagePack without the binary and extension types.
package cmsgpack

import (
	"encoding/binary"
	"math"

	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/number"
)

// maxPackDepth is how deep tables are followed; deeper ones are packed as nil, which also ends a cycle.
const maxPackDepth = 16

// The first bytes of values. Each sized type is followed by those of twice, four and eight times its size.
const (
	tagFixMap      = 0x80
	tagFixArray    = 0x90
	tagFixString   = 0xa0
	tagNil         = 0xc0
	tagFalse       = 0xc2
	tagTrue        = 0xc3
	tagFloat32     = 0xca
	tagFloat64     = 0xcb
	tagUint8       = 0xcc
	tagInt8        = 0xd0
	tagString8     = 0xd9
	tagArray16     = 0xdc
	tagMap16       = 0xde
	tagNegativeInt = 0xe0
)

// Library returns the table of functions.
func Library(m *lua.Machine) *lua.Table {
	library := m.Library(map[string]lua.Func{
		"pack":         pack,
		"unpack":       func(c lua.Call) int { return unpack(c, 0, 0) },
		"unpack_one":   func(c lua.Call) int { return unpack(c, 1, c.OptInt(2, 0)) },
		"unpack_limit": func(c lua.Call) int { return unpack(c, c.Int(2), c.OptInt(3, 0)) },
	})
	m.Set(library, lua.Name("_NAME"), lua.Name("cmsgpack"))
	m.Set(library, lua.Name("_VERSION"), lua.Name("lua-cmsgpack 0.4.0"))
	return library
}

type packer struct {
	lua.Call
	out lua.Buffer
}

func pack(c lua.Call) int {
	if c.Len() == 0 {
		c.BadArg(0, "MessagePack pack needs input.")
	}
	p := packer{c, c.NewBuffer()}
	for i := 1; i <= c.Len(); i++ {
		p.value(c.Arg(i), 0)
	}
	return c.Return(p.out.Finish())
}

func (p *packer) value(value lua.Value, depth int) {
	switch kind := value.Kind(); {
	case kind == lua.KindString:
		p.text(value.Text())
	case kind == lua.KindNumber:
		p.number(value.Float())
	case kind == lua.KindTable && depth < maxPackDepth:
		p.table(value.Table(), depth)
	case value == lua.True:
		p.out.AddByte(tagTrue)
	case value == lua.False:
		p.out.AddByte(tagFalse)
	default:
		p.out.AddByte(tagNil)
	}
}

func (p *packer) text(text string) {
	if len(text) < 32 {
		p.out.AddByte(tagFixString | byte(len(text)))
	} else {
		p.unsigned(tagString8, 1, uint64(len(text)))
	}
	p.out.Add(text)
}

// tagged writes a tag and the low size bytes of bits.
func (p *packer) tagged(tag byte, size int, bits uint64) {
	p.out.Commit(binary.BigEndian.AppendUint64(append(p.out.Room(9), tag), bits<<(64-8*size))[:1+size])
}

// unsigned writes n under the first tag, from the given one of the given size on, that can hold it.
func (p *packer) unsigned(tag byte, size int, n uint64) {
	for ; n>>(8*size) != 0; size *= 2 {
		tag++
	}
	p.tagged(tag, size, n)
}

func (p *packer) number(x float64) {
	n := number.Truncate(x)
	switch {
	case float64(n) != x && float64(float32(x)) == x:
		p.tagged(tagFloat32, 4, uint64(math.Float32bits(float32(x))))
	case float64(n) != x:
		p.tagged(tagFloat64, 8, math.Float64bits(x))
	case -32 <= n && n < 128:
		p.out.AddByte(byte(n))
	case n > 0:
		p.unsigned(tagUint8, 1, uint64(n))
	default:
		tag, size := byte(tagInt8), 1
		for ; n>>(8*size-1) != -1; size *= 2 {
			tag++
		}
		p.tagged(tag, size, uint64(n))
	}
}

func (p *packer) header(fixTag, tag16 byte, count int) {
	if count < 16 {
		p.out.AddByte(fixTag | byte(count))
	} else {
		p.unsigned(tag16, 2, uint64(count))
	}
}

func (p *packer) table(table *lua.Table, depth int) {
	count := 0
	for range p.Entries(table) {
		count++
	}
	if table.Prefix() == count {
		p.header(tagFixArray, tagArray16, count)
		for i := range count {
			p.value(table.Item(i+1), depth+1)
		}
		return
	}
	p.header(tagFixMap, tagMap16, count)
	for key, value := range p.Entries(table) {
		p.value(key, depth+1)
		p.value(value, depth+1)
	}
}
