package acl

import "slices"

// A Request is a command with the arguments that rights depend on.
type Request struct {
	Command int // its ID in the catalog
	Args    [][]byte
	// AnyUser is set for a command that every user may run, such as AUTH.
	AnyUser bool
	Keys    []Key
	// Args[1:1+Channels] are channels, or channel patterns if ChannelPatterns is set.
	Channels        int
	ChannelPatterns bool
}

// A Key is an argument that names a key.
type Key struct {
	At    int
	Needs Access
}

// A Reason is why a client was refused.
type Reason uint8

// The reasons. Of two selectors' reasons, the later in this list is the one to report.
const (
	Allowed Reason = iota
	CommandDenied
	KeyDenied
	ChannelDenied
	AuthFailed
)

// String returns the reason as ACL LOG shows it.
func (r Reason) String() string { return [...]string{"", "command", "key", "channel", "auth"}[r] }

// A Verdict is the result of a check.
type Verdict struct {
	Reason Reason
	At     int // the argument that was refused
}

// Check decides a request. If no selector allows it, the verdict is that of the selector that got furthest.
func (u *User) Check(r *Request) Verdict {
	furthest := Verdict{Reason: CommandDenied}
	for _, s := range u.Selectors {
		v := s.check(r)
		if v.Reason == Allowed {
			return v
		}
		if v.Reason > furthest.Reason || v.Reason == furthest.Reason && v.At > furthest.At {
			furthest = v
		}
	}
	return furthest
}

// AllowsOnKey is a shortcut for the commonest request, which names one key and no channel. If it reports false, Check
// has the verdict.
func (u *User) AllowsOnKey(command int, key []byte, needs Access) bool {
	for _, s := range u.Selectors {
		if s.commands.allowed[command] && s.keys[needs].matches(key) {
			return true
		}
	}
	return false
}

func (s *Selector) check(r *Request) Verdict {
	if !s.commands.allowed[r.Command] && !r.AnyUser && !s.commands.allowsFirstArgument(r) {
		return Verdict{Reason: CommandDenied}
	}
	for _, key := range r.Keys {
		if !s.keys[key.Needs].matches(r.Args[key.At]) {
			return Verdict{KeyDenied, key.At}
		}
	}
	for at := 1; at <= r.Channels; at++ {
		if !s.allowsChannel(r.Args[at], r.ChannelPatterns) {
			return Verdict{ChannelDenied, at}
		}
	}
	return Verdict{}
}

// allowsChannel allows a pattern only if it is one of the selector's own, letter for letter.
func (s *Selector) allowsChannel(name []byte, isPattern bool) bool {
	switch {
	case s.allChannels:
		return true
	case isPattern:
		return slices.ContainsFunc(s.channelRules, func(rule string) bool { return rule == string(name) })
	}
	return s.channels.matches(name)
}

func (s *Selector) allowsEverything() bool {
	return s.allChannels && s.keys[ReadWrite].matchesAll() && !slices.Contains(s.commands.allowed, false)
}

// AllowsChannel reports whether a client of the user may stay subscribed to a channel or pattern.
func (u *User) AllowsChannel(name []byte, isPattern bool) bool {
	return slices.ContainsFunc(u.Selectors, func(s *Selector) bool { return s.allowsChannel(name, isPattern) })
}

// ReadsAnyKey reports whether a selector that allows the request may also read every key. SORT's BY and GET need
// that, because the keys that they read are not among the arguments.
func (u *User) ReadsAnyKey(r *Request) bool {
	return slices.ContainsFunc(u.Selectors, func(s *Selector) bool {
		return s.keys[Read].matchesAll() && s.check(r).Reason == Allowed
	})
}
