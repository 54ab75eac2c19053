package config

import (
	"time"
)

// Commands holds the settings under "Commands" in the manual.
type Commands struct {
	Databases            int
	NotifyKeyspaceEvents Events
	BusyReplyThreshold   time.Duration
	ScriptMaxMemory      int64
}

var commandsSettings = []*Setting{{
	Name: "databases", Default: "16", Access: Immutable,
	About: "The number of databases, 1 to 128.",
	kind:  integer(1, 128, func(s *Settings) *int { return &s.Databases }),
}, {
	Name: "notify-keyspace-events", Default: "",
	About: "The keyspace notifications to publish: K (keyspace channels) or E (keyevent channels), with any of " +
		"g (generic), $ (string), l (list), s (set), h (hash), z (sorted set), t (stream), d (JSON), x " +
		"(expired), e (evicted), A (all of those), m (miss) and n (new key).",
	kind: events(func(s *Settings) *Events { return &s.NotifyKeyspaceEvents }),
}, {
	Name: "busy-reply-threshold", OlderName: "lua-time-limit", Default: "5000",
	About: "Milliseconds that a script runs before other clients get -BUSY and SCRIPT KILL is heard.",
	kind:  duration(time.Millisecond, 0, func(s *Settings) *time.Duration { return &s.BusyReplyThreshold }),
}, {
	Name: "script-max-memory", Default: "256mb",
	About: "The most memory that a running script may take. At least 1mb.",
	kind:  size(1<<20, func(s *Settings) *int64 { return &s.ScriptMaxMemory }),
}}
