// Package cmsgpack is Lua's cmsgpack library: MessagePack without the binary and extension types.
package cmsgpack

import (
	"encoding/binary"
	"math"

	lua "github.com/yuin/gopher-lua"

	"ebb/keyspace/internal/script/vm"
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
func Library() *lua.LTable {
	library := vm.Library(map[string]vm.Func{
		"pack":         pack,
		"unpack":       func(c vm.Call) int { return unpack(c, 0, 0) },
		"unpack_one":   func(c vm.Call) int { return unpack(c, 1, c.OptInt(2, 0)) },
		"unpack_limit": func(c vm.Call) int { return unpack(c, c.Int(2), c.OptInt(3, 0)) },
	})
	library.RawSetString("_NAME", lua.LString("cmsgpack"))
	library.RawSetString("_VERSION", lua.LString("lua-cmsgpack 0.4.0"))
	return library
}

type packer struct {
	vm.Call
	out vm.Buffer
}

func pack(c vm.Call) int {
	if c.Len() == 0 {
		c.BadArg(0, "MessagePack pack needs input.")
	}
	p := packer{c, c.NewBuffer()}
	for i := 1; i <= c.Len(); i++ {
		p.value(c.Arg(i), 0)
	}
	return c.Return(p.out.Value())
}

func (p *packer) value(value lua.LValue, depth int) {
	switch value := value.(type) {
	case lua.LBool:
		if value {
			p.out.AddBytes(tagTrue)
		} else {
			p.out.AddBytes(tagFalse)
		}
	case lua.LNumber:
		p.number(float64(value))
	case lua.LString:
		if len(value) < 32 {
			p.out.AddBytes(tagFixString | byte(len(value)))
		} else {
			p.unsigned(tagString8, 1, uint64(len(value)))
		}
		p.out.Add(string(value))
	case *lua.LTable:
		if depth < maxPackDepth {
			p.table(value, depth)
		} else {
			p.out.AddBytes(tagNil)
		}
	default:
		p.out.AddBytes(tagNil)
	}
}

func (p *packer) tagged(tag byte, size int, bits uint64) {
	var bytes [8]byte
	binary.BigEndian.PutUint64(bytes[:], bits)
	p.out.AddBytes(tag)
	p.out.AddBytes(bytes[8-size:]...)
}

// unsigned writes n under the first tag, from the given one of the given size on, that can hold it.
func (p *packer) unsigned(tag byte, size int, n uint64) {
	for ; n>>(8*size) != 0; size *= 2 {
		tag++
	}
	p.tagged(tag, size, n)
}

func (p *packer) number(number float64) {
	n := vm.Truncate(number)
	switch {
	case float64(n) != number && float64(float32(number)) == number:
		p.tagged(tagFloat32, 4, uint64(math.Float32bits(float32(number))))
	case float64(n) != number:
		p.tagged(tagFloat64, 8, math.Float64bits(number))
	case -32 <= n && n < 128:
		p.out.AddBytes(byte(n))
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
		p.out.AddBytes(fixTag | byte(count))
	} else {
		p.unsigned(tag16, 2, uint64(count))
	}
}

func (p *packer) table(table *lua.LTable, depth int) {
	count, items := 0, 0
	for range p.Entries(table) {
		count++
	}
	for vm.Item(table, items+1) != lua.LNil {
		items++
	}
	if items == count {
		p.header(tagFixArray, tagArray16, count)
		for i := range count {
			p.value(vm.Item(table, i+1), depth+1)
		}
		return
	}
	p.header(tagFixMap, tagMap16, count)
	for key, value := range p.Entries(table) {
		p.value(key, depth+1)
		p.value(value, depth+1)
	}
}
