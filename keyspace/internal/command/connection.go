package command

import "slices"

// always marks the commands that a client can run whatever the state of the server.
const always = NoScript | Loading | Stale | Fast | NoAuth | AllowBusy

func connectionCommands() []Spec {
	return []Spec{
		{"ping", -1, Fast | Subscribed, noKeys, ping, "[message]", "Replies PONG, or with the message."},
		{"echo", 2, Loading | Stale | Fast, noKeys, echo, "message", "Replies with the message."},
		{"select", 2, Loading | Stale | Fast, noKeys, selectCommand, "index", "Changes the connection's database."},
		{"reset", 1, always | Subscribed | Unqueued, noKeys, reset, "", "Returns the connection to its first state."},
		{"quit", -1, always | Subscribed | Unqueued, noKeys, quit, "", "Closes the connection once its replies are sent."},
	}
}

// PING [message]
func ping(c *Call) error {
	switch {
	case len(c.Args) > 2:
		return c.ErrArity()
	case c.Client.onlyListens():
		return c.replyStrings("pong", string(slices.Concat(c.Args[1:]...)))
	case len(c.Args) == 2:
		return echo(c)
	}
	return c.Reply.Status("PONG")
}

// ECHO message
func echo(c *Call) error { return c.Reply.Bulk(c.Arg(1)) }

// SELECT index
func selectCommand(c *Call) error {
	selected, err := c.database(1)
	if err != nil {
		return err
	}
	c.Client.db = selected
	return c.Reply.OK()
}

// RESET
func reset(c *Call) error {
	s, cl := c.Server, c.Client
	s.resetClient(cl)
	cl.db, cl.name, cl.noEvict, cl.trusted = s.op.DB(0), "", false, s.Config.RequirePass == ""
	cl.Reply.RESP3, cl.replying.off, cl.replying.skip = false, false, 0
	return c.Reply.Status("RESET")
}

// QUIT
func quit(c *Call) error {
	c.Client.halted |= haltClosing
	return c.Reply.OK()
}
