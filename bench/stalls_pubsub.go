package main

func init() {
	// Redis 7.0 keeps a client's patterns in a list, so its time grows with the square of their number.
	argumentLists["patterns"] = func(n int) []string { return repeated(member)(1 + n/100) }

	// The replies to a million subscriptions would pass the output limit of a subscriber.
	argumentLists["channels"] = func(n int) []string { return repeated(member)(1 + n/10) }

	registerFamily(family{
		name: "pubsub",
		cases: []string{
			"SUBSCRIBE {channels}",
			"PSUBSCRIBE {patterns}",
			"SSUBSCRIBE {channels}",
			"SUBSCRIBE {channels}; UNSUBSCRIBE",
			"PSUBSCRIBE {patterns}; PUNSUBSCRIBE",
			"SSUBSCRIBE {channels}; SUNSUBSCRIBE",
			"HELLO 3; SUBSCRIBE {channels}; PUBSUB CHANNELS",
			"HELLO 3; SSUBSCRIBE {channels}; PUBSUB SHARDCHANNELS",
			"HELLO 3; PSUBSCRIBE {patterns}; PUBLISH none x",
			"PUBSUB NUMSUB {members}",
			"PUBSUB SHARDNUMSUB {members}",
			"SUBSCRIBE {channels}; RESET",
		},
		exempt: map[string]string{
			constantWork: "pubsub|numpat",
			"its work grows with the clients, which maxclients bounds": "spublish",
		},
	})
}
