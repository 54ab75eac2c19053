package clients

import (
	"slices"
	"strings"

	"ebb/keyspace/internal/call"
)

// maxPrefixes bounds one client's prefixes, since each is compared with every key that changes.
const maxPrefixes = 1024

// check returns why the options cannot be turned on for a client whose present state, if any, is old.
func (o *TrackingOptions) check(old *Tracking) error {
	var existing []string
	if old != nil {
		existing = old.Prefixes
	}
	const before = "before disabling tracking for this client, and then re-enabling it with a different mode."
	switch {
	case !o.Broadcast && len(o.Prefixes) > 0:
		return call.Errorf("PREFIX option requires BCAST mode to be enabled")
	case old != nil && old.Broadcast != o.Broadcast:
		return call.Errorf("You can't switch BCAST mode on/off %s", before)
	case o.Broadcast && (o.OptIn || o.OptOut):
		return call.Errorf("OPTIN and OPTOUT are not compatible with BCAST")
	case o.OptIn && o.OptOut:
		return call.Errorf("You can't use both OPTIN and OPTOUT")
	case old != nil && (o.OptIn && old.OptOut || o.OptOut && old.OptIn):
		return call.Errorf("You can't switch OPTIN/OPTOUT mode %s", before)
	case len(o.Prefixes)+len(existing) > maxPrefixes:
		return call.Errorf("a client can track at most %d prefixes", maxPrefixes)
	}
	const rule = "Prefixes for a single client must not overlap."
	for i, prefix := range o.Prefixes {
		overlaps := func(other string) bool { return strings.HasPrefix(prefix, other) || strings.HasPrefix(other, prefix) }
		if at := slices.IndexFunc(existing, overlaps); at >= 0 {
			return call.Errorf("Prefix '%.128s' overlaps with an existing prefix '%.128s'. %s", prefix, existing[at], rule)
		}
		if at := slices.IndexFunc(o.Prefixes[i+1:], overlaps); at >= 0 {
			return call.Errorf("Prefix '%.128s' overlaps with another provided prefix '%.128s'. %s", prefix,
				o.Prefixes[i+1+at], rule)
		}
	}
	return nil
}

// TrackingOptions are those of CLIENT TRACKING.
type TrackingOptions struct {
	Redirect                         int64
	Broadcast, OptIn, OptOut, NoLoop bool
	Prefixes                         []string
}

// Tracking is the state of a client that caches what it reads.
type Tracking struct {
	TrackingOptions
	BrokenRedirect bool
	Caching        bool // CLIENT CACHING has been given for the next command
	prefixBytes    int
}

// StartTracking turns client-side caching on, or changes its options.
func (s *Set) StartTracking(cl *Client, o TrackingOptions) error {
	if err := o.check(cl.Tracking); err != nil {
		return err
	}
	if cl.Tracking == nil {
		cl.Tracking = &Tracking{}
		s.tracker.clients++
	}
	if o.Broadcast && len(o.Prefixes) == 0 {
		o.Prefixes = []string{""}
	}
	t := cl.Tracking
	for _, prefix := range o.Prefixes {
		addMember(&s.tracker.broadcasts, prefix, cl)
		t.prefixBytes += len(prefix)
	}
	o.Prefixes = slices.Compact(slices.Sorted(slices.Values(append(o.Prefixes, t.Prefixes...))))
	t.TrackingOptions, t.BrokenRedirect = o, false
	return nil
}

// EndCaching follows a command. CLIENT CACHING holds for the next command or transaction.
func (cl *Client) EndCaching(spec *call.Spec) {
	if cl.Tracking != nil && !cl.Tx.Open && !spec.Is(call.KeepsCaching) {
		cl.Tracking.Caching = false
	}
}

// Redirection returns the ID of the client that gets this one's invalidations: 0 for itself, -1 without tracking.
func (cl *Client) Redirection() int64 {
	if cl.Tracking == nil {
		return -1
	}
	return cl.Tracking.Redirect
}
