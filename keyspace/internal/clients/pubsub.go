package clients

import (
	"iter"
	"maps"
	"slices"
	"strconv"

	"ebb/internal/config"
	"ebb/keyspace/internal/glob"
	"ebb/resp"
)

// A TopicKind is one of the three separate spaces of names that can be subscribed to.
type TopicKind int

const (
	Channels TopicKind = iota
	Patterns
	Shards
	topicKinds
)

// prefix begins the names of a kind's commands and messages.
func (k TopicKind) prefix() string { return [...]string{"", "p", "s"}[k] }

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

func (s *subscriptions) total() int { return s.count(Channels) + s.count(Shards) }

// count is the number that a confirmation reports. Shard channels are counted apart.
func (s *subscriptions) count(kind TopicKind) int {
	if kind == Shards {
		return len(s.names[Shards])
	}
	return len(s.names[Channels]) + len(s.names[Patterns])
}

// Subscribe adds a subscription, unless the client has it.
func (s *Set) Subscribe(cl *Client, kind TopicKind, name string) {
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

// Unsubscribe ends a subscription, if the client has it.
func (s *Set) Unsubscribe(cl *Client, kind TopicKind, name string) {
	subs := &cl.subscriptions
	if _, subscribed := subs.names[kind][name]; subscribed {
		delete(subs.names[kind], name)
		subs.bytes -= len(name) + subscriptionOverhead
		removeMember(s.topics[kind], name, cl)
	}
}

func (s *Set) leaveAll(cl *Client) {
	for kind := range topicKinds {
		for name := range cl.subscriptions.names[kind] {
			s.Unsubscribe(cl, kind, name)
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

// Publish sends a message to a channel, and returns how many subscriptions it reached.
func (s *Set) Publish(channel, message []byte) int {
	n := s.deliver(s.topics[Channels][string(channel)], Channels, channel, message)
	for pattern, group := range s.topics[Patterns] {
		if glob.Match([]byte(pattern), channel) {
			n += s.deliver(group, Patterns, []byte(pattern), channel, message)
		}
	}
	return n
}

func (s *Set) deliver(group clientGroup, kind TopicKind, parts ...[]byte) int {
	n := len(group)
	for cl := range group {
		cl.Push(func(w *resp.Writer) {
			w.Push(1 + len(parts))
			w.BulkString(kind.prefix() + "message")
			for _, part := range parts {
				w.Bulk(part)
			}
		})
	}
	return n
}

// Notify publishes a keyspace event.
func (s *Set) Notify(event string, db int, key []byte) {
	if len(s.topics[Channels])+len(s.topics[Patterns]) == 0 {
		return
	}
	channel := func(space string, name []byte) []byte {
		return append(append(strconv.AppendInt([]byte(space), int64(db), 10), "__:"...), name...)
	}
	if s.config.NotifyKeyspaceEvents&config.EventKeyspace != 0 {
		s.Publish(channel("__keyspace@", key), []byte(event))
	}
	if s.config.NotifyKeyspaceEvents&config.EventKeyevent != 0 {
		s.Publish(channel("__keyevent@", []byte(event)), key)
	}
}

// Subscribed reports whether the client has any subscription.
func (cl *Client) Subscribed() bool { return cl.subscriptions.total() > 0 }

// SubscriptionCount returns the number that a confirmation reports.
func (cl *Client) SubscriptionCount(kind TopicKind) int { return cl.subscriptions.count(kind) }

// Subscriptions returns the client's names of one kind, the oldest first.
func (cl *Client) Subscriptions(kind TopicKind) []string {
	own := cl.subscriptions.names[kind]
	return slices.SortedFunc(maps.Keys(own), func(a, b string) int { return own[a] - own[b] })
}

// Topics yields the names that have subscribers.
func (s *Set) Topics(kind TopicKind) iter.Seq[string] { return maps.Keys(s.topics[kind]) }

// TopicCount returns how many names have subscribers.
func (s *Set) TopicCount(kind TopicKind) int { return len(s.topics[kind]) }

// Subscribers returns how many clients are subscribed to a name.
// Subscribe adds a subscription, unless the client has it.
func (s *Set) Subscribers(kind TopicKind, name []byte) int { return len(s.topics[kind][string(name)]) }

// PublishToShard is Publish for a shard channel.
func (s *Set) PublishToShard(channel, message []byte) int {
	return s.deliver(s.topics[Shards][string(channel)], Shards, channel, message)
}
