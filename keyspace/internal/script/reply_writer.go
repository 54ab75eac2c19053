package script

import (
	"fmt"
	"strings"

	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/number"
	"ebb/resp"
)

// maxReplyDepth is where a reply's nesting, or a cycle, is cut off with an error in place of the table.
const maxReplyDepth = 1000

// A replyWriter turns a program's result into its reply. It calls no metamethod.
type replyWriter struct {
	*resp.Writer
	machine     *lua.Machine
	scriptRESP3 bool
	admitted    int // the length of the output that the memory limit is known to allow
}

// replyStride is how much of a reply is counted at a time. The first so much is free.
const replyStride = 64 << 10

func (e *Engine) writeReply(reply *resp.Writer, result lua.Value) {
	w := replyWriter{reply, e.machine, e.run.resp3, reply.Len() + replyStride}
	w.value(result, 0)
}

// admit checks that n more bytes fit. A table that holds another many times makes a reply far larger than itself.
func (w *replyWriter) admit(n int) {
	w.machine.Step(4)
	if excess := w.Len() + n - w.admitted; excess > 0 {
		w.machine.Hold(excess + replyStride)
		w.admitted += excess + replyStride
	}
	if err := w.Err(); err != nil {
		lua.Abort(err.Error())
	}
}

func (w *replyWriter) value(value lua.Value, depth int) {
	w.admit(len(value.Text()))
	switch value.Kind() {
	case lua.KindString:
		w.BulkString(value.Text())
	case lua.KindNumber:
		w.Int64(number.Truncate(value.Float()))
	case lua.KindBoolean:
		switch {
		case w.scriptRESP3:
			w.Bool(value.IsTrue())
		case value.IsTrue():
			w.Int(1)
		default:
			w.Null()
		}
	case lua.KindTable:
		if depth == maxReplyDepth {
			w.Error("ERR reached lua stack limit")
		} else if !w.scalar(value.Table()) {
			w.aggregate(value.Table(), depth+1)
		}
	default:
		w.Null()
	}
}

func (w *replyWriter) textField(table *lua.Table, name lua.Value) (string, bool) {
	field := table.Field(name)
	if !field.IsString() {
		return "", false
	}
	w.admit(len(field.Text()))
	return field.Text(), true
}

// scalar writes a table that stands for a single value, and reports whether it was one.
func (w *replyWriter) scalar(table *lua.Table) bool {
	if _, ok := w.textField(table, errField); ok {
		w.Error(failureIn(table.Value()).Reply)
	} else if status, ok := w.textField(table, okField); ok {
		w.Status(beforeNUL(status))
	} else if double := table.Field(doubleField); double.IsNumber() {
		w.Double(double.Float())
	} else if digits, ok := w.textField(table, bigNumberField); ok {
		digits = strings.NewReplacer("\r", " ", "\n", " ").Replace(digits)
		w.inRESP3(digits, "("+digits+"\r\n")
	} else if verbatim := table.Field(verbatimField).Table(); verbatim != nil {
		format, hasFormat := w.textField(verbatim, verbatimFormat)
		text, hasText := w.textField(verbatim, verbatimText)
		if !hasFormat || !hasText {
			return false
		}
		w.inRESP3(text, fmt.Sprintf("=%d\r\n%s:%s\r\n", len(text)+4, (beforeNUL(format) + "   ")[:3], text))
	} else {
		return false
	}
	return true
}

// inRESP3 writes encoded, or text to a client that speaks RESP2.
func (w *replyWriter) inRESP3(text, encoded string) {
	if w.RESP3 {
		w.Raw([]byte(encoded))
	} else {
		w.BulkString(text)
	}
}

func (w *replyWriter) aggregate(table *lua.Table, depth int) {
	if fields := table.Field(mapField).Table(); fields != nil {
		w.Map(w.count(fields))
		for key, value := range w.machine.Entries(fields) {
			w.value(key, depth)
			w.value(value, depth)
		}
		return
	}
	if members := table.Field(setField).Table(); members != nil {
		w.Set(w.count(members))
		for member := range w.machine.Entries(members) {
			w.value(member, depth)
		}
		return
	}
	count := table.Prefix()
	w.Array(count)
	for i := range count {
		w.value(table.Item(i+1), depth)
	}
}

func (w *replyWriter) count(table *lua.Table) (n int) {
	for range w.machine.Entries(table) {
		n++
	}
	return n
}
