package connection

import (
	"slices"
	"strings"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/resp"
)

// CLIENT ID
func clientID(c *call.Call) error { return c.Reply.Int64(clients.Of(c).ID) }

// CLIENT GETNAME
func clientGetname(c *call.Call) error {
	if clients.Of(c).Name == "" {
		return c.Reply.Null()
	}
	return c.Reply.BulkString(clients.Of(c).Name)
}

// maxLabelBytes bounds a client's name and those of its library, which every CLIENT LIST repeats.
const maxLabelBytes = 4 << 10

// checkLabel refuses text that would break a line of CLIENT LIST.
func checkLabel(what string, text []byte) error {
	if len(text) > maxLabelBytes {
		return call.Errorf("%s cannot be longer than %d bytes.", what, maxLabelBytes)
	}
	if slices.ContainsFunc(text, func(b byte) bool { return b < '!' || b > '~' }) {
		return call.Errorf("%s cannot contain spaces, newlines or special characters.", what)
	}
	return nil
}

func setLabel(c *call.Call, field *string, what string, text []byte) error {
	if err := checkLabel(what, text); err != nil {
		return err
	}
	*field = string(text)
	return c.Reply.OK()
}

// CLIENT SETNAME connection-name
func clientSetname(c *call.Call) error {
	return setLabel(c, &clients.Of(c).Name, "Client names", c.Arg(2))
}

// CLIENT SETINFO LIB-NAME libname|LIB-VER libver
func clientSetinfo(c *call.Call) error {
	switch {
	case c.Is(2, "lib-name"):
		return setLabel(c, &clients.Of(c).LibName, "lib-name", c.Arg(3))
	case c.Is(2, "lib-ver"):
		return setLabel(c, &clients.Of(c).LibVersion, "lib-ver", c.Arg(3))
	}
	return call.Errorf("Unrecognized option '%s'", call.Clip(c.Arg(2), call.QuoteLimit))
}

// CLIENT INFO
func clientInfo(c *call.Call) error { return replyClients(c, []*clients.Client{clients.Of(c)}) }

// CLIENT LIST [TYPE type] [ID client-id [client-id ...]]
func clientList(c *call.Call) error {
	switch {
	case len(c.Args) == 2:
		return replyClients(c, clients.Of(c).Set().InOrder())
	case len(c.Args) == 4 && c.Is(2, "type"):
		isType, err := clientType(c, 3)
		if err != nil {
			return err
		}
		return replyClients(c, slices.DeleteFunc(clients.Of(c).Set().InOrder(), func(cl *clients.Client) bool {
			return !isType(cl)
		}))
	case len(c.Args) == 3 || !c.Is(2, "id"):
		return call.ErrSyntax
	}
	var listedClients []*clients.Client
	listed := map[int64]bool{}
	for _, arg := range c.Args[3:] {
		id, ok := resp.ParseInt(arg)
		if !ok {
			return call.Errorf("Invalid client ID")
		}
		if cl := clients.Of(c).Set().ByID(id); cl != nil && !listed[id] {
			listedClients, listed[id] = append(listedClients, cl), true
		}
	}
	return replyClients(c, listedClients)
}

// CLIENT NO-EVICT ON|OFF
func clientNoEvict(c *call.Call) error { return setSwitch(c, &clients.Of(c).NoEvict) }

func replyClients(c *call.Call, listed []*clients.Client) error {
	var b strings.Builder
	for _, cl := range listed {
		b.WriteString(cl.Describe() + "\n")
	}
	return c.Reply.Verbatim(b.String())
}

// clientType returns a test for the kind of client that argument i names.
func clientType(c *call.Call, i int) (func(*clients.Client) bool, error) {
	switch {
	case c.Is(i, "normal"):
		return func(cl *clients.Client) bool { return !cl.Subscribed() && cl.Replica == nil }, nil
	case c.Is(i, "pubsub"):
		return (*clients.Client).Subscribed, nil
	case c.Is(i, "replica"), c.Is(i, "slave"):
		return func(cl *clients.Client) bool { return cl.Replica != nil }, nil
	case c.Is(i, "master"):
		return func(*clients.Client) bool { return false }, nil // the link to a primary is no client here
	}
	return nil, call.Errorf("Unknown client type '%s'", call.Clip(c.Arg(i), call.QuoteLimit))
}

// CLIENT REPLY ON|OFF|SKIP
func clientReply(c *call.Call) error {
	switch cl := clients.Of(c); {
	case c.Is(2, "on"), c.Is(2, "off"):
		cl.Mute(c.Is(2, "off"))
	case c.Is(2, "skip"):
		cl.SkipReplies()
	default:
		return call.ErrSyntax
	}
	return c.Reply.OK()
}

func setSwitch(c *call.Call, value *bool) error {
	on, err := c.Either(2, "off", "on")
	if err != nil {
		return err
	}
	*value = on
	return c.Reply.OK()
}

// CLIENT NO-TOUCH ON|OFF
func clientNoTouch(c *call.Call) error {
	cl := clients.Of(c)
	err := setSwitch(c, &cl.NoTouch)
	c.DB.Op().NoTouch = cl.NoTouch
	return err
}
