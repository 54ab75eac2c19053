package keys

import (
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/store"
)

func inspecting(inspect func(*call.Call, *store.Entry) error) func(*call.Call) error {
	return func(c *call.Call) error {
		if e := c.DB.Peek(c.Arg(2)); e != nil {
			return inspect(c, e)
		}
		return c.Reply.Null()
	}
}

const afterPolicySwitch = "Please note that when switching between policies at runtime LRU and LFU data will take " +
	"some time to adjust."

// OBJECT ENCODING key
func objectEncoding(c *call.Call, e *store.Entry) error {
	return c.Reply.BulkString(valueTypes[e.Type()].encoding(e))
}

// OBJECT FREQ key
func objectFreq(c *call.Call, e *store.Entry) error {
	if count, kept := c.DB.Data().Frequency(e); kept {
		return c.Reply.Int(count)
	}
	return call.Errorf("An LFU maxmemory policy is not selected, access frequency not tracked. %s", afterPolicySwitch)
}

// OBJECT IDLETIME key
func objectIdletime(c *call.Call, e *store.Entry) error {
	if idle, kept := c.DB.Data().Idle(e); kept {
		return c.Reply.Int(int(idle.Seconds()))
	}
	return call.Errorf("An LFU maxmemory policy is selected, idle time not tracked. %s", afterPolicySwitch)
}

// OBJECT REFCOUNT key
func objectRefcount(c *call.Call, _ *store.Entry) error { return c.Reply.Int(1) }
