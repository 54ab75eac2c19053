// Package cluster answers cluster clients as a cluster of one node that owns every slot.
package cluster

import "ebb/keyspace/internal/call"

func (n Node) Commands() []call.Spec {
	return []call.Spec{{
		Name: "cluster", Arity: -2,
		Summary: "Describes the cluster of one node, with cluster-enabled.",
	}, {
		Name: "cluster|info", Arity: 2, Run: n.inCluster(n.info),
		Flags: call.Stale, Tips: call.RandomOutput,
		Summary: "Reports the state of the cluster.",
	}, {
		Name: "cluster|slots", Arity: 2, Run: n.inCluster(n.slots),
		Flags: call.Stale, Tips: call.RandomOutput,
		Summary: "Returns the one range of slots, and its node.",
	}, {
		Name: "cluster|shards", Arity: 2, Run: n.inCluster(n.shards),
		Flags: call.Stale, Tips: call.RandomOutput,
		Summary: "Returns the one shard.",
	}, {
		Name: "cluster|nodes", Arity: 2, Run: n.inCluster(n.nodes),
		Flags: call.Stale, Tips: call.RandomOutput,
		Summary: "Describes the one node.",
	}, {
		Name: "cluster|myid", Arity: 2, Run: n.inCluster(n.myID),
		Flags:   call.Stale,
		Summary: "Returns the node's ID.",
	}, {
		Name: "cluster|myshardid", Arity: 2, Run: n.inCluster(n.myID),
		Flags: call.Loading | call.Stale, Tips: call.RandomOutput,
		Summary: "Returns the shard's ID.",
	}, {
		Name: "cluster|keyslot", Arity: 3, Run: n.inCluster(keySlot),
		Flags:  call.Stale,
		Syntax: "key", Summary: "Returns a key's slot.",
	}, {
		Name: "cluster|countkeysinslot", Arity: 3, Run: n.inCluster(countKeysInSlot),
		Flags:  call.Stale,
		Syntax: "slot", Summary: "Counts the keys of a slot, by looking at all keys.",
	}, {
		Name: "cluster|getkeysinslot", Arity: 4, Run: n.inCluster(getKeysInSlot),
		Flags: call.Stale, Tips: call.RandomOutput,
		Syntax: "slot count", Summary: "Returns keys of a slot, by looking at all keys.",
	}, {
		Name: "cluster|links", Arity: 2, Run: n.inCluster(links),
		Flags: call.Stale, Tips: call.RandomOutput,
		Summary: "Returns an empty list.",
	}, {
		Name: "cluster|replicas", Arity: 3, Run: n.inCluster(n.replicas),
		Flags: call.Admin | call.Stale, Tips: call.RandomOutput,
		Syntax: "node-id", Summary: "Returns an empty list.",
	}, {
		Name: "cluster|slaves", Arity: 3, Run: n.inCluster(n.replicas),
		Flags: call.Admin | call.Stale, Tips: call.RandomOutput,
		Syntax: "node-id", Summary: "Returns an empty list.",
	}, {
		Name: "cluster|addslots", Arity: -3, Run: n.inCluster(joinsNodes),
		Flags:   call.Admin | call.Stale | call.NoAsyncLoading,
		Summary: "Unsupported: ebb is a cluster of one node.",
	}, {
		Name: "cluster|addslotsrange", Arity: -4, Run: n.inCluster(joinsNodes),
		Flags:   call.Admin | call.Stale | call.NoAsyncLoading,
		Summary: "Unsupported: ebb is a cluster of one node.",
	}, {
		Name: "cluster|bumpepoch", Arity: 2, Run: n.inCluster(joinsNodes),
		Flags: call.Admin | call.Stale | call.NoAsyncLoading, Tips: call.RandomOutput,
		Summary: "Unsupported: ebb is a cluster of one node.",
	}, {
		Name: "cluster|count-failure-reports", Arity: 3, Run: n.inCluster(joinsNodes),
		Flags: call.Admin | call.Stale, Tips: call.RandomOutput,
		Summary: "Unsupported: ebb is a cluster of one node.",
	}, {
		Name: "cluster|delslots", Arity: -3, Run: n.inCluster(joinsNodes),
		Flags:   call.Admin | call.Stale | call.NoAsyncLoading,
		Summary: "Unsupported: ebb is a cluster of one node.",
	}, {
		Name: "cluster|delslotsrange", Arity: -4, Run: n.inCluster(joinsNodes),
		Flags:   call.Admin | call.Stale | call.NoAsyncLoading,
		Summary: "Unsupported: ebb is a cluster of one node.",
	}, {
		Name: "cluster|failover", Arity: -2, Run: n.inCluster(joinsNodes),
		Flags:   call.Admin | call.Stale | call.NoAsyncLoading,
		Summary: "Unsupported: ebb is a cluster of one node.",
	}, {
		Name: "cluster|flushslots", Arity: 2, Run: n.inCluster(joinsNodes),
		Flags:   call.Admin | call.Stale | call.NoAsyncLoading,
		Summary: "Unsupported: ebb is a cluster of one node.",
	}, {
		Name: "cluster|forget", Arity: 3, Run: n.inCluster(joinsNodes),
		Flags:   call.Admin | call.Stale | call.NoAsyncLoading,
		Summary: "Unsupported: ebb is a cluster of one node.",
	}, {
		Name: "cluster|meet", Arity: -4, Run: n.inCluster(joinsNodes),
		Flags:   call.Admin | call.Stale | call.NoAsyncLoading,
		Summary: "Unsupported: ebb is a cluster of one node.",
	}, {
		Name: "cluster|replicate", Arity: 3, Run: n.inCluster(joinsNodes),
		Flags:   call.Admin | call.Stale | call.NoAsyncLoading,
		Summary: "Unsupported: ebb is a cluster of one node.",
	}, {
		Name: "cluster|reset", Arity: -2, Run: n.inCluster(joinsNodes),
		Flags:   call.Admin | call.NoScript | call.Stale,
		Summary: "Unsupported: ebb is a cluster of one node.",
	}, {
		Name: "cluster|saveconfig", Arity: 2, Run: n.inCluster(joinsNodes),
		Flags:   call.Admin | call.Stale | call.NoAsyncLoading,
		Summary: "Unsupported: ebb is a cluster of one node.",
	}, {
		Name: "cluster|set-config-epoch", Arity: 3, Run: n.inCluster(joinsNodes),
		Flags:   call.Admin | call.Stale | call.NoAsyncLoading,
		Summary: "Unsupported: ebb is a cluster of one node.",
	}, {
		Name: "cluster|setslot", Arity: -4, Run: n.inCluster(joinsNodes),
		Flags:   call.Admin | call.Stale | call.NoAsyncLoading,
		Summary: "Unsupported: ebb is a cluster of one node.",
	}, {
		Name: "asking", Arity: 1, Run: n.inCluster(replyOK),
		Flags: call.Fast, Categories: call.Connection,
		Summary: "Replies OK in cluster mode, where every key is on this node.",
	}, {
		Name: "readonly", Arity: 1, Run: n.inCluster(replyOK),
		Flags: call.Loading | call.Stale | call.Fast, Categories: call.Connection,
		Summary: "Replies OK in cluster mode, where every key is on this node.",
	}, {
		Name: "readwrite", Arity: 1, Run: n.inCluster(replyOK),
		Flags: call.Loading | call.Stale | call.Fast, Categories: call.Connection,
		Summary: "Replies OK in cluster mode, where every key is on this node.",
	}}
}
