package command

import (
	"bytes"
	"errors"
	"math"
	"strconv"

	"ebb/keyspace/internal/db"
	"ebb/resp"
)

// A Call is one run of a command. A handler writes its reply, or returns an error, which then replaces
// whatever it wrote. Args are good only until it returns.
type Call struct {
	Server *Server
	Client *Client
	DB     *db.DB
	Reply  *resp.Writer
	Args   resp.Command
	// ReadyKey is set when a blocked command runs again: it is the key that woke it.
	ReadyKey []byte

	command *command
	nested  bool // inside a transaction or script
	logged  bool // the handler has said what to log
}

// Arg returns argument i. The command's name is argument 0.
func (c *Call) Arg(i int) []byte { return c.Args[i] }

// Is reports whether there is an argument i and it is word, which is given in lower case, in any case.
func (c *Call) Is(i int, word string) bool { return i < len(c.Args) && isWord(c.Args[i], word) }

func isWord(arg []byte, word string) bool {
	if len(arg) != len(word) {
		return false
	}
	for i, b := range arg {
		if lowerCase(b) != word[i] {
			return false
		}
	}
	return true
}

func lowerCase(b byte) byte {
	if 'A' <= b && b <= 'Z' {
		return b | 0x20
	}
	return b
}

// Int parses argument i as an integer.
func (c *Call) Int(i int) (int64, error) {
	return c.IntIn(i, math.MinInt64, math.MaxInt64, errNotInteger)
}

// IntIn parses argument i as an integer from low to high, and returns refusal for anything else.
func (c *Call) IntIn(i int, low, high int64, refusal error) (int64, error) {
	if n, ok := resp.ParseInt(c.Args[i]); ok && low <= n && n <= high {
		return n, nil
	}
	return 0, refusal
}

// IntBetween is IntIn with Redis's general errors: one for what is no integer, and one that names the range.
func (c *Call) IntBetween(i int, low, high int64) (int64, error) {
	n, err := c.Int(i)
	if err == nil && (n < low || n > high) {
		return 0, errorf("value is out of range, value must between %d and %d", low, high)
	}
	return n, err
}

// Float parses argument i as a floating-point number, which may be infinite but not NaN.
func (c *Call) Float(i int) (float64, error) {
	if f, ok := parseFloat(c.Args[i]); ok {
		return f, nil
	}
	return 0, errNotFloat
}

// parseFloat accepts what C's strtod does, but for NaN, spaces, and numbers too large or too small to hold.
func parseFloat(text []byte) (float64, bool) {
	if n, ok := resp.ParseInt(text); ok {
		return float64(n), true
	}
	if bytes.IndexByte(text, '_') >= 0 {
		return 0, false
	}
	f, err := strconv.ParseFloat(string(text), 64)
	if errors.Is(err, strconv.ErrSyntax) && bytes.ContainsAny(text, "xX") {
		f, err = strconv.ParseFloat(string(text)+"p0", 64) // Go wants an exponent on a hexadecimal number
	}
	if err == nil && f == 0 {
		if end := bytes.IndexAny(text, "eEpP"); end >= 0 {
			text = text[:end]
		}
		return f, !bytes.ContainsAny(text, "123456789")
	}
	return f, err == nil && !math.IsNaN(f)
}

// ErrArity returns the error for a wrong number of arguments that the Spec's arity does not catch.
func (c *Call) ErrArity() error { return errArity(c.command.Name) }

// errSubcommandSyntax returns the error with which some subcommands refuse their arguments.
func (c *Call) errSubcommandSyntax() error {
	return errorf("unknown subcommand or wrong number of arguments for '%s'. Try %s HELP.", c.Arg(1), bytes.ToUpper(c.Arg(0)))
}

// textField and numberField write a key and its value in a map.
func (c *Call) textField(name, value string) {
	c.Reply.BulkString(name)
	c.Reply.BulkString(value)
}

func (c *Call) numberField(name string, n int64) {
	c.Reply.BulkString(name)
	c.Reply.Int64(n)
}

func (c *Call) replyStrings(items ...string) error {
	writeStrings(c.Reply, c.Reply.Array, items)
	return nil
}

// maxStringBytes is proto-max-bulk-len, except for a log, which may have been written under a higher one.
func (c *Call) maxStringBytes() int64 {
	if c.replaying() {
		return maxBulkBytes
	}
	return c.Server.Config.ProtoMaxBulkLen
}

const maxBulkBytes = 512 << 20

// checkLength refuses a string value that would grow past proto-max-bulk-len.
func (c *Call) checkLength(offset int64, added int) error {
	if offset > c.maxStringBytes()-int64(added) {
		return errTooLarge
	}
	return nil
}

// cloneArgs copies arguments that must outlive their batch.
func cloneArgs(args resp.Command) resp.Command {
	all, clone := make([]byte, 0, totalBytes(args)), make(resp.Command, len(args))
	for i, arg := range args {
		all = append(all, arg...)
		clone[i] = all[len(all)-len(arg) : len(all) : len(all)]
	}
	return clone
}

func totalBytes(args [][]byte) (n int) {
	for _, arg := range args {
		n += len(arg)
	}
	return n
}
