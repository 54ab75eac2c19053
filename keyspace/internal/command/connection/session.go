package connection

import (
	"slices"

	"ebb/keyspace/internal/acl"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/info"
	"ebb/resp"
)

// A PrimaryLink is the server's connection to its primary, if it is a replica.
type PrimaryLink interface {
	IsReplica() bool
	LinkUp() bool
	DropLink()
}

// PING [message]
func ping(c *call.Call) error {
	switch {
	case len(c.Args) > 2:
		return c.ErrArity()
	case clients.Of(c).OnlyListens():
		return c.ReplyStrings("pong", string(slices.Concat(c.Args[1:]...)))
	case len(c.Args) == 2:
		return echo(c)
	}
	return c.Reply.Status("PONG")
}

// ECHO message
func echo(c *call.Call) error { return c.OnlyBulk(c.Arg(1)) }

// SELECT index
func selectCommand(c *call.Call) error {
	selected, err := c.Database(1)
	switch {
	case err != nil:
		return err
	case c.Cluster && selected.Index() != 0:
		return call.Errorf("SELECT is not allowed in cluster mode")
	}
	clients.Of(c).DB = selected
	return c.Reply.OK()
}

// RESET
func reset(c *call.Call) error {
	cl := clients.Of(c)
	if cl.Replica != nil {
		return call.Errorf("can only reset normal client connections")
	}
	cl.Reset()
	return c.Reply.Status("RESET")
}

// QUIT
func quit(c *call.Call) error {
	clients.Of(c).Halt(clients.HaltClosing)
	return c.Reply.OK()
}

// AUTH [username] password
func auth(c *call.Call) error {
	cl, user := clients.Of(c), c.Arg(1)
	switch {
	case len(c.Args) > 3:
		return call.ErrSyntax
	case len(c.Args) == 2 && cl.Set().Users.Default.NeedsNoPassword():
		return call.Errorf("AUTH <password> called without any password configured for the default user. " +
			"Are you sure your configuration is correct?")
	case len(c.Args) == 2:
		user = []byte(acl.DefaultName)
	}
	if err := cl.Authenticate(user, c.Arg(len(c.Args)-1)); err != nil {
		return err
	}
	return c.Reply.OK()
}

// HELLO [protover [AUTH username password] [SETNAME clientname]]
func helloWith(primary PrimaryLink) func(*call.Call) error {
	return func(c *call.Call) error {
		if err := applyHello(c); err != nil {
			return err
		}
		cl, mode, role := clients.Of(c), "standalone", "master"
		if c.Cluster {
			mode = "cluster"
		}
		if primary.IsReplica() {
			role = "replica"
		}
		c.Reply.Map(7)
		c.TextField("server", "redis")
		c.TextField("version", info.RedisVersion)
		c.NumberField("proto", int64(cl.Protocol()))
		c.NumberField("id", cl.ID)
		c.TextField("mode", mode)
		c.TextField("role", role)
		c.Reply.BulkString("modules")
		return c.Reply.Array(0)
	}
}

func applyHello(c *call.Call) error {
	cl := clients.Of(c)
	version := int64(cl.Protocol())
	if len(c.Args) > 1 {
		var ok bool
		version, ok = resp.ParseInt(c.Arg(1))
		if !ok {
			return call.Errorf("Protocol version is not an integer or out of range")
		}
		if version != 2 && version != 3 {
			return resp.Error("NOPROTO unsupported protocol version")
		}
	}
	authAt, name := 0, []byte(cl.Name)
	for i := 2; i < len(c.Args); i++ {
		switch {
		case c.Is(i, "auth") && i+2 < len(c.Args):
			authAt, i = i, i+2
		case c.Is(i, "setname") && i+1 < len(c.Args):
			i++
			name = c.Arg(i)
		default:
			return call.Errorf("Syntax error in HELLO option '%s'", call.Clip(c.Arg(i), call.QuoteLimit))
		}
	}
	if err := checkLabel("Client names", name); err != nil {
		return err
	}
	if authAt != 0 {
		if err := cl.Authenticate(c.Arg(authAt+1), c.Arg(authAt+2)); err != nil {
			return err
		}
	}
	if cl.MustAuthenticate() {
		return resp.Error("NOAUTH HELLO must be called with the client already authenticated, otherwise the " +
			"HELLO AUTH <user> <pass> option can be used to authenticate the client and select the RESP protocol " +
			"version at the same time")
	}
	cl.Name, c.Reply.RESP3 = string(name), version == 3
	return nil
}
