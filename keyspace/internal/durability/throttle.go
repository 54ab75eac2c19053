package durability

import (
	"slices"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/db"
	"ebb/resp"
)

// Throttling reports whether any write may have to wait.
func (f *Files) Throttling() bool { return f.throttling }

// Behind reports whether so much waits for a slow disk that every write does.
func (f *Files) Behind() bool { return f.congested }

// MustWait reports whether a command of the right arity may write while the disk is behind, or names a large value
// that a running snapshot has yet to save.
func (f *Files) MustWait(database *db.Database, spec *call.Spec, args resp.Command) bool {
	switch {
	case !spec.Is(call.Write | call.MayWrite):
		return false
	case f.congested:
		return true
	}
	f.keys = spec.AppendKeys(f.keys[:0], args)
	return slices.ContainsFunc(f.keys, func(key call.KeyArg) bool { return f.Expedite(database, args[key.At]) })
}

// Throttle has a client wait until its write may be able to go on.
func (f *Files) Throttle(cl *clients.Client) {
	cl.Halt(clients.HaltThrottled)
	f.throttled = append(f.throttled, cl)
}

// Easing reports whether writes that had to wait should be tried again.
func (f *Files) Easing() bool { return !f.congested && !f.Expediting() }

func (f *Files) adjustThrottle() {
	f.congested = f.Congested()
	f.throttling = f.congested || f.Walking()
	if !f.Easing() {
		return
	}
	for _, cl := range f.throttled {
		cl.Resume(clients.HaltThrottled)
	}
	f.throttled = nil
}
