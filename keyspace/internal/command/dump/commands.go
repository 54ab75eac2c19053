// Package dump has the commands for values in their serialised form.
// Commands returns the family's commands.
package dump

import (
	"ebb/internal/config"
	"ebb/keyspace/internal/call"
)

func Commands(settings *config.Config) []call.Spec {
	p := payloads{settings}
	return []call.Spec{{
		Name: "dump", Arity: 2, Run: p.dump,
		Flags: call.ReadOnly, Categories: call.Keyspace, Keys: call.Key(1, call.RO|call.Access),
		Tips:   call.RandomOutput,
		Syntax: "key", Summary: "Returns a key's value in Redis's serialised form.",
	}, {
		Name: "restore", Arity: -4, Run: p.restore,
		Flags: call.Write | call.DenyOOM, Categories: call.Keyspace | call.Dangerous,
		Keys: call.Key(1, call.OW|call.Update), Overwrites: call.Always,
		Syntax:  "key ttl serialized-value [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]",
		Summary: "Creates a key from the reply of DUMP.",
	}}
}
