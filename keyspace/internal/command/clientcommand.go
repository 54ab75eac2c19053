package command

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"ebb/resp"
)

func clientCommands() []Spec {
	const own, others = NoScript | Loading | Stale, Admin | NoScript | Loading | Stale
	return []Spec{
		{"client", -2, 0, noKeys, nil, "", "Inspects and changes connections."},
		{"client|id", 2, own, noKeys, clientID, "", "Returns the connection's ID."},
		{"client|getname", 2, own, noKeys, clientGetname, "", "Returns the connection's name."},
		{"client|setname", 3, own, noKeys, clientSetname, "connection-name", "Names the connection."},
		{"client|setinfo", 4, own, noKeys, clientSetinfo, "<LIB-NAME libname|LIB-VER libver>", "Records the client's library."},
		{"client|info", 2, own, noKeys, clientInfo, "", "Describes the connection."},
		{"client|list", -2, others, noKeys, clientList, "[TYPE <NORMAL|MASTER|REPLICA|PUBSUB>] [ID client-id [client-id ...]]", "Describes connections."},
		{"client|kill", -3, others, noKeys, clientKill,
			"[ip:port] [ID client-id] [TYPE <NORMAL|MASTER|REPLICA|PUBSUB>] [USER username] [ADDR ip:port] [LADDR ip:port] [SKIPME <YES|NO>]", "Closes connections."},
		{"client|unblock", -3, others, noKeys, clientUnblock, "client-id [TIMEOUT|ERROR]", "Ends another connection's blocking command."},
		{"client|pause", -3, others, noKeys, clientPause, "timeout [WRITE|ALL]", "Holds commands back for some milliseconds."},
		{"client|unpause", 2, others, noKeys, clientUnpause, "", "Ends a pause."},
		{"client|reply", 3, own, noKeys, clientReply, "<ON|OFF|SKIP>", "Turns replies off or on."},
		{"client|no-evict", 3, others, noKeys, clientNoEvict, "<ON|OFF>", "Exempts the connection from maxmemory-clients."},
		{"client|tracking", -3, own, noKeys, clientTracking,
			"<ON|OFF> [REDIRECT client-id] [PREFIX prefix [PREFIX prefix ...]] [BCAST] [OPTIN] [OPTOUT] [NOLOOP]", "Turns client-side caching on or off."},
		{"client|caching", 3, own, noKeys, clientCaching, "<YES|NO>", "Says whether the next command's keys are tracked."},
		{"client|getredir", 2, own, noKeys, clientGetredir, "", "Returns the connection that gets this one's invalidations."},
		{"client|trackinginfo", 2, own, noKeys, clientTrackinginfo, "", "Describes the connection's tracking."},
		helpSpec("client"),
	}
}

// CLIENT ID
func clientID(c *Call) error { return c.Reply.Int64(c.Client.id) }

// CLIENT GETNAME
func clientGetname(c *Call) error {
	if c.Client.name == "" {
		return c.Reply.Null()
	}
	return c.Reply.BulkString(c.Client.name)
}

// maxLabelBytes bounds a client's name and those of its library, which every CLIENT LIST repeats.
const maxLabelBytes = 4 << 10

// checkLabel refuses text that would break a line of CLIENT LIST.
func checkLabel(what string, text []byte) error {
	if len(text) > maxLabelBytes {
		return errorf("%s cannot be longer than %d bytes.", what, maxLabelBytes)
	}
	if slices.ContainsFunc(text, func(b byte) bool { return b < '!' || b > '~' }) {
		return errorf("%s cannot contain spaces, newlines or special characters.", what)
	}
	return nil
}

func (c *Call) setLabel(field *string, what string, text []byte) error {
	if err := checkLabel(what, text); err != nil {
		return err
	}
	*field = string(text)
	return c.Reply.OK()
}

// CLIENT SETNAME connection-name
func clientSetname(c *Call) error { return c.setLabel(&c.Client.name, "Client names", c.Arg(2)) }

// CLIENT SETINFO LIB-NAME libname|LIB-VER libver
func clientSetinfo(c *Call) error {
	switch {
	case c.Is(2, "lib-name"):
		return c.setLabel(&c.Client.libName, "lib-name", c.Arg(3))
	case c.Is(2, "lib-ver"):
		return c.setLabel(&c.Client.libVersion, "lib-ver", c.Arg(3))
	}
	return errorf("Unrecognized option '%s'", clip(c.Arg(2), quoteLimit))
}

// describe writes a client's line of CLIENT LIST.
func (s *Server) describe(b *strings.Builder, cl *Client) {
	t, subs := cl.tracking, &cl.subscriptions
	flags := strings.Join(named([]label{
		{cl.monitor, "O"}, {subs.total() > 0, "P"}, {cl.tx.open, "x"}, {cl.halted&(haltBlocked|haltPaused) != 0, "b"},
		{t != nil, "t"}, {t != nil && t.brokenRedirect, "R"}, {t != nil && t.broadcast, "B"}, {cl.tx.touched, "d"},
		{cl.Closing(), "c"}, {cl.Killed(), "A"}, {cl.peer.Unix, "U"}, {cl.noEvict, "e"},
	}), "")
	queued, last, events := -1, "NULL", "r"
	if cl.tx.open {
		queued = len(cl.tx.queued)
	}
	if cl.last != nil {
		last = cl.last.Name
	}
	if cl.Unsent > 0 {
		events = "rw"
	}
	now := s.Clock.Elapsed()
	fmt.Fprintf(b, "id=%d addr=%s laddr=%s fd=%d name=%s age=%d idle=%d flags=%s db=%d sub=%d psub=%d ssub=%d multi=%d ",
		cl.id, cl.peer.Remote, cl.peer.Local, cl.peer.FD, cl.name, int((now - cl.created).Seconds()), int((now - cl.lastActive).Seconds()),
		cmp.Or(flags, "N"), cl.db.Index(), len(subs.names[channels]), len(subs.names[patterns]), len(subs.names[shards]), queued)
	// A connection has no buffers of its own while it is idle, so the fields for their sizes are 0.
	fmt.Fprintf(b, "qbuf=%d qbuf-free=0 argv-mem=0 multi-mem=%d rbs=0 rbp=0 obl=0 oll=%d omem=%d tot-mem=%d ",
		cl.Unparsed, cl.tx.bytes, min(1, cl.outputBytes()), cl.outputBytes(), cl.memory())
	fmt.Fprintf(b, "events=%s cmd=%s user=default redir=%d resp=%d lib-name=%s lib-ver=%s\n",
		events, last, cl.redirection(), cl.protocol(), cl.libName, cl.libVersion)
}

func (cl *Client) protocol() int {
	if cl.Reply.RESP3 {
		return 3
	}
	return 2
}

// CLIENT INFO
func clientInfo(c *Call) error { return c.replyClients([]*Client{c.Client}) }

func (c *Call) replyClients(clients []*Client) error {
	var b strings.Builder
	for _, cl := range clients {
		if cl != nil {
			c.Server.describe(&b, cl)
		}
	}
	return c.Reply.Verbatim(b.String())
}

func (s *Server) clientsInOrder() []*Client {
	return slices.SortedFunc(maps.Values(s.clients.byID), func(a, b *Client) int { return cmp.Compare(a.id, b.id) })
}

// clientType returns a test for the kind of client that argument i names.
func (c *Call) clientType(i int) (func(*Client) bool, error) {
	switch {
	case c.Is(i, "normal"), c.Is(i, "pubsub"):
		return func(cl *Client) bool { return cl.subscriptions.total() > 0 == c.Is(i, "pubsub") }, nil
	case c.Is(i, "master"), c.Is(i, "replica"), c.Is(i, "slave"):
		return func(*Client) bool { return false }, nil
	}
	return nil, errorf("Unknown client type '%s'", clip(c.Arg(i), quoteLimit))
}

// CLIENT LIST [TYPE type] [ID client-id [client-id ...]]
func clientList(c *Call) error {
	switch {
	case len(c.Args) == 2:
		return c.replyClients(c.Server.clientsInOrder())
	case len(c.Args) == 4 && c.Is(2, "type"):
		isType, err := c.clientType(3)
		if err != nil {
			return err
		}
		return c.replyClients(slices.DeleteFunc(c.Server.clientsInOrder(), func(cl *Client) bool { return !isType(cl) }))
	case len(c.Args) == 3 || !c.Is(2, "id"):
		return errSyntax
	}
	var clients []*Client
	listed := map[int64]bool{}
	for _, arg := range c.Args[3:] {
		id, ok := resp.ParseInt(arg)
		if !ok {
			return errorf("Invalid client ID")
		}
		if cl := c.Server.clients.byID[id]; cl != nil && !listed[id] {
			clients, listed[id] = append(clients, cl), true
		}
	}
	return c.replyClients(clients)
}

// CLIENT KILL ip:port, or CLIENT KILL filter value [filter value ...]
func clientKill(c *Call) error {
	if len(c.Args) == 3 {
		if c.killClients(func(cl *Client) bool { return cl.peer.Remote == string(c.Arg(2)) }) == 0 {
			return errorf("No such client")
		}
		return c.Reply.OK()
	}
	// Of a filter that is given twice, the last counts.
	tests := map[string]func(*Client) bool{"skipme": func(cl *Client) bool { return cl != c.Client }}
	for i := 2; i < len(c.Args); i += 2 {
		test, err := c.clientFilter(i)
		if err != nil {
			return err
		}
		tests[strings.ToLower(string(c.Arg(i)))] = test
	}
	return c.Reply.Int(c.killClients(func(cl *Client) bool {
		for _, test := range tests {
			if !test(cl) {
				return false
			}
		}
		return true
	}))
}

func (c *Call) clientFilter(i int) (func(*Client) bool, error) {
	if i+1 == len(c.Args) {
		return nil, errSyntax
	}
	switch value := string(c.Arg(i + 1)); {
	case c.Is(i, "id"):
		id, err := c.IntIn(i+1, 1, math.MaxInt64, errorf("client-id should be greater than 0"))
		return func(cl *Client) bool { return cl.id == id }, err
	case c.Is(i, "type"):
		return c.clientType(i + 1)
	case c.Is(i, "addr"):
		return func(cl *Client) bool { return cl.peer.Remote == value }, nil
	case c.Is(i, "laddr"):
		return func(cl *Client) bool { return cl.peer.Local == value }, nil
	case c.Is(i, "user") && value != defaultUser:
		return nil, errorf("No such user '%.128s'", value)
	case c.Is(i, "user"), c.Is(i, "skipme") && c.Is(i+1, "no"):
		return func(*Client) bool { return true }, nil
	case c.Is(i, "skipme") && c.Is(i+1, "yes"):
		return func(cl *Client) bool { return cl != c.Client }, nil
	}
	return nil, errSyntax
}

func (c *Call) killClients(test func(*Client) bool) (n int) {
	for _, cl := range c.Server.clients.byID {
		if !test(cl) {
			continue
		}
		n++
		if cl == c.Client {
			cl.halted |= haltClosing
		} else {
			c.Server.kill(cl)
		}
	}
	return n
}

// CLIENT UNBLOCK client-id [TIMEOUT|ERROR]
func clientUnblock(c *Call) error {
	var reason error
	switch {
	case len(c.Args) > 4:
		return c.errSubcommandSyntax()
	case c.Is(3, "error"):
		reason = resp.Error("UNBLOCKED client unblocked via CLIENT UNBLOCK")
	case len(c.Args) == 4 && !c.Is(3, "timeout"):
		return errorf("CLIENT UNBLOCK reason should be TIMEOUT or ERROR")
	}
	id, err := c.Int(2)
	if err != nil {
		return err
	}
	cl := c.Server.clients.byID[id]
	if cl == nil || cl.blocked == nil {
		return c.Reply.Int(0)
	}
	c.Server.unblock(cl, reason)
	return c.Reply.Int(1)
}

// CLIENT REPLY ON|OFF|SKIP
func clientReply(c *Call) error {
	r := &c.Client.replying
	switch {
	case c.Is(2, "on"):
		r.off, r.skip = false, 0
	case c.Is(2, "off"):
		r.off = true
	case c.Is(2, "skip"):
		r.skip = 2 // this reply and the next
	default:
		return errSyntax
	}
	return c.Reply.OK()
}

// CLIENT NO-EVICT ON|OFF
func clientNoEvict(c *Call) error {
	if !c.Is(2, "on") && !c.Is(2, "off") {
		return errSyntax
	}
	c.Client.noEvict = c.Is(2, "on")
	return c.Reply.OK()
}
