package script

import (
	"bytes"

	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/number"
)

// A replyReader turns a command's reply into Lua values. The server encoded it, so it is well formed.
type replyReader struct {
	*lua.Machine
	rest  []byte
	resp3 bool
}

func (r *replyReader) value() lua.Value {
	kind := r.rest[0]
	switch kind {
	case ':':
		return lua.Int(r.integer())
	case '$', '=':
		return r.text(kind, r.integer())
	case '*', '>':
		return r.array(r.integer())
	case '%':
		return r.keyed(mapField, r.integer())
	case '~':
		return r.keyed(setField, r.integer())
	}
	end := bytes.IndexByte(r.rest, '\r')
	line := r.rest[1:end]
	r.rest = r.rest[end+2:]
	switch kind {
	case '+':
		return r.record(okField, r.NewBytes(line))
	case '-':
		failure := errorTable(r.Machine, string(line))
		r.Set(failure.Table(), relayedField, lua.True)
		return failure
	case '#':
		return lua.Bool(line[0] == 't')
	case ',':
		x, _ := number.Parse(string(line))
		return r.record(doubleField, lua.Number(x))
	case '(':
		return r.record(bigNumberField, r.NewBytes(line))
	}
	return lua.Nil
}

func (r *replyReader) record(name, value lua.Value) lua.Value {
	return r.NewRecord(name, value).Value()
}

// integer reads a line that holds a type and a number.
func (r *replyReader) integer() (n int) {
	at, sign := 1, 1
	if r.rest[at] == '-' {
		at, sign = 2, -1
	}
	for ; r.rest[at] != '\r'; at++ {
		n = 10*n + int(r.rest[at]-'0')
	}
	r.rest = r.rest[at+2:]
	return sign * n
}

func (r *replyReader) text(kind byte, size int) lua.Value {
	if size < 0 {
		return lua.False
	}
	text := r.rest[:size]
	r.rest = r.rest[size+2:]
	if kind == '$' {
		return r.NewBytes(text)
	}
	format, text, _ := bytes.Cut(text, []byte(":"))
	verbatim := r.NewRecord(verbatimText, r.NewBytes(text))
	r.Set(verbatim, verbatimFormat, r.NewBytes(format))
	return r.record(verbatimField, verbatim.Value())
}

func (r *replyReader) array(count int) lua.Value {
	if count < 0 {
		return lua.False
	}
	// The nulls of RESP3 leave holes, and then # depends on how the table grew.
	room := count
	if r.resp3 {
		room = 0
	}
	table := r.NewSequence(room)
	r.Push(table.Value())
	for i := range count {
		r.SetItem(table, i+1, r.value())
	}
	return r.Pop()
}

// keyed reads a map or a set, as the table that the given field holds.
func (r *replyReader) keyed(field lua.Value, count int) lua.Value {
	table := r.NewTable(0, count)
	r.Push(table.Value())
	for range count {
		key, value := r.value(), lua.True
		if field == mapField {
			value = r.value()
		}
		r.Set(table, key, value)
	}
	return r.record(field, r.Pop())
}
