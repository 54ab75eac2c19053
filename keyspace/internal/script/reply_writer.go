package script

import (
	"fmt"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"ebb/keyspace/internal/script/vm"
	"ebb/resp"
)

// maxReplyDepth is where a reply's nesting, or a cycle, is cut off with an error in place of the table.
const maxReplyDepth = 1000

// A replyWriter turns a program's result into its reply. It calls no metamethod.
type replyWriter struct {
	*resp.Writer
	machine     *vm.Machine
	scriptRESP3 bool
	start       int
	admitted    int // how many bytes of reply the memory limit is known to allow
}

func (e *Engine) writeReply(reply *resp.Writer, result lua.LValue) {
	w := replyWriter{reply, e.machine, e.run.resp3, reply.Len(), 64 << 10}
	whole := false
	defer func() {
		if !whole {
			reply.Truncate(w.start)
		}
	}()
	w.value(result, 0)
	whole = true
}

// admit checks that n more bytes fit. A table that holds another many times makes a reply far larger than itself.
func (w *replyWriter) admit(n int) {
	w.machine.Step(1)
	if size := w.Len() - w.start + n; size > w.admitted {
		w.machine.Charge(size)
		w.admitted = size + size/8
	}
	if err := w.Err(); err != nil {
		vm.Throw(errorTable(err.Error()))
	}
}

func (w *replyWriter) value(value lua.LValue, depth int) {
	w.admit(0)
	switch value := value.(type) {
	case lua.LString:
		w.admit(len(value))
		w.BulkString(string(value))
	case lua.LNumber:
		w.Int64(vm.Truncate(float64(value)))
	case lua.LBool:
		switch {
		case w.scriptRESP3:
			w.Bool(bool(value))
		case bool(value):
			w.Int(1)
		default:
			w.Null()
		}
	case *lua.LTable:
		if depth == maxReplyDepth {
			w.Error("ERR reached lua stack limit")
		} else if !w.scalar(value) {
			w.aggregate(value, depth+1)
		}
	default:
		w.Null()
	}
}

func (w *replyWriter) textField(table *lua.LTable, name string) (string, bool) {
	text, ok := table.RawGetString(name).(lua.LString)
	if ok {
		w.admit(len(text))
	}
	return string(text), ok
}

// scalar writes a table that stands for a single value, and reports whether it was one.
func (w *replyWriter) scalar(table *lua.LTable) bool {
	if _, ok := w.textField(table, "err"); ok {
		w.Error(failureIn(table).Reply)
	} else if status, ok := w.textField(table, "ok"); ok {
		w.Status(beforeNUL(status))
	} else if number, ok := table.RawGetString("double").(lua.LNumber); ok {
		w.Double(float64(number))
	} else if digits, ok := w.textField(table, "big_number"); ok {
		digits = strings.NewReplacer("\r", " ", "\n", " ").Replace(digits)
		w.inRESP3(digits, "("+digits+"\r\n")
	} else if verbatim, ok := table.RawGetString("verbatim_string").(*lua.LTable); ok {
		format, hasFormat := w.textField(verbatim, "format")
		text, hasText := w.textField(verbatim, "string")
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

func (w *replyWriter) aggregate(table *lua.LTable, depth int) {
	if fields, ok := table.RawGetString("map").(*lua.LTable); ok {
		w.Map(w.count(fields))
		for key, value := range w.machine.Entries(fields) {
			w.value(key, depth)
			w.value(value, depth)
		}
		return
	}
	if members, ok := table.RawGetString("set").(*lua.LTable); ok {
		w.Set(w.count(members))
		for member := range w.machine.Entries(members) {
			w.value(member, depth)
		}
		return
	}
	count := 0
	for vm.Item(table, count+1) != lua.LNil {
		count++
	}
	w.Array(count)
	for i := range count {
		w.value(vm.Item(table, i+1), depth)
	}
}

func (w *replyWriter) count(table *lua.LTable) (n int) {
	for range w.machine.Entries(table) {
		n++
	}
	return n
}
