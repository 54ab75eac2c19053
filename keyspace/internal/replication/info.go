package replication

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"ebb/resp"
)

// Memory returns the capacity of the replication buffers: the part that the backlog would hold without any replica,
// and the rest, which is held because a replica, or this one, is behind.
func (n *Node) Memory() (backlog, replicas int64) {
	for _, c := range n.copies {
		replicas += c.data.memory()
	}
	if l := n.link(); l != nil {
		replicas += l.earlyBytes.Load()
	}
	if n.backlog == nil {
		return 0, replicas
	}
	behind := max(0, n.backlog.end-n.backlog.start-n.settings.ReplBacklogSize)
	return n.backlog.memory() - behind, replicas + behind
}

// Info gives the fields of INFO's replication section. Sentinel depends on their names and order.
func (n *Node) Info(number func(name string, n int64), text func(name, value string)) {
	if n.primary == nil {
		text("role", "master")
	} else {
		text("role", "slave")
		n.upstreamInfo(number, text)
	}
	number("connected_slaves", int64(len(n.replicas)))
	if n.settings.MinReplicasToWrite > 0 && n.settings.MinReplicasMaxLag > 0 {
		number("min_slaves_good_slaves", int64(n.goodReplicas))
	}
	for i, r := range n.replicas {
		text("slave"+strconv.Itoa(i), fmt.Sprintf("ip=%s,port=%d,state=%s,offset=%d,lag=%d",
			r.IP, r.Port, r.stateName(), max(0, r.acked), seconds(r.lag())))
	}
	text("master_failover_state", failoverStateNames[n.failover.state])
	text("master_replid", n.id)
	text("master_replid2", cmp.Or(n.previousID, strings.Repeat("0", idLength)))
	number("master_repl_offset", n.offset)
	second, first, length := int64(-1), int64(0), int64(0)
	if n.previousID != "" {
		second = n.previousEnd + 1
	}
	if n.backlog != nil {
		first, length = n.backlog.start+1, n.backlog.end-n.backlog.start
	}
	number("second_repl_offset", second)
	number("repl_backlog_active", flag(n.backlog != nil))
	number("repl_backlog_size", n.settings.ReplBacklogSize)
	number("repl_backlog_first_byte_offset", first)
	number("repl_backlog_histlen", length)
}

func flag(set bool) int64 {
	if set {
		return 1
	}
	return 0
}

func seconds(d time.Duration) int64 { return int64(d / time.Second) }

func (r *Replica) stateName() string {
	switch {
	case r.online():
		return "online"
	case r.copied > 0 && r.copy.mark == "":
		return "send_bulk"
	}
	return "wait_bgsave"
}

func (n *Node) upstreamInfo(number func(name string, n int64), text func(name, value string)) {
	u := n.primary
	text("master_host", u.address.Host)
	number("master_port", int64(u.address.Port))
	if u.state == linkUp {
		text("master_link_status", "up")
		number("master_last_io_seconds_ago", seconds(u.link.silence()))
	} else {
		text("master_link_status", "down")
		number("master_last_io_seconds_ago", -1)
	}
	number("master_sync_in_progress", flag(u.state == linkCopying))
	read := n.offset
	for _, unit := range u.pending.units {
		read += int64(len(unit.raw))
	}
	number("slave_read_repl_offset", read)
	number("slave_repl_offset", n.offset)
	if u.state == linkCopying {
		u.copyInfo(number, text)
	}
	if u.state != linkUp {
		down := int64(-1)
		if u.downSince > 0 {
			down = seconds(n.clock.Elapsed() - u.downSince)
		}
		number("master_link_down_since_seconds", down)
	}
	if u.failure != nil {
		text("master_link_last_error", strings.Trim(strconv.QuoteToASCII(u.failure.Error()), `"`))
	}
	priority := n.settings.ReplicaPriority
	if u.incomplete || u.stopped {
		priority = 0 // so that Sentinel does not promote a server that lacks data
	}
	number("slave_priority", int64(priority))
	number("slave_read_only", flag(n.settings.ReplicaReadOnly))
	number("replica_announced", flag(n.settings.ReplicaAnnounced))
}

func (u *upstream) copyInfo(number func(name string, n int64), text func(name, value string)) {
	var size, read int64
	if u.loader != nil {
		size, read = u.loader.size, u.loader.read
	}
	percent := 0.0
	if size > 0 {
		percent = 100 * float64(read) / float64(size)
	}
	number("master_sync_total_bytes", size)
	number("master_sync_read_bytes", read)
	number("master_sync_left_bytes", size-read)
	text("master_sync_perc", strconv.FormatFloat(percent, 'f', 2, 64))
	number("master_sync_last_io_seconds_ago", seconds(u.link.silence()))
}

// Role writes the reply of ROLE.
func (n *Node) Role(w *resp.Writer) error {
	if u := n.primary; u != nil {
		offset := int64(-1)
		if u.state == linkUp {
			offset = n.offset
		}
		w.Array(5)
		w.BulkString("slave")
		w.BulkString(u.address.Host)
		w.Int(u.address.Port)
		w.BulkString(linkStateNames[u.state])
		return w.Int64(offset)
	}
	var online []*Replica
	for _, r := range n.replicas {
		if r.online() {
			online = append(online, r)
		}
	}
	w.Array(3)
	w.BulkString("master")
	w.Int64(n.offset)
	w.Array(len(online))
	for _, r := range online {
		w.Array(3)
		w.BulkString(r.IP)
		w.BulkString(strconv.Itoa(r.Port))
		w.BulkString(strconv.FormatInt(max(0, r.acked), 10))
	}
	return w.Err()
}
