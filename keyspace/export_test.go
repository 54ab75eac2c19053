package keyspace

// AlwaysYield makes a job of every command that can be one.
func (k *Keyspace) AlwaysYield() { k.post(k.server.AlwaysYield) }
