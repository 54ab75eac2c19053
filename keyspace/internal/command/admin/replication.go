package admin

import (
	"cmp"
	"math"
	"net"

	"ebb/internal/config"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/durability"
	"ebb/keyspace/internal/replication"
	"ebb/resp"
)

// Commands returns the commands.
func (r Replication) Commands() []call.Spec {
	return []call.Spec{{
		Name: "role", Arity: 1, Run: r.role,
		Flags: call.NoScript | call.Loading | call.Stale | call.Fast, Categories: call.Administration | call.Dangerous,
		Summary: "Describes the server as a primary or a replica.",
	}, {
		Name: "wait", Arity: 3, Run: r.wait,
		Categories: call.Connection, Tips: call.ToAllShards | call.LeastReply,
		Syntax: "numreplicas timeout", Summary: "Waits until replicas have the writes so far.",
	}, {
		Name: "waitaof", Arity: 4, Run: r.waitAOF,
		Flags: call.Blocking, Categories: call.Connection, Tips: call.ToAllShards | call.LeastReply,
		Syntax: "numlocal numreplicas timeout", Summary: "Waits until the writes so far are on disk.",
	}, {
		Name: "replicaof", Arity: 3, Run: r.replicaOf,
		Flags:  call.Admin | call.NoScript | call.Stale | call.NoAsyncLoading | call.ReadsAll | call.ChangesRole,
		Syntax: "<host port|NO ONE>", Summary: "Follows a primary, or stops following it.",
	}, {
		Name: "slaveof", Arity: 3, Run: r.replicaOf,
		Flags:  call.Admin | call.NoScript | call.Stale | call.NoAsyncLoading | call.ReadsAll | call.ChangesRole,
		Syntax: "<host port|NO ONE>", Summary: "Is REPLICAOF.",
	}, {
		Name: "sync", Arity: 1, Run: r.sync,
		Flags:   call.Admin | call.NoScript | call.NoAsyncLoading | call.NoMulti,
		Summary: "Makes the connection a replica, with a full copy.",
	}, {
		Name: "psync", Arity: -3, Run: r.sync,
		Flags:  call.Admin | call.NoScript | call.NoAsyncLoading | call.NoMulti,
		Syntax: "replicationid offset", Summary: "Makes the connection a replica, from an offset if it can.",
	}, {
		Name: "replconf", Arity: -1, Run: r.replconf,
		Flags:  call.Admin | call.NoScript | call.Loading | call.Stale | call.AllowBusy,
		Syntax: "[option value [option value ...]]", Summary: "Describes a replica to its primary.",
	}, {
		Name: "failover", Arity: -1, Run: r.failover,
		Flags:   call.Admin | call.NoScript | call.Stale | call.ReadsAll,
		Syntax:  "[TO host port [FORCE]] [ABORT] [TIMEOUT milliseconds]",
		Summary: "Swaps roles with a replica, without losing a write.",
	}}
}

// Replication has the commands of primaries and replicas.
type Replication struct {
	Node  *replication.Node
	Files *durability.Files
}

// ROLE
func (r Replication) role(c *call.Call) error { return r.Node.Role(c.Reply) }

// REPLICAOF host port, or REPLICAOF NO ONE
func (r Replication) replicaOf(c *call.Call) error {
	switch {
	case c.Cluster:
		return call.Errorf("REPLICAOF not allowed in cluster mode.")
	case r.Node.FailingOver():
		return call.Errorf("REPLICAOF not allowed while failing over.")
	case c.Is(1, "no") && c.Is(2, "one"):
		r.Node.Promote()
		return c.Reply.OK()
	case clients.Of(c).Replica != nil:
		return call.Errorf("Command is not valid when client is a replica.")
	}
	address, err := parseAddress(c, 1)
	if err != nil {
		return err
	}
	c.Journal.Commit() // a transaction's earlier writes belong to the history that ends here
	if !r.Node.Follow(address) {
		return c.Reply.Status("OK Already connected to specified master")
	}
	return c.Reply.OK()
}

func parseAddress(c *call.Call, i int) (config.Address, error) {
	port, err := c.IntIn(i+1, 0, math.MaxUint16, call.Errorf("Invalid master port"))
	if err == nil && !config.IsHost(string(c.Arg(i))) {
		err = call.Errorf("Invalid master host: it must be a host name or an IP address")
	}
	return config.Address{Host: string(c.Arg(i)), Port: int(port)}, err
}

// SYNC, and PSYNC replicationid offset [FAILOVER]
func (r Replication) sync(c *call.Call) (err error) {
	cl := clients.Of(c)
	if cl.Replica != nil {
		return nil
	}
	var request replication.Request
	if len(c.Args) > 1 {
		request = replication.Request{ID: cmp.Or(string(c.Arg(1)), "?"), Failover: c.Is(3, "failover")}
		request.Offset, err = c.Int(2)
		if err != nil {
			return err
		}
	}
	options := cl.Announced
	if options.IP == "" {
		options.IP, _, _ = net.SplitHostPort(cl.Peer.Remote)
	}
	cl.Replica, err = r.Node.Attach(cl, options, request)
	cl.Mute(err == nil) // a reply would break the stream
	return err
}

// REPLCONF option value [option value ...]
func (r Replication) replconf(c *call.Call) error {
	cl := clients.Of(c)
	switch {
	case len(c.Args)%2 == 0:
		return call.ErrSyntax
	case c.Is(1, "ack"):
		acknowledge(c, cl)
		return nil
	case c.Is(1, "getack"):
		return nil
	}
	for i := 1; i < len(c.Args); i += 2 {
		if err := announce(c, i, &cl.Announced); err != nil {
			return err
		}
	}
	return c.Reply.OK()
}

// acknowledge takes REPLCONF ACK offset [FACK offset], which has no reply.
func acknowledge(c *call.Call, cl *clients.Client) {
	offset, ok := resp.ParseInt(c.Arg(2))
	onDisk := int64(replication.NoOffset)
	if c.Is(3, "fack") {
		onDisk, _ = resp.ParseInt(c.Arg(4))
	}
	if ok && cl.Replica != nil {
		cl.Replica.Acknowledge(offset, onDisk)
	}
}

func announce(c *call.Call, i int, o *replication.Options) error {
	switch value := string(c.Arg(i + 1)); {
	case c.Is(i, "listening-port"):
		port, err := c.IntIn(i+1, 0, math.MaxUint16, call.ErrNotInteger)
		o.Port = int(port)
		return err
	case c.Is(i, "ip-address") && config.IsHost(value):
		o.IP = value
	case c.Is(i, "ip-address"):
		return call.Errorf("REPLCONF ip-address provided by replica instance is not a host name or an IP address")
	case c.Is(i, "capa"):
		o.Marked, o.KnowsIDs = o.Marked || c.Is(i+1, "eof"), o.KnowsIDs || c.Is(i+1, "psync2")
		o.Interleaves = o.Interleaves || value == replication.InterleaveCapability
	case c.Is(i, "version"): // ebb writes one format of snapshot, whoever asks
	case c.Is(i, "rdb-only"):
		only, err := c.IntBetween(i+1, 0, 1)
		o.SnapshotOnly = only == 1
		return err
	case c.Is(i, "rdb-filter-only") && value == "":
		o.Filter = replication.Nothing
	case c.Is(i, "rdb-filter-only") && c.Is(i+1, "functions"):
		o.Filter = replication.OnlyLibraries
	case c.Is(i, "rdb-filter-only"):
		return call.Errorf("Unsupported rdb-filter-only option: %.128s", value)
	default:
		return call.Errorf("Unrecognized REPLCONF option: %s", call.Clip(c.Arg(i), call.QuoteLimit))
	}
	return nil
}

// await replies once satisfied holds, or the timeout at argument i has passed.
func (r Replication) await(c *call.Call, i int, satisfied func() bool, reply func(*resp.Writer) error) error {
	timeout, err := c.TimeoutMillis(i)
	if err != nil {
		return err
	}
	if satisfied() || !c.CanWait() {
		return reply(c.Reply)
	}
	cl := clients.Of(c)
	cancel := r.Node.Await(satisfied, func() { cl.Unblock(nil) })
	return c.Block(call.Wait{Timeout: timeout, Reply: reply, Ended: cancel})
}

// WAIT numreplicas timeout
func (r Replication) wait(c *call.Call) error {
	if r.Node.IsReplica() {
		return call.Errorf("WAIT cannot be used with replica instances. Please also note that since Redis 4.0 if " +
			"a replica is configured to be writable (which is not the default) writes to replicas are just local " +
			"and are not propagated.")
	}
	wanted, err := c.Int(1)
	if err != nil {
		return err
	}
	offset := r.Node.LastWrite()
	count := func() int64 {
		applied, _ := r.Node.Acknowledged(offset)
		return int64(applied)
	}
	reply := func(w *resp.Writer) error { return w.Int64(count()) }
	return r.await(c, 2, func() bool { return count() >= wanted }, reply)
}

// WAITAOF numlocal numreplicas timeout
func (r Replication) waitAOF(c *call.Call) error {
	wantsLocal, err := c.IntBetween(1, 0, 1)
	if err != nil {
		return err
	}
	wanted, err := c.IntIn(2, 0, math.MaxInt64, call.ErrNotPositive)
	position, _, logging := r.Files.LogPosition()
	switch {
	case err != nil:
		return err
	case r.Node.IsReplica():
		return call.Errorf("WAITAOF cannot be used with replica instances. Please also note that writes to " +
			"replicas are just local and are not propagated.")
	case wantsLocal > 0 && !logging:
		return call.Errorf("WAITAOF cannot be used when numlocal is set but appendonly is disabled.")
	}
	offset := r.Node.LastWrite()
	counts := func() (local, replicas int64) {
		if _, durable, ok := r.Files.LogPosition(); ok && durable >= position {
			local = 1
		}
		_, onDisk := r.Node.Acknowledged(offset)
		return local, int64(onDisk)
	}
	return r.await(c, 3, func() bool {
		local, replicas := counts()
		return local >= wantsLocal && replicas >= wanted
	}, func(w *resp.Writer) error {
		local, replicas := counts()
		w.Array(2)
		w.Int64(local)
		return w.Int64(replicas)
	})
}

// FAILOVER [TO host port [FORCE]] [ABORT] [TIMEOUT milliseconds]
func (r Replication) failover(c *call.Call) (err error) {
	switch abort := len(c.Args) == 2 && c.Is(1, "abort"); {
	case c.Cluster:
		return call.Errorf("FAILOVER not allowed in cluster mode.")
	case abort && !r.Node.FailingOver():
		return call.Errorf("No failover in progress.")
	case abort:
		r.Node.AbortFailover("FAILOVER ABORT was given")
		return c.Reply.OK()
	}
	var f replication.Failover
	for i := 1; i < len(c.Args) && err == nil; i++ {
		switch left := len(c.Args) - 1 - i; {
		case c.Is(i, "timeout") && left >= 1 && f.Timeout == 0:
			i++
			f.Timeout, err = c.TimeoutMillis(i)
			if f.Timeout == 0 {
				err = call.Errorf("FAILOVER timeout must be greater than 0")
			}
		case c.Is(i, "to") && left >= 2 && f.Target.Host == "":
			f.Target, err = parseAddress(c, i+1)
			i += 2
		case c.Is(i, "force") && !f.Force:
			f.Force = true
		default:
			err = call.ErrSyntax
		}
	}
	if err == nil {
		err = r.Node.BeginFailover(f)
	}
	if err != nil {
		return err
	}
	return c.Reply.OK()
}
