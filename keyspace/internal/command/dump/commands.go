// Package dump has the commands for values in their serialised form.
package dump

import (
	"slices"

	"ebb/internal/config"
	"ebb/keyspace/internal/call"
)

// Commands returns the family's commands.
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
	}, {
		Name: "restore-asking", Arity: -4, Run: p.restore,
		Flags: call.Write | call.DenyOOM | call.Asking, Categories: call.Keyspace | call.Dangerous,
		Keys: call.Key(1, call.OW|call.Update), Overwrites: call.Always,
		Syntax:  "key ttl serialized-value [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]",
		Summary: "Does what RESTORE does. A node of a cluster sends it.",
	}, {
		Name: "migrate", Arity: -6, Run: p.migrate,
		Flags: call.Write, Categories: call.Keyspace | call.Dangerous,
		Keys: slices.Concat(
			call.Key(3, call.RW|call.Access|call.Delete),
			call.KeysAfter("KEYS", -2, -1, 0, call.RW|call.Access|call.Delete|call.Incomplete),
		),
		FindKeys: migrateKeys, Secret: call.FollowsAuth, Tips: call.RandomOutput,
		Syntax: "host port key destination-db timeout [COPY] [REPLACE] [AUTH password|AUTH2 username password] " +
			"[KEYS key [key ...]]",
		Summary: "Moves keys to another server.",
	}}
}
