package scripting

import "ebb/keyspace/internal/call"

// Commands returns the family's commands.
func (s *Scripts) Commands() []call.Spec {
	return []call.Spec{{
		Name: "eval", Arity: -3, Run: s.eval,
		Flags:      call.NoScript | call.Stale | call.SkipMonitor | call.NoMandatoryKeys | call.MayWrite | call.RunsCommands,
		Categories: call.Scripting, Keys: call.CountedKeys(2, 1, call.RW|call.Access|call.Update),
		Syntax: "script numkeys [key [key ...]] [arg [arg ...]]", Summary: "Runs a Lua script.",
	}, {
		Name: "eval_ro", Arity: -3, Run: s.eval,
		Flags:      call.ReadOnly | call.NoScript | call.Stale | call.SkipMonitor | call.NoMandatoryKeys | call.RunsCommands,
		Categories: call.Scripting, Keys: call.CountedKeys(2, 1, call.RO|call.Access),
		Syntax: "script numkeys [key [key ...]] [arg [arg ...]]", Summary: "Runs a Lua script that may not write.",
	}, {
		Name: "evalsha", Arity: -3, Run: s.evalsha,
		Flags:      call.NoScript | call.Stale | call.SkipMonitor | call.NoMandatoryKeys | call.MayWrite | call.RunsCommands,
		Categories: call.Scripting, Keys: call.CountedKeys(2, 1, call.RW|call.Access|call.Update),
		Syntax: "sha1 numkeys [key [key ...]] [arg [arg ...]]", Summary: "Runs a cached script.",
	}, {
		Name: "evalsha_ro", Arity: -3, Run: s.evalsha,
		Flags:      call.ReadOnly | call.NoScript | call.Stale | call.SkipMonitor | call.NoMandatoryKeys | call.RunsCommands,
		Categories: call.Scripting, Keys: call.CountedKeys(2, 1, call.RO|call.Access),
		Syntax: "sha1 numkeys [key [key ...]] [arg [arg ...]]", Summary: "Runs a cached script that may not write.",
	}, {
		Name: "fcall", Arity: -3, Run: s.fcall,
		Flags:      call.NoScript | call.Stale | call.SkipMonitor | call.NoMandatoryKeys | call.MayWrite | call.RunsCommands,
		Categories: call.Scripting, Keys: call.CountedKeys(2, 1, call.RW|call.Access|call.Update),
		Syntax: "function numkeys [key [key ...]] [arg [arg ...]]", Summary: "Runs a function.",
	}, {
		Name: "fcall_ro", Arity: -3, Run: s.fcall,
		Flags:      call.ReadOnly | call.NoScript | call.Stale | call.SkipMonitor | call.NoMandatoryKeys | call.RunsCommands,
		Categories: call.Scripting, Keys: call.CountedKeys(2, 1, call.RO|call.Access),
		Syntax: "function numkeys [key [key ...]] [arg [arg ...]]", Summary: "Runs a function that may not write.",
	}, {
		Name: "script", Arity: -2,
		Summary: "Manages the script cache.",
	}, {
		Name: "script|debug", Arity: 3, Run: scriptDebug,
		Flags: call.NoScript, Categories: call.Scripting,
		Syntax: "NO", Summary: "Confirms that scripts run without a debugger.",
	}, {
		Name: "script|exists", Arity: -3, Run: s.scriptExists,
		Flags: call.NoScript, Categories: call.Scripting, Tips: call.ToAllShards | call.AndReplies,
		Syntax: "sha1 [sha1 ...]", Summary: "Tells which scripts are cached.",
	}, {
		Name: "script|flush", Arity: -2, Run: s.scriptFlush,
		Flags: call.NoScript | call.Replayable, Categories: call.Scripting, Tips: call.ToAllNodes | call.AllSucceed,
		Syntax: "[ASYNC|SYNC]", Summary: "Empties the script cache.",
	}, {
		Name: "script|kill", Arity: 2, Run: s.killProgram(errBusyScript),
		Flags: call.NoScript | call.AllowBusy, Categories: call.Scripting, Tips: call.ToAllShards | call.OneSucceeds,
		Summary: "Stops a script that has not written.",
	}, {
		Name: "script|load", Arity: 3, Run: s.scriptLoad,
		Flags: call.NoScript | call.Stale | call.Replayable, Categories: call.Scripting,
		Tips:   call.ToAllNodes | call.AllSucceed,
		Syntax: "script", Summary: "Caches a script and returns its SHA-1.",
	}, {
		Name: "function", Arity: -2,
		Summary: "Manages libraries of functions.",
	}, {
		Name: "function|delete", Arity: 3, Run: s.functionDelete,
		Flags: call.Write | call.NoScript, Categories: call.Scripting, Tips: call.ToAllShards | call.AllSucceed,
		Syntax: "library-name", Summary: "Removes a library.",
	}, {
		Name: "function|dump", Arity: 2, Run: s.functionDump,
		Flags: call.NoScript, Categories: call.Scripting,
		Summary: "Returns all libraries as one payload.",
	}, {
		Name: "function|flush", Arity: -2, Run: s.functionFlush,
		Flags: call.Write | call.NoScript, Categories: call.Scripting, Tips: call.ToAllShards | call.AllSucceed,
		Syntax: "[ASYNC|SYNC]", Summary: "Removes all libraries.",
	}, {
		Name: "function|kill", Arity: 2, Run: s.killProgram(errBusyFunction),
		Flags: call.NoScript | call.AllowBusy, Categories: call.Scripting, Tips: call.ToAllShards | call.OneSucceeds,
		Summary: "Stops a function that has not written.",
	}, {
		Name: "function|list", Arity: -2, Run: s.functionList,
		Flags: call.NoScript, Categories: call.Scripting, Tips: call.RandomOrder,
		Syntax: "[LIBRARYNAME pattern] [WITHCODE]", Summary: "Describes the libraries.",
	}, {
		Name: "function|load", Arity: -3, Run: s.functionLoad,
		Flags: call.Write | call.DenyOOM | call.NoScript, Categories: call.Scripting,
		Tips:   call.ToAllShards | call.AllSucceed,
		Syntax: "[REPLACE] function-code", Summary: "Loads a library.",
	}, {
		Name: "function|restore", Arity: -3, Run: s.functionRestore,
		Flags: call.Write | call.DenyOOM | call.NoScript, Categories: call.Scripting,
		Tips:   call.ToAllShards | call.AllSucceed,
		Syntax: "payload [FLUSH|APPEND|REPLACE]", Summary: "Loads the libraries of a dump.",
	}, {
		Name: "function|stats", Arity: 2, Run: s.functionStats,
		Flags: call.NoScript | call.AllowBusy, Categories: call.Scripting,
		Tips:    call.RandomOutput | call.ToAllShards | call.SpecialResponse,
		Summary: "Describes the running function, and counts the loaded ones.",
	}}
}
