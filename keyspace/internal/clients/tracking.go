package clients

import (
	"bytes"
	"maps"
	"slices"

	"ebb/keyspace/internal/call"
	"ebb/resp"
)

const (
	invalidationChannel = "__redis__:invalidate"
	// trackedBytesPerKey, times tracking-table-max-keys, bounds the table's memory however long its keys are.
	trackedBytesPerKey = 256
	trackedOverhead    = 160 // a slot of a map that churn keeps half empty, and the rounding of two objects
	// forgetAtOnce bounds the keys that one command or cycle takes out of a table that is too large.
	forgetAtOnce = 1000
	// The table may take 1/trackedShare of maxmemory, in which it counts.
	trackedShare = 16
)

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

// invalidate tells the clients that may have cached a key. by changed it, if any client did.
func (s *Set) invalidate(key []byte, by *Client) {
	tracker := &s.tracker
	for prefix := range tracker.broadcasts {
		if !bytes.HasPrefix(key, []byte(prefix)) {
			continue
		}
		if tracker.changed == nil {
			tracker.changed = map[string]map[string]*Client{}
		}
		if tracker.changed[prefix] == nil {
			tracker.changed[prefix] = map[string]*Client{}
		}
		if earlier, seen := tracker.changed[prefix][string(key)]; seen && earlier != by {
			tracker.changed[prefix][string(key)] = nil
		} else {
			tracker.changed[prefix][string(key)] = by
		}
	}
	if _, tracked := tracker.readers[string(key)]; tracked {
		s.forgetTracked(string(key), by)
	}
}

func (s *Set) forgetTracked(key string, by *Client) {
	tracker := &s.tracker
	ids := tracker.readers[key]
	delete(tracker.readers, key)
	tracker.items -= len(ids)
	tracker.bytes -= len(key) + trackedOverhead
	for _, id := range ids {
		if cl := s.byID[id]; cl != nil && cl.Tracking != nil && !cl.Tracking.Broadcast && (cl != by || !cl.Tracking.NoLoop) {
			s.sendInvalidation(cl, []string{key})
		}
	}
}

// finishTracking sends the unit's broadcasts, and keeps the table within its bounds.
func (s *Set) finishTracking() {
	tracker := &s.tracker
	changed := tracker.changed
	tracker.changed = nil
	for _, prefix := range slices.Sorted(maps.Keys(changed)) {
		all := slices.Sorted(maps.Keys(changed[prefix]))
		for cl := range tracker.broadcasts[prefix] {
			keys := all
			if cl.Tracking.NoLoop {
				keys = slices.DeleteFunc(slices.Clone(all), func(key string) bool { return changed[prefix][key] == cl })
			}
			if len(keys) > 0 {
				s.sendInvalidation(cl, keys)
			}
		}
	}
	left := forgetAtOnce
	if !s.tracksTooMuch() {
		return
	}
	for key := range tracker.readers { // a map's order is random
		s.forgetTracked(key, nil)
		left--
		if left == 0 || !s.tracksTooMuch() {
			return
		}
	}
}

// InvalidateAll tells every tracking client to drop its whole cache.
func (s *Set) InvalidateAll() {
	if s.tracker.clients == 0 {
		return
	}
	s.tracker.forgetReaders()
	for _, cl := range s.byID {
		if cl.Tracking != nil {
			s.sendInvalidation(cl, nil)
		}
	}
}

func (t *tracker) forgetReaders() { t.readers, t.items, t.bytes = nil, 0, 0 }

// sendInvalidation names keys, or with nil all keys, to a client or to the one that it redirects to.
func (s *Set) sendInvalidation(cl *Client, keys []string) {
	to, redirect := cl, cl.Tracking.Redirect
	if redirect != 0 {
		to = s.byID[redirect]
	}
	if to == nil {
		cl.Tracking.BrokenRedirect = true
		if cl.Reply.RESP3 {
			cl.Push(func(w *resp.Writer) {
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
	to.Push(func(w *resp.Writer) {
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
			call.WriteStrings(w, w.Array, keys)
		}
	})
}

// StopTracking turns client-side caching off.
func (s *Set) StopTracking(cl *Client) {
	if cl.Tracking == nil {
		return
	}
	for _, prefix := range cl.Tracking.Prefixes {
		removeMember(s.tracker.broadcasts, prefix, cl)
	}
	cl.Tracking = nil
	s.tracker.clients--
	if s.tracker.clients == 0 {
		s.tracker.forgetReaders()
	}
}

// trackReads remembers the keys of cl's running command: a read, or a script that has made one.
func (s *Set) trackReads(cl *Client) {
	t, tracker, cmd, args := cl.Tracking, &s.tracker, cl.Call.Spec, cl.Call.Args
	if t.Broadcast || t.OptIn && !t.Caching || t.OptOut && t.Caching {
		return
	}
	if tracker.readers == nil {
		tracker.readers = map[string][]int64{}
	}
	for _, key := range s.keysOf(cmd, args) {
		i := key.At
		ids := tracker.readers[string(args[i])]
		at, known := slices.BinarySearch(ids, cl.ID)
		if known {
			continue
		}
		if ids == nil {
			tracker.bytes += len(args[i]) + trackedOverhead
		}
		// A key that never changes would otherwise collect every client that there has ever been.
		if len(ids) > 2*tracker.clients {
			tracker.items -= len(ids)
			ids = slices.DeleteFunc(ids, func(id int64) bool { return s.byID[id] == nil })
			tracker.items += len(ids)
			at, _ = slices.BinarySearch(ids, cl.ID)
		}
		tracker.readers[string(args[i])] = slices.Insert(ids, at, cl.ID)
		tracker.items++
	}
}

func (s *Set) tracksTooMuch() bool {
	t, keys, limit := &s.tracker, s.config.TrackingTableMaxKeys, s.config.MaxMemory
	return keys > 0 && (len(t.readers) > keys || t.bytes/trackedBytesPerKey > keys) ||
		limit > 0 && s.TrackingBytes() > limit/trackedShare
}

// TrackingBytes returns the memory of the table of keys that clients cache.
func (s *Set) TrackingBytes() int64 {
	const idBytes = 16
	return int64(s.tracker.bytes + s.tracker.items*idBytes)
}
