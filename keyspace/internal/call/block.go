package call

import (
	"math"
	"time"

	"ebb/keyspace/internal/store"
	"ebb/resp"
)

// Timeout parses argument i as the seconds that a command may block.
func (c *Call) Timeout(i int) (time.Duration, error) {
	seconds, ok := ParseFloat(c.Arg(i))
	if !ok {
		return 0, Errorf("timeout is not a float or out of range")
	}
	return c.timeout(math.Ceil(seconds * 1000))
}

// TimeoutMillis parses argument i as the milliseconds that a command may block.
func (c *Call) TimeoutMillis(i int) (time.Duration, error) {
	ms, ok := resp.ParseInt(c.Arg(i))
	if !ok {
		return 0, Errorf("timeout is not an integer or out of range")
	}
	return c.timeout(float64(ms))
}

func (c *Call) timeout(ms float64) (time.Duration, error) {
	switch {
	case ms < 0:
		return 0, Errorf("timeout is negative")
	case ms+float64(c.Clock.Now()) >= math.MaxInt64:
		return 0, Errorf("timeout is out of range")
	}
	return time.Duration(min(ms, math.MaxInt64/2e6)) * time.Millisecond, nil
}

// A Wait is what a command blocks for.
type Wait struct {
	Keys [][]byte
	// Type is what a key must hold, after a change, for the command to run again.
	Type store.Type
	// Timeout is 0 for none.
	Timeout time.Duration
	// AnyChange has the command run again also when a key is gone or holds another type.
	AnyChange bool
	// RetryAfter, if not 0, has the command run again after so long, though no key has changed.
	RetryAfter time.Duration
	// Reply, if set, writes the reply when the time has passed. Otherwise that is a null array.
	Reply func(*resp.Writer) error
	// Ended, if set, is called when the wait ends in any way.
	Ended func()
}

// Block leaves a command without a reply. The handler returns its result. Whenever one of the keys changes,
// the handler runs again, first come first served, with ReadyKey set and with c.Args as they are now, and
// either replies or calls Block again, which keeps its place and its time-out. Where a command cannot wait,
// Block replies as if the time had passed.
func (c *Call) Block(wait Wait) error {
	if !c.CanWait() {
		return c.Reply.NullArray()
	}
	c.Caller.Block(wait)
	return nil
}

// A Resume ends a suspended command with what writes its reply. Call it on the keyspace goroutine.
type Resume func(reply func(*resp.Writer) error)

// Suspend leaves a command without a reply while its work goes on elsewhere. The handler returns nil, and the
// client's later commands wait.
func (c *Call) Suspend() Resume { return c.Caller.Suspend() }
