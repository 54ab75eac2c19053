package connection

import (
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
)

func trackingOptions(c *call.Call) (o clients.TrackingOptions, err error) {
	for i := 3; i < len(c.Args); i++ {
		switch more := i+1 < len(c.Args); {
		case c.Is(i, "redirect") && more:
			i++
			if o.Redirect != 0 {
				return o, call.Errorf("A client can only redirect to a single other client")
			}
			o.Redirect, err = c.Int(i)
			if err != nil {
				return o, err
			}
			if clients.Of(c).Set().ByID(o.Redirect) == nil {
				return o, call.Errorf("The client ID you want redirect to does not exist")
			}
		case c.Is(i, "prefix") && more:
			i++
			o.Prefixes = append(o.Prefixes, string(c.Arg(i)))
		case c.Is(i, "bcast"):
			o.Broadcast = true
		case c.Is(i, "optin"):
			o.OptIn = true
		case c.Is(i, "optout"):
			o.OptOut = true
		case c.Is(i, "noloop"):
			o.NoLoop = true
		default:
			return o, call.ErrSyntax
		}
	}
	return o, nil
}

// CLIENT CACHING YES|NO
func clientCaching(c *call.Call) error {
	t := clients.Of(c).Tracking
	switch {
	case t == nil:
		return call.Errorf("CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or OPTOUT " +
			"mode enabled")
	case c.Is(2, "yes") && !t.OptIn:
		return call.Errorf("CLIENT CACHING YES is only valid when tracking is enabled in OPTIN mode.")
	case c.Is(2, "no") && !t.OptOut:
		return call.Errorf("CLIENT CACHING NO is only valid when tracking is enabled in OPTOUT mode.")
	case !c.Is(2, "yes") && !c.Is(2, "no"):
		return call.ErrSyntax
	}
	t.Caching = true
	return c.Reply.OK()
}

// CLIENT GETREDIR
func clientGetredir(c *call.Call) error { return c.Reply.Int64(clients.Of(c).Redirection()) }

// CLIENT TRACKINGINFO
func clientTrackinginfo(c *call.Call) error {
	flags, prefixes := []string{"off"}, []string(nil)
	if t := clients.Of(c).Tracking; t != nil {
		flags, prefixes = call.Named(
			call.If(true, "on"), call.If(t.Broadcast, "bcast"), call.If(t.OptIn, "optin"),
			call.If(t.OptIn && t.Caching, "caching-yes"),
			call.If(t.OptOut, "optout"), call.If(t.OptOut && t.Caching, "caching-no"), call.If(t.NoLoop, "noloop"),
			call.If(t.BrokenRedirect, "broken_redirect"),
		), t.Prefixes
	}
	c.Reply.Map(3)
	c.Reply.BulkString("flags")
	call.WriteStrings(c.Reply, c.Reply.Set, flags)
	c.Reply.BulkString("redirect")
	c.Reply.Int64(clients.Of(c).Redirection())
	c.Reply.BulkString("prefixes")
	call.WriteStrings(c.Reply, c.Reply.Array, prefixes)
	return nil
}

// CLIENT TRACKING ON|OFF [REDIRECT client-id] [PREFIX prefix ...] [BCAST] [OPTIN] [OPTOUT] [NOLOOP]
func clientTracking(c *call.Call) error {
	cl := clients.Of(c)
	o, err := trackingOptions(c)
	switch {
	case err != nil:
	case c.Is(2, "off"):
		cl.Set().StopTracking(cl)
	case c.Is(2, "on"):
		err = cl.Set().StartTracking(cl, o)
	default:
		err = call.ErrSyntax
	}
	if err != nil {
		return err
	}
	return c.Reply.OK()
}
