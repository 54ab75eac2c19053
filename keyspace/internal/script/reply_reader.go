package script

import (
	"bytes"
	"strconv"

	lua "github.com/yuin/gopher-lua"

	"ebb/keyspace/internal/script/vm"
)

// A replyReader turns a command's reply into Lua values. The server encoded it, so it is well formed.
type replyReader struct {
	machine *vm.Machine
	rest    []byte
}

func (r *replyReader) value() lua.LValue {
	end := bytes.IndexByte(r.rest, '\r')
	kind, line := r.rest[0], r.rest[1:end]
	r.rest = r.rest[end+2:]
	switch kind {
	case '+':
		return vm.Field("ok", lua.LString(line))
	case '-':
		table := errorTable(string(line))
		table.RawSetString(relayedField, lua.LTrue)
		return table
	case '_':
		return lua.LNil
	case '#':
		return lua.LBool(line[0] == 't')
	case ',':
		number, _ := vm.ParseNumber(string(line))
		return vm.Field("double", lua.LNumber(number))
	case '(':
		return vm.Field("big_number", lua.LString(line))
	}
	n, _ := strconv.Atoi(string(line))
	switch {
	case kind == ':':
		return lua.LNumber(n)
	case n < 0:
		return lua.LFalse
	case kind == '$', kind == '=':
		return r.text(kind, n)
	}
	return r.aggregate(kind, n)
}

func (r *replyReader) text(kind byte, size int) lua.LValue {
	text := r.rest[:size]
	r.rest = r.rest[size+2:]
	if kind == '$' {
		return r.machine.NewString(text)
	}
	format, text, _ := bytes.Cut(text, []byte(":"))
	verbatim := vm.Field("string", r.machine.NewString(text))
	verbatim.RawSetString("format", lua.LString(format))
	return vm.Field("verbatim_string", verbatim)
}

func (r *replyReader) aggregate(kind byte, count int) lua.LValue {
	r.machine.Charge(16 * count)
	if kind != '%' && kind != '~' {
		table := vm.NewTable(count, 0)
		for i := range count {
			r.machine.SetItem(table, i+1, r.value())
		}
		return table
	}
	table := vm.NewTable(0, 1)
	if kind == '~' {
		for range count {
			r.machine.Set(table, r.value(), lua.LTrue)
		}
		return vm.Field("set", table)
	}
	for range count {
		r.machine.Set(table, r.value(), r.value())
	}
	return vm.Field("map", table)
}
