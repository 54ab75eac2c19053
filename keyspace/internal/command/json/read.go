package json

import (
	"cmp"
	"errors"
	"slices"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/json"
	"ebb/keyspace/internal/value/jsonpath"
)

// jsonGetOptions reads the options of JSON.GET into p, and returns where the paths are.
func jsonGetOptions(c *call.Call, p *json.Printer, pathsAt []int) (_ []int, format jsonFormat, err error) {
	for i := 2; i < len(c.Args) && err == nil; i++ {
		var text *[]byte
		switch {
		case c.Is(i, "indent"):
			text = &p.Indent
		case c.Is(i, "newline"):
			text = &p.Newline
		case c.Is(i, "space"):
			text = &p.Space
		case c.Is(i, "noescape"): // asks for what is always done
		case c.Is(i, "format") && i+1 < len(c.Args):
			i++
			format, err = parseJSONFormat(c, i, "string")
		default:
			pathsAt = append(pathsAt, i)
		}
		if text != nil {
			i++
			if i == len(c.Args) {
				return nil, 0, c.ErrArity()
			}
			*text = c.Arg(i)
		}
	}
	if len(pathsAt) == 0 {
		pathsAt = append(pathsAt, len(c.Args))
	}
	return pathsAt, format, err
}

// JSON.GET key [INDENT indent] [NEWLINE newline] [SPACE space] [FORMAT format] [path [path ...]]
func jsonGet(c *call.Call) error {
	var p json.Printer
	pathsAt, format, err := jsonGetOptions(c, &p, make([]int, 0, 4))
	if err != nil {
		return err
	}
	q, err := parseJSONQuery(c, 1, pathsAt[0])
	switch {
	case err != nil || q.entry == nil:
		return nullOr(c, err)
	case format == jsonAsText && len(pathsAt) == 1:
		return q.replyText(&p, func() error { return q.print(&p) })
	case format == jsonAsText:
		return q.replyText(&p, func() error { return printJSONPaths(c, &p, &q, pathsAt) })
	}
	c.Reply.Array(len(pathsAt))
	for _, i := range pathsAt {
		q.path, err = jsonPath(c, i)
		if err != nil {
			return err
		}
		if err := replyJSONList(c, &q, func(v json.Value) error { return replyJSON(c, v, format) }); err != nil {
			return err
		}
	}
	return nil
}

// print prints an array of the matches, or the first match of a legacy path.
func (q *jsonQuery) print(p *json.Printer) error {
	if q.path.Legacy {
		v, found, err := q.finder.First(q.path)
		if !found {
			return cmp.Or[error](err, errJSONNoPath)
		}
		p.Value(v)
		return nil
	}
	p.Open(json.Array)
	defer p.Close(json.Array)
	return q.finder.Each(q.path, func(v json.Value) bool {
		p.Element()
		p.Value(v)
		return true
	})
}

// printJSONPaths prints an object with a member for each path. They are legacy paths only if all of them are.
func printJSONPaths(c *call.Call, p *json.Printer, q *jsonQuery, pathsAt []int) (err error) {
	legacy := !slices.ContainsFunc(pathsAt, func(i int) bool { return !jsonpath.IsLegacy(c.Arg(i)) })
	printed := map[string]bool{}
	p.Open(json.Object)
	for _, i := range pathsAt {
		if printed[string(c.Arg(i))] {
			continue
		}
		printed[string(c.Arg(i))] = true
		q.path, err = jsonPath(c, i)
		if err != nil {
			return err
		}
		q.path.Legacy = legacy
		p.Key(c.Arg(i))
		if err := q.print(p); err != nil {
			return err
		}
	}
	p.Close(json.Object)
	return nil
}

// JSON.MGET key [key ...] path
func jsonMGet(c *call.Call) (err error) {
	q := newQuery(c)
	keys := c.Args[1 : len(c.Args)-1]
	q.path, err = jsonPath(c, len(c.Args)-1)
	if err != nil {
		return err
	}
	c.DB.PrefetchKeys(keys, 1)
	c.Reply.Array(len(keys))
	for _, key := range keys {
		c.Yield()
		var p json.Printer
		err := error(errJSONNoPath)
		if e, _ := c.DB.Read(key, store.JSON); e != nil { // a key of another type reads as absent
			q.search(e)
			err = q.replyText(&p, func() error { return q.print(&p) })
		}
		if errors.Is(err, errJSONNoPath) {
			err = c.Reply.Null()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// JSON.RESP key [path]
func jsonResp(c *call.Call) error {
	q, err := parseJSONQuery(c, 1, 2)
	if err != nil || q.entry == nil {
		return nullOr(c, err)
	}
	return replyJSONMatches(c, &q, errJSONNoPath, func(v json.Value) error { return replyJSONMarked(c, v) })
}

// JSON.TYPE key [path]
func jsonType(c *call.Call) error {
	if c.Reply.RESP3 {
		c.Reply.Array(1)
	}
	q, err := parseJSONQuery(c, 1, 2)
	if err != nil || q.entry == nil {
		return nullOr(c, err)
	}
	return replyJSONMatches(c, &q, nil, func(v json.Value) error { return c.Reply.BulkString(v.Kind().String()) })
}

// JSON.DEBUG MEMORY key [path]
func jsonDebugMemory(c *call.Call) error {
	q, err := parseJSONQuery(c, 2, 3)
	switch {
	case err != nil:
		return err
	case q.entry == nil && q.path.Legacy:
		return c.Reply.Int(0)
	case q.entry == nil:
		return c.Reply.Array(0)
	}
	return replyJSONMatches(c, &q, errJSONNoPath, func(v json.Value) error {
		size := v.Size()
		c.Reply.Int(size)
		return q.finder.Spend(size / 16)
	})
}

// A jsonInspection is how a command that reads one kind of value answers when there is none. RedisJSON's
// commands differ in this. A nil error stands for a null reply.
type jsonInspection struct {
	kind json.Kind
	// For a JSONPath:
	noKey error
	// For a legacy path, where otherKind is by default an error that names both kinds:
	legacyNoKey, noPath, otherKind error
}

func inspectJSON(c *call.Call, q *jsonQuery, how jsonInspection, reply func(json.Value) error) error {
	switch {
	case q.entry == nil && q.path.Legacy:
		return nullOr(c, how.legacyNoKey)
	case q.entry == nil:
		return how.noKey
	}
	return replyJSONMatches(c, q, how.noPath, func(v json.Value) error {
		switch {
		case v.Kind() == how.kind:
			return reply(v)
		case q.path.Legacy:
			return cmp.Or(how.otherKind, errJSONKind(how.kind, v.Kind()))
		}
		return c.Reply.Null()
	})
}

func replyJSONLengths(c *call.Call, how jsonInspection) error {
	q, err := parseJSONQuery(c, 1, 2)
	if err != nil {
		return err
	}
	return inspectJSON(c, &q, how, func(v json.Value) error { return c.Reply.Int(v.Len()) })
}

const (
	errJSONNoArray  = errJSONNoPath + " or not an array"
	errJSONNoObject = errJSONNoPath + " or not an object"
)

// JSON.STRLEN key [path]
func jsonStrLen(c *call.Call) error {
	return replyJSONLengths(c, jsonInspection{kind: json.String, noKey: errJSONNoKey, noPath: errJSONNoPath})
}

// JSON.ARRLEN key [path]
func jsonArrLen(c *call.Call) error {
	return replyJSONLengths(c, jsonInspection{kind: json.Array, noKey: errJSONNoKey, noPath: errJSONNoPath,
		otherKind: errJSONNoArray})
}

// JSON.OBJLEN key [path]
func jsonObjLen(c *call.Call) error {
	return replyJSONLengths(c, jsonInspection{kind: json.Object, noKey: errJSONNoObject})
}

// JSON.OBJKEYS key [path]
func jsonObjKeys(c *call.Call) error {
	q, err := parseJSONQuery(c, 1, 2)
	if err != nil {
		return err
	}
	how := jsonInspection{kind: json.Object, noKey: errJSONNoKey, otherKind: errJSONNoObject}
	return inspectJSON(c, &q, how, func(v json.Value) error {
		c.Reply.Array(v.Len())
		return replyJSONItems(c, v, func(json.Value) error { return c.Reply.Err() })
	})
}

// JSON.ARRINDEX key path value [start [stop]]
func jsonArrIndex(c *call.Call) error {
	if len(c.Args) > 6 {
		return c.ErrArity()
	}
	wanted, err := parseValue(c, c.Arg(3))
	var bounds [2]int
	for i := 4; i < len(c.Args) && err == nil; i++ {
		bounds[i-4], err = jsonInt(c, i)
	}
	if err != nil {
		return err
	}
	q, err := parseJSONQuery(c, 1, 2)
	if err != nil {
		return err
	}
	how := jsonInspection{kind: json.Array, noKey: errJSONNoPath, legacyNoKey: errJSONNoPath, noPath: errJSONNoPath}
	work := 0
	return inspectJSON(c, &q, how, func(array json.Value) error {
		// One array may always be searched, so each pays for the one before it.
		if err := q.finder.Spend(work / 8); err != nil {
			return err
		}
		work = 0
		n, found := array.Len(), -1
		start, stop := nearestIndex(bounds[0], n), bounds[1]
		if stop <= 0 {
			stop += n
		}
		array.EachFrom(json.Step(start), func(it json.Item) bool {
			if int(it.Step) < stop && json.EqualCounting(it.Value, wanted, &work) {
				found = int(it.Step)
			}
			return found < 0 && int(it.Step) < stop
		})
		return c.Reply.Int(found)
	})
}

// nearestIndex resolves an index, from the end if negative, to the nearest of n elements, or to 0 if there are none.
func nearestIndex(index, n int) int {
	if index < 0 {
		index += n
	}
	return max(0, min(index, n-1))
}
