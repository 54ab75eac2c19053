package command

func connectionCommands() []Spec {
	const always = NoScript | Loading | Stale | Fast | NoAuth | AllowBusy
	return []Spec{
		{"ping", -1, Fast | Subscribed, noKeys, ping, "[message]", "Replies PONG, or with the message."},
		{"echo", 2, Loading | Stale | Fast, noKeys, echo, "message", "Replies with the message."},
		{"select", 2, Loading | Stale | Fast, noKeys, selectCommand, "index", "Changes the connection's database."},
		{"quit", -1, always | Subscribed | Unqueued, noKeys, quit, "", "Closes the connection once its replies are sent."},
	}
}

// PING [message]
func ping(c *Call) error {
	switch {
	case len(c.Args) > 2:
		return c.ErrArity()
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

// QUIT
func quit(c *Call) error {
	c.Client.halted |= haltClosing
	return c.Reply.OK()
}
