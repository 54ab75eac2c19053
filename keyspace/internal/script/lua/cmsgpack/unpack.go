package cmsgpack

import (
	"math"

	"ebb/keyspace/internal/script/lua"
)

const maxUnpackDepth = 4000

type unpacker struct {
	lua.Call
	rest string
}

// unpack returns up to limit values from offset on, after the offset of the next value or -1.
// With neither a limit nor an offset it returns all the values and nothing else.
func unpack(c lua.Call, limit, offset int) int {
	data := c.Text(1)
	if offset < 0 || limit < 0 {
		c.Fail("Invalid request to unpack with offset of %d and limit of %d.", offset, len(data))
	}
	if offset > len(data) {
		c.Fail("Start offset %d greater than input length %d.", offset, len(data))
	}
	all := limit == 0 && offset == 0
	u := unpacker{c, data[offset:]}
	if !all {
		c.Push(lua.Nil) // for the offset
	}
	results := 0
	for ; u.rest != "" && (all || results < limit); results++ {
		if results == lua.MaxResults {
			c.Fail("stack overflow (too many return values at once; use unpack_one or unpack_limit instead.)")
		}
		c.Push(u.value(0))
	}
	if all {
		return results
	}
	next := len(data) - len(u.rest)
	if u.rest == "" {
		next = -1
	}
	c.Top(results + 1)[0] = lua.Int(next)
	return results + 1
}

func (u *unpacker) take(n uint64) string {
	if n > uint64(len(u.rest)) {
		u.Fail("Missing bytes in input.")
	}
	bytes := u.rest[:n]
	u.rest = u.rest[n:]
	return bytes
}

func (u *unpacker) unsigned(size uint64) (n uint64) {
	for _, b := range []byte(u.take(size)) {
		n = n<<8 | uint64(b)
	}
	return n
}

func (u *unpacker) value(depth int) lua.Value {
	if depth > maxUnpackDepth {
		u.Fail("stack overflow (in function mp_decode_to_lua_array)")
	}
	u.Step(4)
	switch tag := u.take(1)[0]; {
	case tag < tagFixMap, tag >= tagNegativeInt:
		return lua.Int(int(int8(tag)))
	case tag < tagFixArray:
		return u.fields(uint64(tag-tagFixMap), depth)
	case tag < tagFixString:
		return u.items(uint64(tag-tagFixArray), depth)
	case tag < tagNil:
		return u.NewString(u.take(uint64(tag - tagFixString)))
	case tag == tagNil:
		return lua.Nil
	case tag == tagFalse, tag == tagTrue:
		return lua.Bool(tag == tagTrue)
	case tag == tagFloat32:
		return lua.Number(float64(math.Float32frombits(uint32(u.unsigned(4)))))
	case tag == tagFloat64:
		return lua.Number(math.Float64frombits(u.unsigned(8)))
	case tagUint8 <= tag && tag < tagInt8:
		return lua.Int(int(u.unsigned(1 << (tag - tagUint8)))) // past 2^63 it wraps, as in Redis
	case tagInt8 <= tag && tag < tagInt8+4:
		size := uint64(1) << (tag - tagInt8)
		return lua.Int(int(u.unsigned(size)) << (64 - 8*size) >> (64 - 8*size))
	case tag >= tagMap16:
		return u.fields(u.unsigned(2<<(tag-tagMap16)), depth)
	case tag >= tagArray16:
		return u.items(u.unsigned(2<<(tag-tagArray16)), depth)
	case tag >= tagString8:
		return u.NewString(u.take(u.unsigned(1 << (tag - tagString8))))
	}
	u.Fail("Bad data format in input.")
	return lua.Nil
}

func (u *unpacker) items(count uint64, depth int) lua.Value {
	return u.BuildSequence(func() bool {
		if count == 0 {
			return false
		}
		count--
		u.Push(u.value(depth + 1))
		return true
	})
}

func (u *unpacker) fields(count uint64, depth int) lua.Value {
	return u.BuildMap(func() bool {
		if count == 0 {
			return false
		}
		count--
		u.Push(u.value(depth + 1))
		u.Push(u.value(depth + 1))
		return true
	})
}
