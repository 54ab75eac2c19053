package respclient

import (
	"strconv"
	"strings"
)

// A Kind is a reply's type, named by its first byte on the wire.
type Kind byte

// The kinds of RESP2 and RESP3.
const (
	Simple    Kind = '+'
	Error     Kind = '-'
	Integer   Kind = ':'
	Bulk      Kind = '$'
	Array     Kind = '*'
	Null      Kind = '_'
	Double    Kind = ','
	Boolean   Kind = '#'
	BlobError Kind = '!'
	Verbatim  Kind = '='
	BigNumber Kind = '('
	Map       Kind = '%'
	Set       Kind = '~'
	Push      Kind = '>'
	attribute Kind = '|'
)

// A Reply is one frame from a server.
type Reply struct {
	Kind  Kind
	Nil   bool    // RESP3's null, or RESP2's null bulk or null array
	Text  string  // any scalar as it was sent, less a verbatim string's format
	Int   int64   // an integer, or a boolean as 0 or 1
	Elems []Reply // an aggregate's elements; a map's keys and values alternate
}

// IsError reports whether the reply is an error.
func (r Reply) IsError() bool { return r.Kind == Error || r.Kind == BlobError }

// IsAggregate reports whether the reply is an array, a map, a set or a push.
func (r Reply) IsAggregate() bool {
	return !r.Nil && (r.Kind == Array || r.Kind == Map || r.Kind == Set || r.Kind == Push)
}

// Strings returns the text of each element.
func (r Reply) Strings() []string {
	texts := make([]string, len(r.Elems))
	for i, elem := range r.Elems {
		texts[i] = elem.Text
	}
	return texts
}

// Field returns the value under name in a map or in an array of alternating names and values.
// If there is none, it returns the zero Reply.
func (r Reply) Field(name string) Reply {
	for i := 0; i+1 < len(r.Elems); i += 2 {
		if r.Elems[i].Text == name {
			return r.Elems[i+1]
		}
	}
	return Reply{}
}

// String shows the reply on one line. Replies that differ in type or content differ here too.
func (r Reply) String() string {
	kind := string(rune(r.Kind))
	switch {
	case r.Kind == 0:
		return "(none)"
	case r.Nil:
		return kind + "nil"
	case r.IsAggregate():
		elems := make([]string, len(r.Elems))
		for i, elem := range r.Elems {
			elems[i] = elem.String()
		}
		return kind + "[" + strings.Join(elems, " ") + "]"
	case r.Kind == Integer || r.Kind == Double || r.Kind == Boolean || r.Kind == BigNumber:
		return kind + r.Text
	default:
		return kind + strconv.Quote(r.Text)
	}
}

// ParseInfo splits the text of an INFO reply into its fields.
func ParseInfo(text string) map[string]string {
	fields := map[string]string{}
	for line := range strings.Lines(text) {
		if name, value, ok := strings.Cut(strings.TrimRight(line, "\r\n"), ":"); ok && !strings.HasPrefix(name, "#") {
			fields[name] = value
		}
	}
	return fields
}
