package json

import (
	"slices"
	"strconv"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/value/json"
	"ebb/keyspace/internal/value/jsonpath"
)

// JSON.DEL key [path], JSON.FORGET key [path]
func jsonDel(c *call.Call) error {
	q, err := parseJsonQuery(c, 1, 2)
	switch {
	case err != nil:
		return err
	case q.entry == nil:
		return c.Reply.Int(0)
	case q.path.IsRoot():
		c.DB.Notify(db.EventModule, "json.del", c.Arg(1))
		return c.Reply.Flag(c.DB.Delete(c.Arg(1)))
	}
	matches, err := q.finder.All(q.path)
	if err != nil {
		return err
	}
	var change json.Change
	matches = jsonpath.Outermost(matches)
	for _, m := range matches {
		change.Remove(m.At)
	}
	c.Reply.Int(len(matches))
	return changeJSON(c, q.entry, &change, "json.del")
}

// JSON.CLEAR key [path]
func jsonClear(c *call.Call) error {
	q, matches, err := jsonMatches(c, 2)
	if err != nil {
		return err
	}
	matches = jsonpath.Outermost(slices.DeleteFunc(matches, func(m jsonpath.Match) bool {
		if m.Kind().IsNumber() {
			return m.Float() == 0
		}
		return !m.Kind().IsContainer() || m.Len() == 0
	}))
	var change json.Change
	for _, m := range matches {
		if m.Kind().IsNumber() {
			change.Replace(m.At, json.NewInt(0))
		} else {
			change.Replace(m.At, json.NewEmpty(m.Kind()))
		}
	}
	c.Reply.Int(len(matches))
	return changeJSON(c, q.entry, &change, "json.clear")
}

// A jsonEdit adds to a change what a command does to one match, and replies for it.
type jsonEdit func(*json.Change, jsonpath.Match) error

// editMatches visits each match with change. A repeated match gets a change that is thrown away, so each
// value is edited once.
func editMatches(change *json.Change, matches []jsonpath.Match, edit jsonEdit) error {
	for i, repeated := range jsonpath.Repeats(matches) {
		into := change
		if repeated {
			into = new(json.Change)
		}
		if err := edit(into, matches[i]); err != nil {
			return err
		}
	}
	return nil
}

// editJSON edits the values of one kind that the path at pathAt matches. A JSONPath gets a reply for each
// match, null for other kinds. A legacy path gets the last reply, or the error none.
func editJSON(c *call.Call, pathAt int, kind json.Kind, none error, edit jsonEdit) error {
	q, matches, err := jsonMatches(c, pathAt)
	if err != nil {
		return err
	}
	if !q.path.Legacy {
		c.Reply.Array(len(matches))
	} else if matches = slices.DeleteFunc(matches, func(m jsonpath.Match) bool { return m.Kind() != kind }); len(matches) == 0 {
		return none
	}
	var change json.Change
	start := c.Reply.Len()
	err = editMatches(&change, matches, func(change *json.Change, m jsonpath.Match) error {
		if m.Kind() != kind {
			return c.Reply.Null()
		}
		if q.path.Legacy {
			if err := q.finder.Spend((c.Reply.Len() - start) / 16); err != nil {
				return err
			}
			c.Reply.Truncate(start)
		}
		return edit(change, m)
	})
	if err != nil {
		return err
	}
	return changeJSON(c, q.entry, &change, c.Spec.Name)
}

// JSON.TOGGLE key path
func jsonToggle(c *call.Call) error {
	return editJSON(c, 2, json.Boolean, errJSONNoPath+" or not a bool", func(change *json.Change, m jsonpath.Match) error {
		change.Replace(m.At, json.NewBool(!m.Bool()))
		if jsonpath.IsLegacy(c.Arg(2)) {
			return c.Reply.BulkString(strconv.FormatBool(!m.Bool()))
		}
		return c.Reply.Flag(!m.Bool())
	})
}

// JSON.NUMINCRBY key path number, JSON.NUMMULTBY key path number, JSON.NUMPOWBY key path number
func jsonArithmetic(operate func(a, b json.Value) (json.Value, error)) func(*call.Call) error {
	return func(c *call.Call) error {
		q, matches, err := jsonMatches(c, 2)
		if err != nil {
			return err
		}
		operand, err := json.Parse(c.Arg(3))
		if err != nil {
			return err
		}
		if !operand.Kind().IsNumber() {
			return call.Errorf("bad input number")
		}
		var change json.Change
		var last *json.Value
		results := make([]json.Value, 0, len(matches))
		err = editMatches(&change, matches, func(change *json.Change, m jsonpath.Match) error {
			if !m.Kind().IsNumber() {
				results = append(results, json.NewNull())
				return nil
			}
			result, err := operate(m.Value, operand)
			change.Replace(m.At, result)
			results, last = append(results, result), &result
			return err
		})
		switch {
		case err != nil:
		case c.Reply.RESP3:
			err = replyJSON(c, json.NewArray(results...), jsonNative)
		case !q.path.Legacy:
			err = replyJSON(c, json.NewArray(results...), jsonAsText)
		case last == nil:
			err = errJSONNoPath + " or does not contains a number"
		default:
			err = replyJSON(c, *last, jsonAsText)
		}
		if err != nil {
			return err
		}
		return changeJSON(c, q.entry, &change, c.Spec.Name)
	}
}

// JSON.STRAPPEND key [path] value
func jsonStrAppend(c *call.Call) error {
	pathAt, valueAt := 2, 3
	if len(c.Args) == 3 {
		pathAt, valueAt = 3, 2
	}
	suffix, err := json.Parse(c.Arg(valueAt))
	if err != nil {
		return err
	}
	if suffix.Kind() != json.String {
		return errJSONKind(json.String, suffix.Kind())
	}
	return editJSON(c, pathAt, json.String, errJSONNoPath+" or not a string", func(change *json.Change, m jsonpath.Match) error {
		change.Extend(m.At, suffix)
		return c.Reply.Int(m.Len() + suffix.Len())
	})
}

// JSON.ARRAPPEND key path value [value ...]
func jsonArrAppend(c *call.Call) error {
	return insertJSON(c, c.Args[3:], func(n int) int { return n })
}

// JSON.ARRINSERT key path index value [value ...]
func jsonArrInsert(c *call.Call) error {
	index, err := jsonInt(c, 3)
	if err != nil {
		return err
	}
	return insertJSON(c, c.Args[4:], func(n int) int {
		if index < 0 {
			return index + n
		}
		return index
	})
}

// insertJSON inserts values into each matched array, where indexIn says for one of n elements.
func insertJSON(c *call.Call, texts [][]byte, indexIn func(n int) int) (err error) {
	values := make([]json.Value, len(texts))
	for i, text := range texts {
		values[i], err = json.Parse(text)
		if err != nil {
			return err
		}
	}
	elements := json.NewArray(values...)
	return editJSON(c, 2, json.Array, errJSONNoArray, func(change *json.Change, m jsonpath.Match) error {
		n := m.Len()
		index := indexIn(n)
		if index < 0 || index > n {
			return call.Errorf("index out of bounds")
		}
		change.Insert(m.At, index, elements)
		return c.Reply.Int(n + len(values))
	})
}

// JSON.ARRPOP key [FORMAT format] [path [index]]
func jsonArrPop(c *call.Call) (err error) {
	pathAt, format, index := 2, jsonAsText, -1
	if c.Is(2, "format") && len(c.Args) > 3 {
		format, err = parseJsonFormat(c, 3, "strings")
		if err != nil {
			return err
		}
		pathAt += 2
	}
	// RedisJSON takes a bad index for -1. Here it is an error, but only if it would cost an element.
	var badIndex error
	if pathAt+1 < len(c.Args) {
		index, badIndex = jsonInt(c, pathAt+1)
	}
	return editJSON(c, pathAt, json.Array, errJSONNoArray, func(change *json.Change, m jsonpath.Match) error {
		n := m.Len()
		if n == 0 || badIndex != nil {
			return nullOr(c, badIndex)
		}
		at := nearestIndex(index, n)
		change.RemoveRange(m.At, at, 1)
		return replyJSON(c, m.Value.At(json.Step(at)).Value, format)
	})
}

// JSON.ARRTRIM key path start stop
func jsonArrTrim(c *call.Call) error {
	start, err := jsonInt(c, 3)
	if err != nil {
		return err
	}
	stop, err := jsonInt(c, 4)
	if err != nil {
		return err
	}
	return editJSON(c, 2, json.Array, errJSONNoArray, func(change *json.Change, m jsonpath.Match) error {
		n := m.Len()
		from, to := nearestIndex(start, n), nearestIndex(stop, n)+1
		if n == 0 || start >= n || from >= to {
			from, to = 0, 0
		}
		change.RemoveRange(m.At, 0, from)
		change.RemoveRange(m.At, to, n-to)
		return c.Reply.Int(to - from)
	})
}
