package command

// A family is the commands of one file or subject. Its name is Redis's name for their group.
type family struct {
	name  string
	specs []Spec
}

// families is the table of all commands. Each file lists its own next to their code.
func families() []family {
	return []family{
		{"string", stringCommands()},
		{"string", counterCommands()},
		{"string", lcsCommands()},
		{"bitmap", bitmapCommands()},
		{"hyperloglog", hyperLogLogCommands()},
		{"list", listCommands()},
		{"list", listPopCommands()},
		{"hash", hashCommands()},
		{"set", setCommands()},
		{"set", setAlgebraCommands()},
		{"sorted-set", zsetCommands()},
		{"sorted-set", zsetRangeCommands()},
		{"sorted-set", zsetPopCommands()},
		{"sorted-set", zsetAlgebraCommands()},
		{"geo", geoCommands()},
		{"geo", geoSearchCommands()},
		{"stream", streamCommands()},
		{"stream", streamReadCommands()},
		{"stream", streamGroupCommands()},
		{"stream", streamPendingCommands()},
		{"stream", streamInfoCommands()},
		{"generic", sortCommands()},
		{"generic", keyCommands()},
		{"generic", expiryCommands()},
		{"generic", scanCommands()},
		{"generic", objectCommands()},
		{"generic", dumpCommands()},
		{"json", jsonCommands()},
		{"transactions", transactionCommands()},
		{"scripting", evalCommands()},
		{"scripting", functionCommands()},
		{"connection", connectionCommands()},
		{"server", databaseCommands()},
		{"server", persistenceCommands()},
		{"server", configCommands()},
		{"server", infoCommands()},
		{"server", memoryCommands()},
		{"server", introspectionCommands()},
		{"server", slowlogCommands()},
		{"server", latencyCommands()},
		{"server", standaloneCommands()},
		{"connection", authCommands()},
		{"connection", clientCommands()},
		{"pubsub", pubsubCommands()},
	}
}
