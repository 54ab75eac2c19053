package command

import (
	"slices"
	"strings"
)

// maxPrefixes bounds one client's prefixes, since each is compared with every key that changes.
const maxPrefixes = 1024

type trackingOptions struct {
	redirect                         int64
	broadcast, optIn, optOut, noLoop bool
	prefixes                         []string
}

// CLIENT TRACKING ON|OFF [REDIRECT client-id] [PREFIX prefix ...] [BCAST] [OPTIN] [OPTOUT] [NOLOOP]
func clientTracking(c *Call) error {
	s, cl := c.Server, c.Client
	o, err := c.trackingOptions()
	switch {
	case err != nil:
		return err
	case c.Is(2, "off"):
		s.stopTracking(cl)
		return c.Reply.OK()
	case !c.Is(2, "on"):
		return errSyntax
	}
	if err := o.check(cl.tracking); err != nil {
		return err
	}
	if cl.tracking == nil {
		cl.tracking = &tracking{}
		s.tracker.clients++
	}
	if o.broadcast && len(o.prefixes) == 0 {
		o.prefixes = []string{""}
	}
	t := cl.tracking
	for _, prefix := range o.prefixes {
		addMember(&s.tracker.broadcasts, prefix, cl)
		t.prefixBytes += len(prefix)
	}
	o.prefixes = slices.Compact(slices.Sorted(slices.Values(append(o.prefixes, t.prefixes...))))
	t.trackingOptions, t.brokenRedirect = o, false
	return c.Reply.OK()
}

func (c *Call) trackingOptions() (o trackingOptions, err error) {
	for i := 3; i < len(c.Args); i++ {
		switch more := i+1 < len(c.Args); {
		case c.Is(i, "redirect") && more:
			i++
			if o.redirect != 0 {
				return o, errorf("A client can only redirect to a single other client")
			}
			o.redirect, err = c.Int(i)
			if err != nil {
				return o, err
			}
			if c.Server.clients.byID[o.redirect] == nil {
				return o, errorf("The client ID you want redirect to does not exist")
			}
		case c.Is(i, "prefix") && more:
			i++
			o.prefixes = append(o.prefixes, string(c.Arg(i)))
		case c.Is(i, "bcast"):
			o.broadcast = true
		case c.Is(i, "optin"):
			o.optIn = true
		case c.Is(i, "optout"):
			o.optOut = true
		case c.Is(i, "noloop"):
			o.noLoop = true
		default:
			return o, errSyntax
		}
	}
	return o, nil
}

// check returns why the options cannot be turned on for a client whose present state, if any, is old.
func (o *trackingOptions) check(old *tracking) error {
	var existing []string
	if old != nil {
		existing = old.prefixes
	}
	const before = "before disabling tracking for this client, and then re-enabling it with a different mode."
	switch {
	case !o.broadcast && len(o.prefixes) > 0:
		return errorf("PREFIX option requires BCAST mode to be enabled")
	case old != nil && old.broadcast != o.broadcast:
		return errorf("You can't switch BCAST mode on/off %s", before)
	case o.broadcast && (o.optIn || o.optOut):
		return errorf("OPTIN and OPTOUT are not compatible with BCAST")
	case o.optIn && o.optOut:
		return errorf("You can't use both OPTIN and OPTOUT")
	case old != nil && (o.optIn && old.optOut || o.optOut && old.optIn):
		return errorf("You can't switch OPTIN/OPTOUT mode %s", before)
	case len(o.prefixes)+len(existing) > maxPrefixes:
		return errorf("a client can track at most %d prefixes", maxPrefixes)
	}
	const rule = "Prefixes for a single client must not overlap."
	for i, prefix := range o.prefixes {
		overlaps := func(other string) bool { return strings.HasPrefix(prefix, other) || strings.HasPrefix(other, prefix) }
		if at := slices.IndexFunc(existing, overlaps); at >= 0 {
			return errorf("Prefix '%.128s' overlaps with an existing prefix '%.128s'. %s", prefix, existing[at], rule)
		}
		if at := slices.IndexFunc(o.prefixes[i+1:], overlaps); at >= 0 {
			return errorf("Prefix '%.128s' overlaps with another provided prefix '%.128s'. %s", prefix, o.prefixes[i+1+at], rule)
		}
	}
	return nil
}

// CLIENT CACHING YES|NO
func clientCaching(c *Call) error {
	t := c.Client.tracking
	switch {
	case t == nil:
		return errorf("CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or OPTOUT mode enabled")
	case c.Is(2, "yes") && !t.optIn:
		return errorf("CLIENT CACHING YES is only valid when tracking is enabled in OPTIN mode.")
	case c.Is(2, "no") && !t.optOut:
		return errorf("CLIENT CACHING NO is only valid when tracking is enabled in OPTOUT mode.")
	case !c.Is(2, "yes") && !c.Is(2, "no"):
		return errSyntax
	}
	t.caching = true
	return c.Reply.OK()
}

// endCaching follows a command. CLIENT CACHING holds for the next command or transaction.
func (t *tracking) endCaching(cl *Client, cmd *command) {
	if !cl.tx.open && !strings.HasPrefix(cmd.Name, "client|") {
		t.caching = false
	}
}

func (cl *Client) redirection() int64 {
	if cl.tracking == nil {
		return -1
	}
	return cl.tracking.redirect
}

// CLIENT GETREDIR
func clientGetredir(c *Call) error { return c.Reply.Int64(c.Client.redirection()) }

// CLIENT TRACKINGINFO
func clientTrackinginfo(c *Call) error {
	flags, prefixes := []string{"off"}, []string(nil)
	if t := c.Client.tracking; t != nil {
		flags, prefixes = named([]label{
			{true, "on"}, {t.broadcast, "bcast"}, {t.optIn, "optin"}, {t.optIn && t.caching, "caching-yes"},
			{t.optOut, "optout"}, {t.optOut && t.caching, "caching-no"}, {t.noLoop, "noloop"}, {t.brokenRedirect, "broken_redirect"},
		}), t.prefixes
	}
	c.Reply.Map(3)
	c.Reply.BulkString("flags")
	writeStrings(c.Reply, c.Reply.Set, flags)
	c.Reply.BulkString("redirect")
	c.Reply.Int64(c.Client.redirection())
	c.Reply.BulkString("prefixes")
	writeStrings(c.Reply, c.Reply.Array, prefixes)
	return nil
}

// A label is a name that applies or does not.
type label struct {
	applies bool
	name    string
}

func named(labels []label) (names []string) {
	for _, l := range labels {
		if l.applies {
			names = append(names, l.name)
		}
	}
	return names
}
