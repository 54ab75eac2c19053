package hashes

import (
	"math"
	"strings"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/value/hash"
	"ebb/resp"
)

const (
	errNoFields    = resp.Error("ERR Mandatory argument FIELDS is missing or not at the right position")
	errFieldNumber = resp.Error("ERR The `numfields` parameter must match the number of arguments")
)

// parseFields parses "FIELDS numfields field [field ...]", which must be all that follows the key.
func parseFields(c *call.Call) ([][]byte, error) {
	if !c.Is(2, "fields") {
		return nil, errNoFields
	}
	n, err := c.IntIn(3, 1, math.MaxInt64, resp.Error("ERR Number of fields must be a positive integer"))
	if err == nil && n != int64(len(c.Args)-4) {
		err = errFieldNumber
	}
	return c.Args[4:], err
}

// maxFieldDeadline is the latest Unix millisecond that Redis takes for a field.
const maxFieldDeadline = 1<<46 - 1

// parseDeadline parses argument i as a field's time, which may be 0.
func parseDeadline(c *call.Call, i int, unit call.TimeUnit) (int64, error) {
	n, err := c.Int(i)
	if err != nil {
		return 0, err
	}
	if n < 0 {
		return 0, call.Errorf("invalid expire time, must be >= 0")
	}
	latest := int64(maxFieldDeadline)
	if !unit.Absolute {
		latest -= c.UnixMillis()
	}
	if n > latest/unit.Millis {
		return 0, c.ErrExpireTime()
	}
	return c.Deadline(n, unit)
}

// parseExpireOptions parses "[NX|XX|GT|LT] FIELDS numfields field [field ...]". The condition may also come last.
func parseExpireOptions(c *call.Call) (when call.ExpireConditions, fields [][]byte, err error) {
	at := 3
	if when.Add(c.Arg(at)) {
		at++
	}
	if !c.Is(at, "fields") {
		return when, nil, errNoFields
	}
	n, err := c.IntIn(at+1, 1, math.MaxInt64, resp.Error("ERR Parameter `numFields` should be greater than 0"))
	fields = c.Args[at+2:]
	switch {
	case err != nil || n == int64(len(fields)):
		return when, fields, err
	case n == int64(len(fields)-1) && at == 3 && when.Add(fields[n]):
		return when, fields[:n], nil
	}
	return when, nil, errFieldNumber
}

// accessOptions are the arguments of HGETEX and HSETEX.
type accessOptions struct {
	items [][]byte // the fields, and for HSETEX their values
	// deadline is the fields' new one, hash.NoDeadline or hash.KeepDeadline.
	deadline         int64
	onlyNew, onlyOld bool
}

// parseAccessOptions parses the options and the fields, in any order. With sets, they are those of HSETEX.
func parseAccessOptions(c *call.Call, sets bool) (o accessOptions, err error) {
	// Without a time, HGETEX keeps a deadline and HSETEX clears it. A word asks for the opposite.
	word, opposite, step := "persist", hash.NoDeadline, 1
	o.deadline = hash.KeepDeadline
	if sets {
		word, opposite, step = "keepttl", hash.KeepDeadline, 2
		o.deadline = hash.NoDeadline
	}
	hasTime := false
	for i := 2; i < len(c.Args) && err == nil; i++ {
		switch unit, timed := call.UnitNamed(c.Arg(i)); {
		case c.Is(i, "fields"):
			err = o.parseItems(c, i+1, step)
			i += 1 + len(o.items)
		case (timed || c.Is(i, word)) && hasTime:
			err = call.Errorf("Only one of EX, PX, EXAT, PXAT or %s arguments can be specified", strings.ToUpper(word))
		case c.Is(i, word):
			o.deadline, hasTime = opposite, true
		case timed && i+1 == len(c.Args):
			err = call.Errorf("missing expire time")
		case timed:
			i++
			hasTime = true
			o.deadline, err = parseDeadline(c, i, unit)
		case sets && (c.Is(i, "fnx") || c.Is(i, "fxx")):
			if o.onlyNew || o.onlyOld {
				err = call.Errorf("Only one of FXX or FNX arguments can be specified")
			}
			o.onlyNew, o.onlyOld = c.Is(i, "fnx"), c.Is(i, "fxx")
		default:
			err = call.Errorf("unknown argument: %s", call.Clip(c.Arg(i), call.QuoteLimit))
		}
	}
	if err == nil && o.items == nil {
		err = call.Errorf("missing FIELDS argument")
	}
	return o, err
}

// parseItems parses the number of fields at argument i, and takes step arguments for each.
func (o *accessOptions) parseItems(c *call.Call, i, step int) error {
	if o.items != nil {
		return call.Errorf("FIELDS keyword specified multiple times")
	}
	const errTooFew = resp.Error("ERR wrong number of arguments")
	if i+1 >= len(c.Args) {
		return errTooFew
	}
	n, err := c.IntIn(i, 1, math.MaxInt32, resp.Error("ERR invalid number of fields"))
	if err != nil {
		return err
	}
	if int(n)*step > len(c.Args)-i-1 {
		return errTooFew
	}
	o.items = c.Args[i+1:][:int(n)*step]
	return nil
}
