package pubsub

import (
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/glob"
	"ebb/resp"
)

// confirm reports a change of subscriptions. name is nil when there was none to end.
func confirm(c *call.Call, kind clients.TopicKind, name []byte) {
	cl := clients.Of(c)
	write := func(w *resp.Writer) {
		w.Push(3)
		w.BulkString(c.Spec.Name)
		if name == nil {
			w.Null()
		} else {
			w.Bulk(name)
		}
		w.Int(cl.SubscriptionCount(kind))
	}
	if cl.Muted() {
		cl.Push(write) // CLIENT REPLY silences replies, not messages
	} else {
		write(c.Reply)
	}
}

// SUBSCRIBE channel [channel ...], and the same for the other kinds
func subscribe(kind clients.TopicKind) func(*call.Call) error {
	return func(c *call.Call) error {
		if kind == clients.Shards && !c.CanWait() {
			return call.Errorf("SSUBSCRIBE isn't allowed for a DENY BLOCKING client")
		}
		cl := clients.Of(c)
		for _, name := range c.Args[1:] {
			cl.Set().Subscribe(cl, kind, string(name))
			confirm(c, kind, name)
		}
		return nil
	}
}

// UNSUBSCRIBE [channel [channel ...]], and the same for the other kinds
func unsubscribe(kind clients.TopicKind) func(*call.Call) error {
	return func(c *call.Call) error {
		cl, names := clients.Of(c), c.Args[1:]
		if len(names) == 0 {
			names = nil
			for _, name := range cl.Subscriptions(kind) {
				names = append(names, []byte(name))
			}
		}
		for _, name := range names {
			cl.Set().Unsubscribe(cl, kind, string(name))
			confirm(c, kind, name)
		}
		if len(names) == 0 {
			confirm(c, kind, nil)
		}
		return nil
	}
}

// PUBLISH channel message
func publish(c *call.Call) error {
	c.Replicate()
	return c.Reply.Int(clients.Of(c).Set().Publish(c.Arg(1), c.Arg(2)))
}

// SPUBLISH shardchannel message
func spublish(c *call.Call) error {
	c.Replicate()
	return c.Reply.Int(clients.Of(c).Set().PublishToShard(c.Arg(1), c.Arg(2)))
}

// PUBSUB CHANNELS [pattern], and the same for shard channels
func listTopics(kind clients.TopicKind) func(*call.Call) error {
	return func(c *call.Call) error {
		if len(c.Args) > 3 {
			return c.ErrSubcommandSyntax()
		}
		start, n := c.Reply.Len(), 0
		for name := range clients.Of(c).Set().Topics(kind) {
			if len(c.Args) == 2 || glob.Match(c.Arg(2), []byte(name)) {
				c.Reply.BulkString(name)
				n++
			}
		}
		return c.Reply.Wrap(start, c.Reply.Array, n)
	}
}

// PUBSUB NUMSUB [channel [channel ...]], and the same for shard channels
func countSubscribers(kind clients.TopicKind) func(*call.Call) error {
	return func(c *call.Call) error {
		c.Reply.Array(2 * len(c.Args[2:]))
		for _, name := range c.Args[2:] {
			c.Reply.Bulk(name)
			c.Reply.Int(clients.Of(c).Set().Subscribers(kind, name))
		}
		return nil
	}
}

// PUBSUB NUMPAT
func numpat(c *call.Call) error { return c.Reply.Int(clients.Of(c).Set().TopicCount(clients.Patterns)) }
