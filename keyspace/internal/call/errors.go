package call

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"ebb/resp"
)

// The errors that several families share.
const (
	ErrSyntax      = resp.Error("ERR syntax error")
	ErrNotInteger  = resp.Error("ERR value is not an integer or out of range")
	ErrNotFloat    = resp.Error("ERR value is not a valid float")
	ErrNotPositive = resp.Error("ERR value is out of range, must be positive")
	ErrNoSuchKey   = resp.Error("ERR no such key")
	ErrOverflow    = resp.Error("ERR increment or decrement would overflow")
	ErrNotFinite   = resp.Error("ERR increment would produce NaN or Infinity")
	ErrTooLarge    = resp.Error("ERR string exceeds maximum allowed size (proto-max-bulk-len)")
	ErrNoSuchDB    = resp.Error("ERR DB index is out of range")
)

const ErrNumKeys = resp.Error("ERR numkeys should be greater than 0")

// Errorf returns an error reply with the code ERR.
func Errorf(format string, args ...any) error {
	return resp.Error("ERR " + fmt.Sprintf(format, args...))
}

// ErrArityOf returns the error for a wrong number of arguments.
func ErrArityOf(name string) error { return Errorf("wrong number of arguments for '%s' command", name) }

// ReplyFor returns err as an error reply. One that has no code gets ERR.
func ReplyFor(err error) resp.Error {
	if reply, ok := errors.AsType[resp.Error](err); ok {
		return reply
	}
	return resp.Error("ERR " + err.Error())
}

// QuoteLimit is how much of a client's text an error repeats.
const QuoteLimit = 128

// Clip shortens a client's text for an error to quote. Like Redis, it ends it at a zero byte.
func Clip(text []byte, limit int) []byte {
	text, _, _ = bytes.Cut(text[:min(len(text), limit)], []byte{0})
	return text
}

// ErrArity returns the error for a wrong number of arguments that the Spec's arity does not catch.
func (c *Call) ErrArity() error { return ErrArityOf(c.Spec.Name) }

// ErrSubcommandSyntax returns the error with which some subcommands refuse their arguments.
func (c *Call) ErrSubcommandSyntax() error {
	return Errorf("unknown subcommand or wrong number of arguments for '%s'. Try %s HELP.", c.Arg(1),
		bytes.ToUpper(c.Arg(0)))
}

// ErrUnsupported marks the refusal of a command or an option that Redis has and ebb lacks.
var ErrUnsupported = errors.New("is unsupported")

// Unsupported returns the refusal of what, because ebb lacks a feature.
func Unsupported(what, feature string) error {
	return fmt.Errorf("%s %w: ebb has no %s", what, ErrUnsupported, feature)
}

// Lacks returns a handler that refuses its command by name.
func Lacks(feature string) func(*Call) error {
	return func(c *Call) error {
		return Unsupported(strings.ToUpper(strings.ReplaceAll(c.Spec.Name, "|", " ")), feature)
	}
}
