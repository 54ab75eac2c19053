package connection

import (
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/resp"
)

type clientTest = func(*clients.Client) bool

// CLIENT KILL ip:port, or CLIENT KILL filter value [filter value ...]
func clientKillWith(primary PrimaryLink) func(*call.Call) error {
	return func(c *call.Call) error {
		if len(c.Args) == 3 {
			if killClients(c, func(cl *clients.Client) bool { return cl.Peer.Remote == string(c.Arg(2)) }) == 0 {
				return call.Errorf("No such client")
			}
			return c.Reply.OK()
		}
		if len(c.Args) == 4 && c.Is(2, "type") && c.Is(3, "master") && primary.LinkUp() {
			primary.DropLink()
			return c.Reply.Int(1)
		}
		// Of a filter that is given twice, the last counts.
		tests := map[string]clientTest{"skipme": func(cl *clients.Client) bool { return cl != clients.Of(c) }}
		for i := 2; i < len(c.Args); i += 2 {
			test, err := clientFilter(c, i)
			if err != nil {
				return err
			}
			tests[strings.ToLower(string(c.Arg(i)))] = test
		}
		return c.Reply.Int(killClients(c, slices.Collect(maps.Values(tests))...))
	}
}

func clientFilter(c *call.Call, i int) (clientTest, error) {
	if i+1 == len(c.Args) {
		return nil, call.ErrSyntax
	}
	switch self, value := clients.Of(c), string(c.Arg(i+1)); {
	case c.Is(i, "id"):
		id, err := c.IntIn(i+1, 1, math.MaxInt64, call.Errorf("client-id should be greater than 0"))
		return func(cl *clients.Client) bool { return cl.ID == id }, err
	case c.Is(i, "maxage"):
		seconds, err := c.IntIn(i+1, math.MinInt64, math.MaxInt64, call.Errorf("maxage is not an integer or out of range"))
		if err == nil && seconds <= 0 {
			err = call.Errorf("maxage should be greater than 0")
		}
		return func(cl *clients.Client) bool { return int64(cl.Age()/time.Second) >= seconds }, err
	case c.Is(i, "type"):
		return clientType(c, i+1)
	case c.Is(i, "addr"):
		return func(cl *clients.Client) bool { return cl.Peer.Remote == value }, nil
	case c.Is(i, "laddr"):
		return func(cl *clients.Client) bool { return cl.Peer.Local == value }, nil
	case c.Is(i, "user"):
		user := self.Set().Users.Get(c.Arg(i + 1))
		if user == nil {
			return nil, call.Errorf("No such user '%.128s'", value)
		}
		return func(cl *clients.Client) bool { return cl.User == user }, nil
	case c.Is(i, "skipme"):
		skip, err := c.Either(i+1, "no", "yes")
		return func(cl *clients.Client) bool { return !skip || cl != self }, err
	}
	return nil, call.ErrSyntax
}

// killClients closes the connections that pass all tests, and returns how many.
func killClients(c *call.Call, tests ...clientTest) (n int) {
	self := clients.Of(c)
	for cl := range self.Set().All() {
		if !slices.ContainsFunc(tests, func(test clientTest) bool { return !test(cl) }) {
			n++
			cl.Close(cl == self)
		}
	}
	return n
}

// CLIENT UNBLOCK client-id [TIMEOUT|ERROR]
func clientUnblock(c *call.Call) error {
	var reason error
	switch {
	case len(c.Args) > 4:
		return c.ErrSubcommandSyntax()
	case c.Is(3, "error"):
		reason = resp.Error("UNBLOCKED client unblocked via CLIENT UNBLOCK")
	case len(c.Args) == 4 && !c.Is(3, "timeout"):
		return call.Errorf("CLIENT UNBLOCK reason should be TIMEOUT or ERROR")
	}
	id, err := c.Int(2)
	if err != nil {
		return err
	}
	cl := clients.Of(c).Set().ByID(id)
	if cl == nil || cl.Blocked() == nil {
		return c.Reply.Int(0)
	}
	cl.Unblock(reason)
	return c.Reply.Int(1)
}

// CLIENT PAUSE timeout [WRITE|ALL]
func clientPause(c *call.Call) error {
	switch {
	case len(c.Args) > 4:
		return c.ErrSubcommandSyntax()
	case len(c.Args) == 4 && !c.Is(3, "write") && !c.Is(3, "all"):
		return call.Errorf("CLIENT PAUSE mode must be WRITE or ALL")
	}
	length, err := c.TimeoutMillis(2)
	if err != nil {
		return err
	}
	clients.Of(c).Set().PauseFor(length, !c.Is(3, "write"))
	return c.Reply.OK()
}

// CLIENT UNPAUSE
func clientUnpause(c *call.Call) error {
	clients.Of(c).Set().Unpause()
	return c.Reply.OK()
}
