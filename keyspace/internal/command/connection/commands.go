// Package connection has the commands with which a client describes and changes connections.
package connection

import "ebb/keyspace/internal/call"

// Commands returns the family's commands.
func Commands(primary PrimaryLink) []call.Spec {
	return []call.Spec{{
		Name: "ping", Arity: -1, Run: ping,
		Flags: call.Fast | call.Subscribed | call.HealthCheck | call.Replayable, Categories: call.Connection,
		Tips:   call.ToAllShards | call.AllSucceed,
		Syntax: "[message]", Summary: "Replies PONG, or with the message.",
	}, {
		Name: "echo", Arity: 2, Run: echo,
		Flags: call.Loading | call.Stale | call.Fast, Categories: call.Connection,
		Syntax: "message", Summary: "Replies with the message.",
	}, {
		Name: "select", Arity: 2, Run: selectCommand,
		Flags: call.Loading | call.Stale | call.Fast | call.Replayable, Categories: call.Connection,
		Syntax: "index", Summary: "Changes the connection's database.",
	}, {
		Name: "reset", Arity: 1, Run: reset,
		Flags: call.NoScript | call.Loading | call.Stale | call.Fast | call.NoAuth | call.AllowBusy |
			call.Subscribed | call.Unqueued,
		Categories: call.Connection,
		Summary:    "Returns the connection to its first state.",
	}, {
		Name: "quit", Arity: -1, Run: quit,
		Flags: call.NoScript | call.Loading | call.Stale | call.Fast | call.NoAuth | call.AllowBusy |
			call.Subscribed | call.Unqueued | call.DuringStartup,
		Categories: call.Connection,
		Summary:    "Closes the connection once its replies are sent.",
	}, {
		Name: "auth", Arity: -2, Run: auth,
		Flags:      call.NoScript | call.Loading | call.Stale | call.Fast | call.NoAuth | call.AllowBusy | call.DuringStartup,
		Categories: call.Connection, Secret: call.From(1),
		Syntax: "[username] password", Summary: "Authenticates the connection.",
	}, {
		Name: "hello", Arity: -1, Run: helloWith(primary),
		Flags:      call.NoScript | call.Loading | call.Stale | call.Fast | call.NoAuth | call.AllowBusy | call.DuringStartup,
		Categories: call.Connection, Secret: call.FollowsAuth,
		Syntax:  "[protover [AUTH username password] [SETNAME clientname]]",
		Summary: "Chooses the protocol, and describes the server.",
	}, {
		Name: "client", Arity: -2,
		Summary: "Inspects and changes connections.",
	}, {
		Name: "client|id", Arity: 2, Run: clientID,
		Flags: call.NoScript | call.Loading | call.Stale | call.KeepsCaching, Categories: call.Connection,
		Summary: "Returns the connection's ID.",
	}, {
		Name: "client|getname", Arity: 2, Run: clientGetname,
		Flags: call.NoScript | call.Loading | call.Stale | call.KeepsCaching, Categories: call.Connection,
		Summary: "Returns the connection's name.",
	}, {
		Name: "client|setname", Arity: 3, Run: clientSetname,
		Flags:      call.NoScript | call.Loading | call.Stale | call.DuringStartup | call.KeepsCaching,
		Categories: call.Connection,
		Syntax:     "connection-name", Summary: "Names the connection.",
	}, {
		Name: "client|setinfo", Arity: 4, Run: clientSetinfo,
		Flags:      call.NoScript | call.Loading | call.Stale | call.DuringStartup | call.KeepsCaching,
		Categories: call.Connection, Tips: call.ToAllNodes | call.AllSucceed,
		Syntax: "<LIB-NAME libname|LIB-VER libver>", Summary: "Records the client's library.",
	}, {
		Name: "client|info", Arity: 2, Run: clientInfo,
		Flags: call.NoScript | call.Loading | call.Stale | call.KeepsCaching, Categories: call.Connection,
		Tips:    call.RandomOutput,
		Summary: "Describes the connection.",
	}, {
		Name: "client|list", Arity: -2, Run: clientList,
		Flags: call.Admin | call.NoScript | call.Loading | call.Stale | call.KeepsCaching, Categories: call.Connection,
		Tips:    call.RandomOutput,
		Syntax:  "[TYPE <NORMAL|MASTER|REPLICA|PUBSUB>] [ID client-id [client-id ...]]",
		Summary: "Describes connections.",
	}, {
		Name: "client|kill", Arity: -3, Run: clientKillWith(primary),
		Flags: call.Admin | call.NoScript | call.Loading | call.Stale | call.KeepsCaching, Categories: call.Connection,
		Syntax: "[ip:port] [ID client-id] [TYPE <NORMAL|MASTER|REPLICA|PUBSUB>] [USER username] [ADDR ip:port] " +
			"[LADDR ip:port] [SKIPME <YES|NO>]",
		Summary: "Closes connections.",
	}, {
		Name: "client|unblock", Arity: -3, Run: clientUnblock,
		Flags: call.Admin | call.NoScript | call.Loading | call.Stale | call.KeepsCaching, Categories: call.Connection,
		Syntax: "client-id [TIMEOUT|ERROR]", Summary: "Ends another connection's blocking command.",
	}, {
		Name: "client|pause", Arity: -3, Run: clientPause,
		Flags:      call.Admin | call.NoScript | call.Loading | call.Stale | call.ReadsAll | call.KeepsCaching,
		Categories: call.Connection,
		Syntax:     "timeout [WRITE|ALL]", Summary: "Holds commands back for some milliseconds.",
	}, {
		Name: "client|unpause", Arity: 2, Run: clientUnpause,
		Flags: call.Admin | call.NoScript | call.Loading | call.Stale | call.KeepsCaching, Categories: call.Connection,
		Summary: "Ends a pause.",
	}, {
		Name: "client|reply", Arity: 3, Run: clientReply,
		Flags: call.NoScript | call.Loading | call.Stale | call.KeepsCaching, Categories: call.Connection,
		Syntax: "<ON|OFF|SKIP>", Summary: "Turns replies off or on.",
	}, {
		Name: "client|no-evict", Arity: 3, Run: clientNoEvict,
		Flags: call.Admin | call.NoScript | call.Loading | call.Stale | call.KeepsCaching, Categories: call.Connection,
		Syntax: "<ON|OFF>", Summary: "Exempts the connection from maxmemory-clients.",
	}, {
		Name: "client|tracking", Arity: -3, Run: clientTracking,
		Flags: call.NoScript | call.Loading | call.Stale | call.KeepsCaching, Categories: call.Connection,
		Syntax:  "<ON|OFF> [REDIRECT client-id] [PREFIX prefix [PREFIX prefix ...]] [BCAST] [OPTIN] [OPTOUT] [NOLOOP]",
		Summary: "Turns client-side caching on or off.",
	}, {
		Name: "client|caching", Arity: 3, Run: clientCaching,
		Flags: call.NoScript | call.Loading | call.Stale | call.KeepsCaching, Categories: call.Connection,
		Syntax: "<YES|NO>", Summary: "Says whether the next command's keys are tracked.",
	}, {
		Name: "client|getredir", Arity: 2, Run: clientGetredir,
		Flags: call.NoScript | call.Loading | call.Stale | call.KeepsCaching, Categories: call.Connection,
		Summary: "Returns the connection that gets this one's invalidations.",
	}, {
		Name: "client|trackinginfo", Arity: 2, Run: clientTrackinginfo,
		Flags: call.NoScript | call.Loading | call.Stale | call.KeepsCaching, Categories: call.Connection,
		Summary: "Describes the connection's tracking.",
	}, {
		Name: "client|no-touch", Arity: 3, Run: clientNoTouch,
		Flags: call.NoScript | call.Loading | call.Stale | call.KeepsCaching, Categories: call.Connection,
		Syntax: "<ON|OFF>", Summary: "Keeps the connection's commands from counting as accesses.",
	}}
}
