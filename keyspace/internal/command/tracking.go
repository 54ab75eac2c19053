package command

import (
	"bytes"
	"maps"
	"slices"

	"ebb/resp"
)

const (
	invalidationChannel = "__redis__:invalidate"
	// trackedBytesPerKey, times tracking-table-max-keys, bounds the table's memory however long its keys are.
	trackedBytesPerKey = 256
	trackedOverhead    = 64
	// forgetAtOnce bounds the keys that one command or cycle takes out of a table that is too large.
	forgetAtOnce = 1000
)

// tracking is the state of a client that caches what it reads.
type tracking struct {
	trackingOptions
	brokenRedirect bool
	caching        bool // CLIENT CACHING has been given for the next command
	prefixBytes    int
}

// tracker knows which clients to tell when a key changes. It ignores databases, as Redis does.
type tracker struct {
	clients int
	// readers holds, for each key, the sorted IDs of the clients that have read it since it last changed.
	readers    map[string][]int64
	items      int
	bytes      int
	broadcasts map[string]clientGroup // by prefix
	// changed holds the keys that the present unit has changed, by prefix, each with who changed it.
	changed map[string]map[string]*Client
}

// trackReads remembers the keys of cl's running command: a read, or a script that has made one.
func (s *Server) trackReads(cl *Client) {
	t, table, cmd, args := cl.tracking, &s.tracker, cl.call.command, cl.call.Args
	if t.broadcast || t.optIn && !t.caching || t.optOut && t.caching {
		return
	}
	if table.readers == nil {
		table.readers = map[string][]int64{}
	}
	for _, i := range cmd.Keys.positions(args) {
		ids := table.readers[string(args[i])]
		at, known := slices.BinarySearch(ids, cl.id)
		if known {
			continue
		}
		if ids == nil {
			table.bytes += len(args[i]) + trackedOverhead
		}
		// A key that never changes would otherwise collect every client that there has ever been.
		if len(ids) > 2*table.clients {
			table.items -= len(ids)
			ids = slices.DeleteFunc(ids, func(id int64) bool { return s.clients.byID[id] == nil })
			table.items += len(ids)
			at, _ = slices.BinarySearch(ids, cl.id)
		}
		table.readers[string(args[i])] = slices.Insert(ids, at, cl.id)
		table.items++
	}
}

// invalidate tells the clients that may have cached a key. by changed it, if any client did.
func (s *Server) invalidate(key []byte, by *Client) {
	table := &s.tracker
	for prefix := range table.broadcasts {
		if !bytes.HasPrefix(key, []byte(prefix)) {
			continue
		}
		if table.changed == nil {
			table.changed = map[string]map[string]*Client{}
		}
		if table.changed[prefix] == nil {
			table.changed[prefix] = map[string]*Client{}
		}
		if earlier, seen := table.changed[prefix][string(key)]; seen && earlier != by {
			table.changed[prefix][string(key)] = nil
		} else {
			table.changed[prefix][string(key)] = by
		}
	}
	if _, tracked := table.readers[string(key)]; tracked {
		s.forgetTracked(string(key), by)
	}
}

func (s *Server) forgetTracked(key string, by *Client) {
	table := &s.tracker
	ids := table.readers[key]
	delete(table.readers, key)
	table.items -= len(ids)
	table.bytes -= len(key) + trackedOverhead
	for _, id := range ids {
		if cl := s.clients.byID[id]; cl != nil && cl.tracking != nil && !cl.tracking.broadcast && (cl != by || !cl.tracking.noLoop) {
			s.sendInvalidation(cl, []string{key})
		}
	}
}

// finishTracking sends the unit's broadcasts, and keeps the table within its bounds.
func (s *Server) finishTracking() {
	table := &s.tracker
	changed := table.changed
	table.changed = nil
	for _, prefix := range slices.Sorted(maps.Keys(changed)) {
		all := slices.Sorted(maps.Keys(changed[prefix]))
		for cl := range table.broadcasts[prefix] {
			keys := all
			if cl.tracking.noLoop {
				keys = slices.DeleteFunc(slices.Clone(all), func(key string) bool { return changed[prefix][key] == cl })
			}
			if len(keys) > 0 {
				s.sendInvalidation(cl, keys)
			}
		}
	}
	limit, left := s.Config.TrackingTableMaxKeys, forgetAtOnce
	if limit == 0 || !table.exceeds(limit) {
		return
	}
	for key := range table.readers { // a map's order is random
		s.forgetTracked(key, nil)
		left--
		if left == 0 || !table.exceeds(limit) {
			return
		}
	}
}

func (t *tracker) exceeds(keys int) bool {
	return len(t.readers) > keys || t.bytes/trackedBytesPerKey > keys
}

// invalidateAll tells every tracking client to drop its whole cache.
func (s *Server) invalidateAll() {
	if s.tracker.clients == 0 {
		return
	}
	s.tracker.forgetReaders()
	for _, cl := range s.clients.byID {
		if cl.tracking != nil {
			s.sendInvalidation(cl, nil)
		}
	}
}

func (t *tracker) forgetReaders() { t.readers, t.items, t.bytes = nil, 0, 0 }

// sendInvalidation names keys, or with nil all keys, to a client or to the one that it redirects to.
func (s *Server) sendInvalidation(cl *Client, keys []string) {
	to, redirect := cl, cl.tracking.redirect
	if redirect != 0 {
		to = s.clients.byID[redirect]
	}
	if to == nil {
		cl.tracking.brokenRedirect = true
		if cl.Reply.RESP3 {
			s.push(cl, func(w *resp.Writer) {
				w.Push(2)
				w.BulkString("tracking-redir-broken")
				w.Int64(redirect)
			})
		}
		return
	}
	// RESP2 has room for a message only on a connection that is subscribed.
	if !to.Reply.RESP3 && (redirect == 0 || to.subscriptions.total() == 0) {
		return
	}
	s.push(to, func(w *resp.Writer) {
		if w.RESP3 {
			w.Push(2)
			w.BulkString("invalidate")
		} else {
			w.Array(3)
			w.BulkString("message")
			w.BulkString(invalidationChannel)
		}
		if keys == nil {
			w.Null()
		} else {
			writeStrings(w, w.Array, keys)
		}
	})
}

// writeStrings writes an aggregate of bulk strings.
func writeStrings(w *resp.Writer, begin func(int) error, items []string) {
	_ = begin(len(items)) // a Writer's error sticks
	for _, item := range items {
		w.BulkString(item)
	}
}

func (s *Server) stopTracking(cl *Client) {
	if cl.tracking == nil {
		return
	}
	for _, prefix := range cl.tracking.prefixes {
		removeMember(s.tracker.broadcasts, prefix, cl)
	}
	cl.tracking = nil
	s.tracker.clients--
	if s.tracker.clients == 0 {
		s.tracker.forgetReaders()
	}
}
