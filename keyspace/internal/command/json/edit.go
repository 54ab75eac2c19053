package json

import (
	"cmp"
	"slices"
	"strconv"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/value/json"
	"ebb/keyspace/internal/value/jsonpath"
)

// JSON.DEL key [path], JSON.FORGET key [path]
func jsonDel(c *call.Call) error {
	q, err := parseJSONQuery(c, 1, 2)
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
	change := q.newChange()
	matches = q.finder.Outermost(matches)
	q.expectRemoval(matches)
	for _, m := range matches {
		change.Remove(m.At)
		q.finder.Pacer.Step()
	}
	c.Reply.Int(len(matches))
	return q.apply(&change, "json.del")
}

// JSON.CLEAR key [path]
func jsonClear(c *call.Call) error {
	q, matches, err := jsonMatches(c, 2)
	if err != nil {
		return err
	}
	matches = q.finder.Outermost(slices.DeleteFunc(matches, func(m jsonpath.Match) bool {
		if m.Kind().IsNumber() {
			return m.Float() == 0
		}
		return !m.Kind().IsContainer() || m.Len() == 0
	}))
	change := q.newChange()
	q.expectRemoval(matches)
	for _, m := range matches {
		q.finder.Pacer.Step()
		if m.Kind().IsNumber() {
			change.Replace(m.At, json.NewInt(0))
		} else {
			change.Replace(m.At, json.NewEmpty(m.Kind()))
		}
	}
	c.Reply.Int(len(matches))
	return q.apply(&change, "json.clear")
}

// A jsonEdit adds to a change what a command does to one match, and replies for it.
type jsonEdit func(*json.Change, jsonpath.Match) error

// editJSON edits the values of one kind that the path at pathAt matches. A JSONPath gets a reply for each
// match, null for other kinds. A legacy path gets the last reply, or the error none.
func editJSON(c *call.Call, pathAt int, kind json.Kind, none error, edit jsonEdit) error {
	q, matches, err := jsonMatches(c, pathAt)
	if err != nil {
		return err
	}
	if q.path.Legacy {
		matches = slices.DeleteFunc(matches, func(m jsonpath.Match) bool { return m.Kind() != kind })
		if len(matches) == 0 {
			return none
		}
	} else {
		c.Reply.Array(len(matches))
	}
	change := q.newChange()
	start := c.Reply.Len()
	err = q.editMatches(&change, matches, func(change *json.Change, m jsonpath.Match) error {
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
	return q.apply(&change, c.Spec.Name)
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
		change := q.newChange()
		var last *json.Value
		results := call.Room[json.Value](c, len(matches))
		err = q.editMatches(&change, matches, func(change *json.Change, m jsonpath.Match) error {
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
			err = replyResults(c, results, jsonNative)
		case !q.path.Legacy:
			err = replyResults(c, results, jsonAsText)
		case last == nil:
			err = errJSONNoPath + " or does not contains a number"
		default:
			err = replyJSON(c, *last, jsonAsText)
		}
		if err != nil {
			return err
		}
		return q.apply(&change, c.Spec.Name)
	}
}

// replyResults replies with an array of numbers and nulls, which are on the Go heap.
func replyResults(c *call.Call, results []json.Value, format jsonFormat) error {
	if format == jsonNative {
		err := c.Reply.Array(len(results))
		for i := 0; i < len(results) && err == nil; i++ {
			err = cmp.Or(replyJSONScalar(c, results[i]), c.Step())
		}
		return err
	}
	var p json.Printer
	return replyWholeText(c, &p, func() error {
		p.Open(json.Array)
		for _, v := range results {
			p.Element()
			p.Value(v)
			c.Yield()
		}
		p.Close(json.Array)
		return nil
	})
}

// JSON.STRAPPEND key [path] value
func jsonStrAppend(c *call.Call) error {
	pathAt, valueAt := 2, 3
	if len(c.Args) == 3 {
		pathAt, valueAt = 3, 2
	}
	suffix, err := parseValue(c, c.Arg(valueAt))
	if err != nil {
		return err
	}
	if suffix.Kind() != json.String {
		return errJSONKind(json.String, suffix.Kind())
	}
	return editJSON(c, pathAt, json.String, errJSONNoPath+" or not a string",
		func(change *json.Change, m jsonpath.Match) error {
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
func insertJSON(c *call.Call, texts [][]byte, indexIn func(n int) int) error {
	elements, err := pacerFor(c, call.TotalBytes(texts)).ParseArray(texts)
	if err != nil {
		return err
	}
	return editJSON(c, 2, json.Array, errJSONNoArray, func(change *json.Change, m jsonpath.Match) error {
		n := m.Len()
		index := indexIn(n)
		if index < 0 || index > n {
			return call.Errorf("index out of bounds")
		}
		change.Insert(m.At, index, elements)
		return c.Reply.Int(n + len(texts))
	})
}

// JSON.ARRPOP key [FORMAT format] [path [index]]
func jsonArrPop(c *call.Call) (err error) {
	pathAt, format, index := 2, jsonAsText, -1
	if c.Is(2, "format") && len(c.Args) > 3 {
		format, err = parseJSONFormat(c, 3, "strings")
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
		c.Expect(n - (to - from))
		change.RemoveRange(m.At, 0, from)
		change.RemoveRange(m.At, to, n-to)
		return c.Reply.Int(to - from)
	})
}

// editMatches visits each match with change. A repeated match gets a change that is thrown away, so each
// value is edited once.
func (q *jsonQuery) editMatches(change *json.Change, matches []jsonpath.Match, edit jsonEdit) error {
	q.call.Expect(len(matches))
	repeats, err := q.finder.Repeats(matches)
	if err != nil {
		return err
	}
	change.Expect(len(matches))
	for i, repeated := range repeats {
		into := change
		if repeated {
			into = new(json.Change)
		}
		if err := edit(into, matches[i]); err != nil {
			return err
		}
		q.finder.Pacer.Step()
	}
	return nil
}
