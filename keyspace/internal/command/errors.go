package command

import (
	"bytes"
	"errors"
	"fmt"

	"ebb/resp"
)

// The errors that several families share.
const (
	errSyntax      = resp.Error("ERR syntax error")
	errNotInteger  = resp.Error("ERR value is not an integer or out of range")
	errNotFloat    = resp.Error("ERR value is not a valid float")
	errNotPositive = resp.Error("ERR value is out of range, must be positive")
	errNoSuchKey   = resp.Error("ERR no such key")
	errOverflow    = resp.Error("ERR increment or decrement would overflow")
	errNotFinite   = resp.Error("ERR increment would produce NaN or Infinity")
	errTooLarge    = resp.Error("ERR string exceeds maximum allowed size (proto-max-bulk-len)")
	errNoSuchDB    = resp.Error("ERR DB index is out of range")
)

// errorf returns an error reply with the code ERR.
func errorf(format string, args ...any) error {
	return resp.Error("ERR " + fmt.Sprintf(format, args...))
}

func errArity(name string) error { return errorf("wrong number of arguments for '%s' command", name) }

// replyFor returns err as an error reply. One that has no code gets ERR.
func replyFor(err error) resp.Error {
	if reply, ok := errors.AsType[resp.Error](err); ok {
		return reply
	}
	return resp.Error("ERR " + err.Error())
}

// clip shortens a client's text for an error to quote. Like Redis, it ends it at a zero byte.
func clip(text []byte, limit int) []byte {
	text, _, _ = bytes.Cut(text[:min(len(text), limit)], []byte{0})
	return text
}
