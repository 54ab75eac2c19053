package command

import "ebb/keyspace/internal/store"

func objectCommands() []Spec {
	return []Spec{
		{"object", -2, 0, noKeys, nil, "", "Inspects how a key is held."},
		{"object|encoding", 3, ReadOnly, secondKey, inspecting(objectEncoding), "key", "Returns Redis's nearest name for a value's encoding."},
		{"object|freq", 3, ReadOnly, secondKey, inspecting(objectFreq), "key", "Returns a key's access counter, under an LFU policy."},
		{"object|idletime", 3, ReadOnly, secondKey, inspecting(objectIdletime), "key", "Returns the seconds since a key's last access."},
		{"object|refcount", 3, ReadOnly, secondKey, inspecting(objectRefcount), "key", "Returns 1: values are never shared."},
		helpSpec("object"),
	}
}

func inspecting(inspect func(*Call, *store.Entry) error) func(*Call) error {
	return func(c *Call) error {
		if e := c.DB.Peek(c.Arg(2)); e != nil {
			return inspect(c, e)
		}
		return c.Reply.Null()
	}
}

const afterPolicySwitch = "Please note that when switching between policies at runtime LRU and LFU data will take some time to adjust."

// OBJECT ENCODING key
func objectEncoding(c *Call, e *store.Entry) error {
	return c.Reply.BulkString(valueTypes[e.Type()].encoding(e))
}

// OBJECT FREQ key
func objectFreq(c *Call, e *store.Entry) error {
	if count, kept := c.Server.Data.Frequency(e); kept {
		return c.Reply.Int(count)
	}
	return errorf("An LFU maxmemory policy is not selected, access frequency not tracked. %s", afterPolicySwitch)
}

// OBJECT IDLETIME key
func objectIdletime(c *Call, e *store.Entry) error {
	if idle, kept := c.Server.Data.Idle(e); kept {
		return c.Reply.Int(int(idle.Seconds()))
	}
	return errorf("An LFU maxmemory policy is selected, idle time not tracked. %s", afterPolicySwitch)
}

// OBJECT REFCOUNT key
func objectRefcount(c *Call, _ *store.Entry) error { return c.Reply.Int(1) }
