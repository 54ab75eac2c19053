package main

func init() {
	// Redis 7.0 keeps a client's patterns in a list, so its time grows with the square of their number.
	argumentLists["patterns"] = func(n int) []string { return repeated(member)(1 + n/100) }

	registerFamily(family{
		name: "pubsub",
		cases: []string{
			"SUBSCRIBE {members}",
			"PSUBSCRIBE {patterns}",
			"SSUBSCRIBE {members}",
			"SUBSCRIBE {members}; UNSUBSCRIBE",
			"PSUBSCRIBE {patterns}; PUNSUBSCRIBE",
			"SSUBSCRIBE {members}; SUNSUBSCRIBE",
			"HELLO 3; SUBSCRIBE {members}; PUBSUB CHANNELS",
			"HELLO 3; SSUBSCRIBE {members}; PUBSUB SHARDCHANNELS",
			"HELLO 3; PSUBSCRIBE {patterns}; PUBLISH none x",
			"PUBSUB NUMSUB {members}",
			"PUBSUB SHARDNUMSUB {members}",
			"SUBSCRIBE {members}; RESET",
		},
		exempt: map[string]string{
			constantWork: "pubsub|numpat",
			"its work grows with the clients, which maxclients bounds": "spublish",
		},
	})
}
