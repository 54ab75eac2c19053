package command

import (
	"maps"
	"slices"
	"strconv"

	"ebb/internal/config"
	"ebb/keyspace/internal/glob"
	"ebb/resp"
)

func pubsubCommands() []Spec {
	const (
		queries    = PubSub | Loading | Stale
		subscribes = queries | NoScript | Subscribed
		publishes  = queries | Fast | MayWrite
	)
	// Shard channels have the positions of keys, for cluster clients to route by, but are none.
	one, all := firstKey, allKeys
	one.Channels, all.Channels = true, true
	return []Spec{
		{"subscribe", -2, subscribes, noKeys, subscribe(channels), "channel [channel ...]", "Listens to channels."},
		{"psubscribe", -2, subscribes, noKeys, subscribe(patterns), "pattern [pattern ...]", "Listens to the channels that match patterns."},
		{"ssubscribe", -2, subscribes, all, subscribe(shards), "shardchannel [shardchannel ...]", "Listens to shard channels."},
		{"unsubscribe", -1, subscribes, noKeys, unsubscribe(channels), "[channel [channel ...]]", "Stops listening to channels."},
		{"punsubscribe", -1, subscribes, noKeys, unsubscribe(patterns), "[pattern [pattern ...]]", "Stops listening to patterns."},
		{"sunsubscribe", -1, subscribes, all, unsubscribe(shards), "[shardchannel [shardchannel ...]]", "Stops listening to shard channels."},
		{"publish", 3, publishes, noKeys, publish, "channel message", "Sends a message to a channel."},
		{"spublish", 3, publishes, one, spublish, "shardchannel message", "Sends a message to a shard channel."},
		{"pubsub", -2, 0, noKeys, nil, "", "Inspects subscriptions."},
		{"pubsub|channels", -2, queries, noKeys, listTopics(channels), "[pattern]", "Lists the channels that have subscribers."},
		{"pubsub|shardchannels", -2, queries, noKeys, listTopics(shards), "[pattern]", "Lists the shard channels that have subscribers."},
		{"pubsub|numsub", -2, queries, noKeys, countSubscribers(channels), "[channel [channel ...]]", "Counts the subscribers of channels."},
		{"pubsub|shardnumsub", -2, queries, noKeys, countSubscribers(shards), "[shardchannel [shardchannel ...]]", "Counts the subscribers of shard channels."},
		{"pubsub|numpat", 2, queries, noKeys, numpat, "", "Counts the patterns that have subscribers."},
		helpSpec("pubsub"),
	}
}

// A topicKind is one of the three separate spaces of names that can be subscribed to.
type topicKind int

const (
	channels topicKind = iota
	patterns
	shards
	topicKinds
)

// prefix begins the names of a kind's commands and messages.
func (k topicKind) prefix() string { return [...]string{"", "p", "s"}[k] }

type clientGroup map[*Client]struct{}

// topics is the subscribers of each name.
type topics [topicKinds]map[string]clientGroup

// subscriptionOverhead is what a subscription takes beyond its name.
const subscriptionOverhead = 200

// subscriptions is one client's names, each with a number that gives their order.
type subscriptions struct {
	names [topicKinds]map[string]int
	made  int
	bytes int
}

func (s *subscriptions) total() int { return s.count(channels) + s.count(shards) }

// count is the number that a confirmation reports. Shard channels are counted apart.
func (s *subscriptions) count(kind topicKind) int {
	if kind == shards {
		return len(s.names[shards])
	}
	return len(s.names[channels]) + len(s.names[patterns])
}

func (s *Server) join(cl *Client, kind topicKind, name string) {
	subs := &cl.subscriptions
	if _, already := subs.names[kind][name]; already {
		return
	}
	if subs.names[kind] == nil {
		subs.names[kind] = map[string]int{}
	}
	subs.names[kind][name] = subs.made
	subs.made++
	subs.bytes += len(name) + subscriptionOverhead
	addMember(&s.topics[kind], name, cl)
}

func (s *Server) leave(cl *Client, kind topicKind, name string) {
	subs := &cl.subscriptions
	if _, subscribed := subs.names[kind][name]; subscribed {
		delete(subs.names[kind], name)
		subs.bytes -= len(name) + subscriptionOverhead
		removeMember(s.topics[kind], name, cl)
	}
}

func (s *Server) leaveAll(cl *Client) {
	for kind := range topicKinds {
		for name := range cl.subscriptions.names[kind] {
			s.leave(cl, kind, name)
		}
	}
}

func addMember[K comparable](groups *map[K]clientGroup, name K, cl *Client) {
	if *groups == nil {
		*groups = map[K]clientGroup{}
	}
	if (*groups)[name] == nil {
		(*groups)[name] = clientGroup{}
	}
	(*groups)[name][cl] = struct{}{}
}

func removeMember[K comparable](groups map[K]clientGroup, name K, cl *Client) {
	delete(groups[name], cl)
	if len(groups[name]) == 0 {
		delete(groups, name)
	}
}

// confirm reports a change of subscriptions. name is nil when there was none to end.
func (c *Call) confirm(kind topicKind, name []byte) {
	write := func(w *resp.Writer) {
		w.Push(3)
		w.BulkString(c.command.Name)
		if name == nil {
			w.Null()
		} else {
			w.Bulk(name)
		}
		w.Int(c.Client.subscriptions.count(kind))
	}
	if c.Client.replying.muted() {
		c.Server.push(c.Client, write) // CLIENT REPLY silences replies, not messages
	} else {
		write(c.Reply)
	}
}

// SUBSCRIBE channel [channel ...], and the same for the other kinds
func subscribe(kind topicKind) func(*Call) error {
	return func(c *Call) error {
		if kind == shards && !c.CanWait() {
			return errorf("SSUBSCRIBE isn't allowed for a DENY BLOCKING client")
		}
		for _, name := range c.Args[1:] {
			c.Server.join(c.Client, kind, string(name))
			c.confirm(kind, name)
		}
		return nil
	}
}

// UNSUBSCRIBE [channel [channel ...]], and the same for the other kinds
func unsubscribe(kind topicKind) func(*Call) error {
	return func(c *Call) error {
		names, own := c.Args[1:], c.Client.subscriptions.names[kind]
		if len(names) == 0 {
			names = nil
			for _, name := range slices.SortedFunc(maps.Keys(own), func(a, b string) int { return own[a] - own[b] }) {
				names = append(names, []byte(name))
			}
		}
		for _, name := range names {
			c.Server.leave(c.Client, kind, string(name))
			c.confirm(kind, name)
		}
		if len(names) == 0 {
			c.confirm(kind, nil)
		}
		return nil
	}
}

// PUBLISH channel message
func publish(c *Call) error { return c.Reply.Int(c.Server.publish(c.Arg(1), c.Arg(2))) }

// SPUBLISH shardchannel message
func spublish(c *Call) error {
	return c.Reply.Int(c.Server.deliver(c.Server.topics[shards][string(c.Arg(1))], shards, c.Arg(1), c.Arg(2)))
}

func (s *Server) publish(channel, message []byte) int {
	n := s.deliver(s.topics[channels][string(channel)], channels, channel, message)
	for pattern, group := range s.topics[patterns] {
		if glob.Match([]byte(pattern), channel) {
			n += s.deliver(group, patterns, []byte(pattern), channel, message)
		}
	}
	return n
}

func (s *Server) deliver(group clientGroup, kind topicKind, parts ...[]byte) int {
	n := len(group)
	for cl := range group {
		s.push(cl, func(w *resp.Writer) {
			w.Push(1 + len(parts))
			w.BulkString(kind.prefix() + "message")
			for _, part := range parts {
				w.Bulk(part)
			}
		})
	}
	return n
}

// notify publishes a keyspace event.
func (s *Server) notify(event string, db int, key []byte) {
	if len(s.topics[channels])+len(s.topics[patterns]) == 0 {
		return
	}
	channel := func(space string, name []byte) []byte {
		return append(append(strconv.AppendInt([]byte(space), int64(db), 10), "__:"...), name...)
	}
	if s.Config.NotifyKeyspaceEvents&config.EventKeyspace != 0 {
		s.publish(channel("__keyspace@", key), []byte(event))
	}
	if s.Config.NotifyKeyspaceEvents&config.EventKeyevent != 0 {
		s.publish(channel("__keyevent@", []byte(event)), key)
	}
}

// PUBSUB CHANNELS [pattern], and the same for shard channels
func listTopics(kind topicKind) func(*Call) error {
	return func(c *Call) error {
		if len(c.Args) > 3 {
			return c.errSubcommandSyntax()
		}
		start, n := c.Reply.Len(), 0
		for name := range c.Server.topics[kind] {
			if len(c.Args) == 2 || glob.Match(c.Arg(2), []byte(name)) {
				c.Reply.BulkString(name)
				n++
			}
		}
		return c.Reply.Wrap(start, c.Reply.Array, n)
	}
}

// PUBSUB NUMSUB [channel [channel ...]], and the same for shard channels
func countSubscribers(kind topicKind) func(*Call) error {
	return func(c *Call) error {
		c.Reply.Array(2 * len(c.Args[2:]))
		for _, name := range c.Args[2:] {
			c.Reply.Bulk(name)
			c.Reply.Int(len(c.Server.topics[kind][string(name)]))
		}
		return nil
	}
}

// PUBSUB NUMPAT
func numpat(c *Call) error { return c.Reply.Int(len(c.Server.topics[patterns])) }
