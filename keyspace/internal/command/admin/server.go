// Package admin has the commands that report on the server and manage it. Each group of them is a struct, which
// holds only the parts of the server that it reports or sets.
package admin

import (
	"ebb/internal/host/daemon"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/info"
)

// Commands returns the commands.
func (s Server) Commands() []call.Spec {
	return []call.Spec{{
		Name: "info", Arity: -1, Run: s.info,
		Flags: call.Loading | call.Stale | call.DuringStartup, Categories: call.Dangerous,
		Tips:   call.RandomOutput | call.ToAllShards | call.SpecialResponse,
		Syntax: "[section [section ...]]", Summary: "Reports the server's state and statistics.",
	}, {
		Name: "time", Arity: 1, Run: timeCommand,
		Flags: call.Loading | call.Stale | call.Fast, Tips: call.RandomOutput,
		Summary: "Returns the Unix time in seconds and microseconds.",
	}, {
		Name: "lolwut", Arity: -1, Run: lolwut,
		Flags:   call.ReadOnly | call.Fast,
		Summary: "Returns the version.",
	}, {
		Name: "module", Arity: -2,
		Summary: "Lists modules.",
	}, {
		Name: "module|list", Arity: 2, Run: moduleList,
		Flags: call.Admin | call.NoScript, Tips: call.RandomOrder,
		Summary: "Returns an empty list.",
	}, {
		Name: "module|load", Arity: -3, Run: call.Lacks("modules"),
		Flags:   call.Admin | call.NoScript | call.NoAsyncLoading,
		Summary: "Unsupported: ebb has no modules.",
	}, {
		Name: "module|loadex", Arity: -3, Run: call.Lacks("modules"),
		Flags:   call.Admin | call.NoScript | call.NoAsyncLoading,
		Summary: "Unsupported: ebb has no modules.",
	}, {
		Name: "module|unload", Arity: 3, Run: call.Lacks("modules"),
		Flags:   call.Admin | call.NoScript | call.NoAsyncLoading,
		Summary: "Unsupported: ebb has no modules.",
	}, {
		Name: "debug", Arity: -2, Run: call.Lacks("debugging commands"),
		Flags:   call.Admin | call.NoScript | call.Loading | call.Stale,
		Summary: "Unsupported: ebb has no debugging commands.",
	}}
}

// Server has the commands that describe the server as a whole.
type Server struct {
	Sections []info.Section
	Memory   Memory
}

// INFO [section [section ...]]
func (s Server) info(c *call.Call) error {
	if len(c.Args) == 2 && c.Is(1, "advisor") {
		return s.Memory.replyWhenAdvised(c, func() string { return info.Render(s.Sections, [][]byte{[]byte("advisor")}) })
	}
	return c.Reply.Verbatim(info.Render(s.Sections, c.Args[1:]))
}

// TIME
func timeCommand(c *call.Call) error {
	now := c.Clock.Time()
	c.Reply.Array(2)
	c.Reply.BulkInt(now.Unix())
	return c.Reply.BulkInt(int64(now.Nanosecond() / 1000))
}

// MODULE LIST
func moduleList(c *call.Call) error { return c.Reply.Array(0) }

// LOLWUT
func lolwut(c *call.Call) error {
	return c.Reply.Verbatim(daemon.ThisBuild().String() + "\nRedis ver. " + info.RedisVersion + "\n")
}
