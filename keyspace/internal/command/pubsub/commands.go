// Package pubsub has the commands for channels.
package pubsub

import (
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
)

// Commands returns the family's commands.
func Commands() []call.Spec {
	return []call.Spec{{
		Name: "subscribe", Arity: -2, Run: subscribe(clients.Channels),
		Flags:  call.PubSub | call.NoScript | call.Loading | call.Stale | call.Subscribed | call.NamesChannels,
		Syntax: "channel [channel ...]", Summary: "Listens to channels.",
	}, {
		Name: "psubscribe", Arity: -2, Run: subscribe(clients.Patterns),
		Flags:  call.PubSub | call.NoScript | call.Loading | call.Stale | call.Subscribed | call.NamesPatterns,
		Syntax: "pattern [pattern ...]", Summary: "Listens to the channels that match patterns.",
	}, {
		Name: "ssubscribe", Arity: -2, Run: subscribe(clients.Shards),
		Flags:  call.PubSub | call.NoScript | call.Loading | call.Stale | call.Subscribed | call.NamesChannels,
		Keys:   call.KeyRange(1, -1, 1, call.NotKey),
		Syntax: "shardchannel [shardchannel ...]", Summary: "Listens to shard channels.",
	}, {
		Name: "unsubscribe", Arity: -1, Run: unsubscribe(clients.Channels),
		Flags:  call.PubSub | call.NoScript | call.Loading | call.Stale | call.Subscribed,
		Syntax: "[channel [channel ...]]", Summary: "Stops listening to channels.",
	}, {
		Name: "punsubscribe", Arity: -1, Run: unsubscribe(clients.Patterns),
		Flags:  call.PubSub | call.NoScript | call.Loading | call.Stale | call.Subscribed,
		Syntax: "[pattern [pattern ...]]", Summary: "Stops listening to patterns.",
	}, {
		Name: "sunsubscribe", Arity: -1, Run: unsubscribe(clients.Shards),
		Flags:  call.PubSub | call.NoScript | call.Loading | call.Stale | call.Subscribed,
		Keys:   call.KeyRange(1, -1, 1, call.NotKey),
		Syntax: "[shardchannel [shardchannel ...]]", Summary: "Stops listening to shard channels.",
	}, {
		Name: "publish", Arity: 3, Run: publish,
		Flags:  call.PubSub | call.Loading | call.Stale | call.Fast | call.MayWrite | call.NamesChannel,
		Syntax: "channel message", Summary: "Sends a message to a channel.",
	}, {
		Name: "spublish", Arity: 3, Run: spublish,
		Flags:  call.PubSub | call.Loading | call.Stale | call.Fast | call.MayWrite | call.NamesChannel,
		Keys:   call.Key(1, call.NotKey),
		Syntax: "shardchannel message", Summary: "Sends a message to a shard channel.",
	}, {
		Name: "pubsub", Arity: -2,
		Summary: "Inspects subscriptions.",
	}, {
		Name: "pubsub|channels", Arity: -2, Run: listTopics(clients.Channels),
		Flags:  call.PubSub | call.Loading | call.Stale,
		Syntax: "[pattern]", Summary: "Lists the channels that have subscribers.",
	}, {
		Name: "pubsub|shardchannels", Arity: -2, Run: listTopics(clients.Shards),
		Flags:  call.PubSub | call.Loading | call.Stale,
		Syntax: "[pattern]", Summary: "Lists the shard channels that have subscribers.",
	}, {
		Name: "pubsub|numsub", Arity: -2, Run: countSubscribers(clients.Channels),
		Flags:  call.PubSub | call.Loading | call.Stale,
		Syntax: "[channel [channel ...]]", Summary: "Counts the subscribers of channels.",
	}, {
		Name: "pubsub|shardnumsub", Arity: -2, Run: countSubscribers(clients.Shards),
		Flags:  call.PubSub | call.Loading | call.Stale,
		Syntax: "[shardchannel [shardchannel ...]]", Summary: "Counts the subscribers of shard channels.",
	}, {
		Name: "pubsub|numpat", Arity: 2, Run: numpat,
		Flags:   call.PubSub | call.Loading | call.Stale,
		Summary: "Counts the patterns that have subscribers.",
	}}
}
