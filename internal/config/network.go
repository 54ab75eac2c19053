package config

import (
	"io/fs"
	"time"
)

// Network holds the settings under "Network" in the manual.
type Network struct {
	Bind           []string // a leading "-" marks an address that may be absent
	Port           int      // 0 turns TCP off
	UnixSocket     string
	UnixSocketPerm fs.FileMode
	Timeout        time.Duration
	TCPKeepAlive   time.Duration
	IOThreads      int
	IONap          time.Duration
	ProtectedMode  bool
	RequirePass    string
}

// The container image is linked with other values for these: see packaging/docker/assemble.sh.
var (
	defaultBind          = "127.0.0.1"
	defaultProtectedMode = "yes"
)

var networkSettings = []*Setting{{
	Name: "bind", Default: defaultBind, Access: Immutable,
	About: `The addresses to listen on. "*" is every IPv4 address and "::*" every IPv6 one. An address with a ` +
		`leading "-" may be absent.`,
	kind: addresses(func(s *Settings) *[]string { return &s.Bind }),
}, {
	Name: "port", Default: "6379", Access: Immutable,
	About: "The TCP port. 0 turns TCP off.",
	kind:  integer(0, 65535, func(s *Settings) *int { return &s.Port }),
}, {
	Name: "unixsocket", Default: "", Access: Immutable,
	About: "A Unix socket to listen on as well.",
	kind:  path(func(s *Settings) *string { return &s.UnixSocket }),
}, {
	Name: "unixsocketperm", Default: "0", Access: Immutable,
	About: "The socket's permissions in octal, such as 770. 0 leaves them to the umask.",
	kind:  permissions(func(s *Settings) *fs.FileMode { return &s.UnixSocketPerm }),
}, {
	Name: "timeout", Default: "0",
	About: "Seconds after which an idle client is disconnected. 0 is never.",
	kind:  duration(time.Second, 0, func(s *Settings) *time.Duration { return &s.Timeout }),
}, {
	Name: "tcp-keepalive", Default: "300",
	About: "Seconds of silence before TCP probes a client. 0 is never.",
	kind:  duration(time.Second, 0, func(s *Settings) *time.Duration { return &s.TCPKeepAlive }),
}, {
	Name: "io-threads", Default: "1", Access: Immutable,
	About: "Event loops that read, parse and write, 1 to 64. Commands run on one goroutine whatever this is.",
	kind:  integer(1, 64, func(s *Settings) *int { return &s.IOThreads }),
}, {
	Name: "io-nap-microseconds", Default: "50",
	About: "While many connections take turns, a single event loop that runs out of work sleeps this long, up " +
		"to 1000, so that one wake-up serves several requests. 0 is never: the least latency, for more CPU.",
	kind: durationUpTo(time.Microsecond, 0, 1000, func(s *Settings) *time.Duration { return &s.IONap }),
}, {
	Name: "protected-mode", Default: defaultProtectedMode,
	About: "While there is no password, serve only clients on loopback and the Unix socket.",
	kind:  boolean(func(s *Settings) *bool { return &s.ProtectedMode }),
}, {
	Name: "requirepass", Default: "",
	About: "The password that clients give to AUTH. Empty is none.",
	kind:  secret(func(s *Settings) *string { return &s.RequirePass }),
}}
