package cluster

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"

	"ebb/internal/config"
	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/info"
	"ebb/keyspace/internal/slot"
)

// A Node is the server as the one node of its cluster.
type Node struct {
	Settings *config.Settings
	ID       string
}

// inCluster refuses a command unless cluster mode is on.
func (Node) inCluster(run func(*call.Call) error) func(*call.Call) error {
	return func(c *call.Call) error {
		if !c.Cluster {
			return call.Errorf("This instance has cluster support disabled")
		}
		return run(c)
	}
}

var joinsNodes = call.Lacks("cluster of more than one node")

func replyOK(c *call.Call) error { return c.Reply.OK() }

// CLUSTER LINKS
func links(c *call.Call) error { return c.Reply.Array(0) }

// address returns where the client is to find this node. Unless the settings say, that is where it has found it.
func (n Node) address(c *call.Call) (host string, port int, secure bool) {
	s, peer := n.Settings, clients.Of(c).Peer
	host, port = "127.0.0.1", s.Port
	if local, err := netip.ParseAddrPort(peer.Local); err == nil {
		host, port = local.Addr().Unmap().String(), int(local.Port())
	}
	secure = s.TLSPort != 0 && port == s.TLSPort
	port = cmp.Or(s.ClusterAnnouncePort, port)
	if secure {
		port = cmp.Or(s.ClusterAnnounceTLSPort, port)
	}
	return cmp.Or(s.ClusterAnnounceIP, host), port, secure
}

// CLUSTER INFO
func (Node) info(c *call.Call) error {
	var t info.Text
	t.Field("cluster_state", "ok")
	t.Count("cluster_slots_assigned", slot.Count)
	t.Count("cluster_slots_ok", slot.Count)
	t.Count("cluster_slots_pfail", 0)
	t.Count("cluster_slots_fail", 0)
	t.Count("cluster_known_nodes", 1)
	t.Count("cluster_size", 1)
	t.Count("cluster_current_epoch", 0)
	t.Count("cluster_my_epoch", 0)
	t.Count("cluster_stats_messages_sent", 0)
	t.Count("cluster_stats_messages_received", 0)
	return c.Reply.Verbatim(t.String())
}

// CLUSTER SLOTS
func (n Node) slots(c *call.Call) error {
	host, port, _ := n.address(c)
	c.Reply.Array(1)
	c.Reply.Array(3)
	c.Reply.Int(0)
	c.Reply.Int(slot.Count - 1)
	c.Reply.Array(4)
	c.Reply.BulkString(host)
	c.Reply.Int(port)
	c.Reply.BulkString(n.ID)
	return c.Reply.Map(0)
}

// CLUSTER SHARDS
func (n Node) shards(c *call.Call) error {
	host, port, secure := n.address(c)
	c.Reply.Array(1)
	c.Reply.Map(2)
	c.Reply.BulkString("slots")
	c.Reply.Array(2)
	c.Reply.Int(0)
	c.Reply.Int(slot.Count - 1)
	c.Reply.BulkString("nodes")
	c.Reply.Array(1)
	c.Reply.Map(7)
	c.TextField("id", n.ID)
	if secure {
		c.NumberField("tls-port", int64(port))
	} else {
		c.NumberField("port", int64(port))
	}
	c.TextField("ip", host)
	c.TextField("endpoint", host)
	c.TextField("role", "master")
	c.NumberField("replication-offset", 0)
	c.TextField("health", "online")
	return nil
}

// CLUSTER NODES
func (n Node) nodes(c *call.Call) error {
	host, port, _ := n.address(c)
	return c.Reply.Verbatim(fmt.Sprintf("%s %s:%d@0 myself,master - 0 0 0 connected 0-%d\n", n.ID, host, port,
		slot.Count-1))
}

// CLUSTER MYID, and CLUSTER MYSHARDID
func (n Node) myID(c *call.Call) error { return c.Reply.BulkString(n.ID) }

// CLUSTER REPLICAS node-id
func (n Node) replicas(c *call.Call) error {
	if string(c.Arg(2)) != n.ID {
		return call.Errorf("Unknown node %s", call.Clip(c.Arg(2), call.QuoteLimit))
	}
	return c.Reply.Array(0)
}

// CLUSTER KEYSLOT key
func keySlot(c *call.Call) error { return c.Reply.Int(slot.Of(c.Arg(2))) }

func listSlot(c *call.Call) (*db.Listing, error) {
	number, err := c.IntIn(2, 0, slot.Count-1, call.Errorf("Invalid slot"))
	if err != nil {
		return nil, err
	}
	c.Expect(c.DB.Len())
	return c.DB.List(func(key []byte) bool { return slot.Of(key) == int(number) }), nil
}

// CLUSTER COUNTKEYSINSLOT slot
func countKeysInSlot(c *call.Call) error {
	keys, err := listSlot(c)
	if err != nil {
		return err
	}
	n := 0
	keys.Walk(func([]byte) { n++ }, c.SpendBytes)
	return c.Reply.Int(n)
}

// CLUSTER GETKEYSINSLOT slot count
func getKeysInSlot(c *call.Call) error {
	most, err := c.IntIn(3, 0, math.MaxInt64, call.Errorf("Invalid slot or number of keys"))
	if err != nil {
		return err
	}
	keys, err := listSlot(c)
	if err != nil {
		return err
	}
	return c.Counted(c.Reply.Array, func() (n int, err error) {
		keys.Walk(func(key []byte) {
			if int64(n) < most {
				c.Reply.Bulk(key)
				n++
			}
		}, c.SpendBytes)
		return n, nil
	})
}
