package servertest

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"ebb/internal/testkit/respclient"
)

// Error matches an error reply whose text contains it.
type Error string

// Unordered matches an aggregate of these strings in any order.
type Unordered []string

// Between matches an integer from the first bound to the second, both included.
type Between [2]int64

// Anything matches every reply but an error.
func Anything(reply Reply) bool { return !reply.IsError() }

// Matches reports whether a reply is the wanted one, which is given as:
//
//	nil               any null
//	an integer        an integer
//	string, []byte    a simple, bulk or verbatim string, or the text of a double or a big number
//	float64           a double, or a bulk string that holds the number
//	bool              a RESP3 boolean
//	any other slice   an array, set, push or flattened map whose elements match in order
//	map[string]T      a map, or an array of alternating names and values, with exactly these fields
//	Reply             the very same reply
//	func(Reply) bool  whatever it accepts
//
// or as an Error, Unordered or Between.
func Matches(got Reply, want any) bool {
	isText := !got.Nil && !got.IsError() && !got.IsAggregate() && got.Kind != 0 &&
		got.Kind != respclient.Integer && got.Kind != respclient.Boolean
	switch want := want.(type) {
	case nil:
		return got.Nil
	case string:
		return isText && got.Text == want
	case []byte:
		return isText && got.Text == string(want)
	case float64:
		number, err := strconv.ParseFloat(got.Text, 64)
		return isText && err == nil && number == want
	case bool:
		return got.Kind == respclient.Boolean && (got.Int == 1) == want
	case Error:
		return got.IsError() && strings.Contains(got.Text, string(want))
	case Between:
		return got.Kind == respclient.Integer && want[0] <= got.Int && got.Int <= want[1]
	case Unordered:
		texts := got.Strings()
		slices.Sort(texts)
		return got.IsAggregate() && slices.Equal(texts, slices.Sorted(slices.Values(want)))
	case Reply:
		return got.String() == want.String()
	case func(Reply) bool:
		return want(got)
	}
	return matchesByKind(got, reflect.ValueOf(want))
}

func matchesByKind(got Reply, want reflect.Value) bool {
	switch {
	case want.CanInt():
		return got.Kind == respclient.Integer && got.Int == want.Int()
	case want.CanUint():
		return got.Kind == respclient.Integer && got.Int >= 0 && uint64(got.Int) == want.Uint()
	case want.Kind() == reflect.Slice:
		same := got.IsAggregate() && len(got.Elems) == want.Len()
		for i := 0; same && i < want.Len(); i++ {
			same = Matches(got.Elems[i], want.Index(i).Interface())
		}
		return same
	case want.Kind() == reflect.Map:
		same := got.IsAggregate() && len(got.Elems) == 2*want.Len()
		for name, value := range want.Seq2() {
			same = same && Matches(got.Field(name.String()), value.Interface())
		}
		return same
	}
	panic(fmt.Sprintf("servertest: a reply cannot be matched with a %v", want.Type()))
}

// spread turns a test's arguments into a command's.
func spread(args []any) []string {
	var texts []string
	for _, arg := range args {
		switch arg := arg.(type) {
		case string:
			texts = append(texts, arg)
		case []byte:
			texts = append(texts, string(arg))
		case float64:
			texts = append(texts, strconv.FormatFloat(arg, 'f', -1, 64))
		default:
			list := reflect.ValueOf(arg)
			if list.Kind() != reflect.Slice {
				texts = append(texts, fmt.Sprint(arg))
				continue
			}
			for i := range list.Len() {
				texts = append(texts, spread([]any{list.Index(i).Interface()})...)
			}
		}
	}
	return texts
}

// show writes a command as one would type it into redis-cli.
func show(args []string) string {
	words := make([]string, len(args))
	for i, arg := range args {
		words[i] = fmt.Sprintf("%.200q", arg)
		if arg != "" && words[i] == `"`+arg+`"` && !strings.ContainsAny(arg, " '") {
			words[i] = arg
		}
	}
	return clip(strings.Join(words, " "))
}

func showWant(want any) string {
	if reply, ok := want.(Reply); ok {
		return clip(reply.String())
	}
	if part, ok := want.(Error); ok {
		return fmt.Sprintf("an error with %q", string(part))
	}
	return clip(fmt.Sprintf("%#v", want))
}

func clip(text string) string {
	const limit = 2000
	if len(text) <= limit {
		return text
	}
	return fmt.Sprintf("%s... (%d bytes)", text[:limit], len(text))
}
