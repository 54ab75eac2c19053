package strings

import (
	"cmp"
	"math"
	"math/big"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

// increxOptions are the options of INCREX. An argument's position is 0 if it is not given.
type increxOptions struct {
	incrementAt, lowAt, highAt, timeAt int
	float, saturate, persist, onlyNew  bool
	unit                               call.TimeUnit
}

func parseIncrexOptions(c *call.Call) (o increxOptions, err error) {
	for i := 2; i < len(c.Args); i++ {
		unit, timed := call.UnitNamed(c.Arg(i))
		switch hasValue := i+1 < len(c.Args); {
		case hasValue && o.incrementAt == 0 && (c.Is(i, "byint") || c.Is(i, "byfloat")):
			o.float = c.Is(i, "byfloat")
			i++
			o.incrementAt = i
		case hasValue && o.lowAt == 0 && c.Is(i, "lbound"):
			i++
			o.lowAt = i
		case hasValue && o.highAt == 0 && c.Is(i, "ubound"):
			i++
			o.highAt = i
		case hasValue && timed && o.timeAt == 0 && !o.persist:
			i++
			o.unit, o.timeAt = unit, i
		case c.Is(i, "saturate") && !o.saturate:
			o.saturate = true
		case c.Is(i, "persist") && !o.persist && !o.onlyNew && o.timeAt == 0:
			o.persist = true
		case c.Is(i, "enx") && !o.onlyNew && !o.persist:
			o.onlyNew = true
		default:
			return o, call.ErrSyntax
		}
	}
	if o.onlyNew && o.timeAt == 0 {
		return o, call.Errorf("ENX flag requires an expiration")
	}
	return o, nil
}

// A boundedSum adds to the number in old, and writes the reply. It returns the sum, or nil if the key stays as it is.
type boundedSum func(old []byte) (sum []byte, err error)

const errBounds = resp.Error("ERR LBOUND can't be greater than UBOUND")

// INCREX key [BYFLOAT increment|BYINT increment] [LBOUND low] [UBOUND high] [SATURATE] [EX seconds|...|PERSIST] [ENX]
func increx(c *call.Call) error {
	o, err := parseIncrexOptions(c)
	if err != nil {
		return err
	}
	parseSum := o.integerSum
	if o.float {
		parseSum = o.floatSum
	}
	add, err := parseSum(c)
	if err != nil {
		return err
	}
	deadline, err := o.deadline(c)
	if err != nil {
		return err
	}
	e, err := c.DB.Write(c.Arg(1), store.String)
	if err != nil {
		return err
	}
	old, hadDeadline := []byte("0"), false
	if e != nil {
		old, hadDeadline = e.Bytes(), e.HasDeadline()
	}
	sum, err := add(old)
	if sum == nil {
		return err
	}
	if o.onlyNew && hadDeadline {
		deadline = db.KeepDeadline
	}
	return o.store(c, sum, deadline, hadDeadline)
}

func (o *increxOptions) deadline(c *call.Call) (int64, error) {
	switch {
	case o.timeAt != 0:
		return c.FutureDeadline(o.timeAt, o.unit)
	case o.persist:
		return db.NoDeadline, nil
	}
	return db.KeepDeadline, nil
}

func (o *increxOptions) store(c *call.Call, sum []byte, deadline int64, hadDeadline bool) error {
	key, event := c.Arg(1), "incrby"
	if o.float {
		event = "incrbyfloat"
	}
	if deadline > 0 && c.HasPassed(deadline) {
		if c.DB.Delete(key) {
			c.LogAs([]byte("DEL"), key)
		}
		return nil
	}
	if err := c.StoreString(key, sum, deadline, event); err != nil {
		return err
	}
	switch {
	case deadline > 0:
		c.DB.Notify(db.EventGeneric, "expire", key)
	case deadline == db.NoDeadline && hadDeadline:
		c.DB.Notify(db.EventGeneric, "persist", key)
	}
	logSet(c, key, sum, deadline)
	return nil
}

func (o *increxOptions) integerSum(c *call.Call) (boundedSum, error) {
	parse := func(at int, name string, absent int64) (int64, error) {
		if at == 0 {
			return absent, nil
		}
		return c.IntIn(at, math.MinInt64, math.MaxInt64, resp.Error("ERR "+name+" is not an integer or out of range"))
	}
	increment, incrementErr := parse(o.incrementAt, "Increment", 1)
	low, lowErr := parse(o.lowAt, "LBOUND", math.MinInt64)
	high, highErr := parse(o.highAt, "UBOUND", math.MaxInt64)
	if err := cmp.Or(incrementErr, lowErr, highErr); err != nil {
		return nil, err
	}
	if low > high {
		return nil, errBounds
	}
	return func(text []byte) (stored []byte, _ error) {
		old, ok := resp.ParseInt(text)
		if !ok {
			return nil, call.ErrNotInteger
		}
		sum, overflow := call.AddIntegers(old, increment)
		switch {
		case overflow != nil && increment > 0:
			sum = math.MaxInt64
		case overflow != nil:
			sum = math.MinInt64
		}
		bounded := min(max(sum, low), high)
		if o.saturate || overflow == nil && bounded == sum {
			stored = call.Decimal(bounded)
		} else {
			bounded = old
		}
		applied := bounded - old
		if applied > 0 != (bounded > old) {
			return nil, call.Errorf("applied increment would overflow")
		}
		c.Reply.Array(2)
		c.Reply.Int64(bounded)
		return stored, c.Reply.Int64(applied)
	}, nil
}

func (o *increxOptions) floatSum(c *call.Call) (boundedSum, error) {
	parse := func(at int, name string, absent *big.Float) (*big.Float, error) {
		if at == 0 {
			return absent, nil
		}
		if f, ok := call.ParseExtended(c.Arg(at)); ok {
			return f, nil
		}
		return nil, call.Errorf("%s is not a valid float", name)
	}
	largest := call.LargestExtended()
	increment, incrementErr := parse(o.incrementAt, "Increment", nil)
	low, lowErr := parse(o.lowAt, "LBOUND", new(big.Float).Neg(largest))
	high, highErr := parse(o.highAt, "UBOUND", largest)
	switch err := cmp.Or(incrementErr, lowErr, highErr); {
	case err != nil:
		return nil, err
	case increment.IsInf():
		return nil, call.Errorf("BYFLOAT increment cannot be Infinity")
	case low.Cmp(high) > 0:
		return nil, errBounds
	}
	return func(text []byte) ([]byte, error) {
		old, ok := call.ParseExtended(text)
		if !ok {
			return nil, call.ErrNotFloat
		}
		if old.IsInf() {
			return nil, call.Errorf("value cannot be Infinity")
		}
		sum := new(big.Float).Add(old, increment)
		below, above := sum.Cmp(low) < 0, sum.Cmp(high) > 0
		switch {
		case (below || above) && !o.saturate:
			_, err := replyFloatSum(c, old, old)
			return nil, err
		case below:
			sum = low
		case above:
			sum = high
		}
		return replyFloatSum(c, old, sum)
	}, nil
}

// replyFloatSum replies with a sum and what it adds to the old number, and returns the sum as text.
func replyFloatSum(c *call.Call, old, sum *big.Float) ([]byte, error) {
	text, err := call.AddExtended(sum, new(big.Float))
	if err != nil {
		return nil, err
	}
	applied, err := call.AddExtended(sum, new(big.Float).Neg(old))
	if err != nil {
		return nil, err
	}
	c.Reply.Array(2)
	c.DoubleText(text)
	c.DoubleText(applied)
	return text, nil
}
