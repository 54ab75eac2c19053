package durability

import (
	"slices"

	"ebb/keyspace/internal/clients"
)

// MaySend reports whether a client's output may leave. If it may show a write that is not yet on disk, the client
// waits until that is.
func (f *Files) MaySend(cl *clients.Client) bool {
	if cl.Halted(clients.HaltSync) {
		return false
	}
	cleared, length := cl.Sync.Cleared, cl.Reply.Len()
	cl.Sync.Cleared = 0
	if f.clears(cl, f.committed) || length == 0 || cleared > 0 && (cleared == length || cl.Listens()) {
		return true
	}
	cl.Halt(clients.HaltSync)
	cl.Sync.Position, cl.Sync.Cleared = f.committed, length
	f.unsynced = append(f.unsynced, cl)
	return false
}

// clears reports whether output that may show writes up to position can leave. While the log is stuck only the
// clients that wrote wait for it, so that the server can still be read and managed.
func (f *Files) clears(cl *clients.Client, position int64) bool {
	return position <= f.synced || f.stuck && cl.Sync.Written <= f.synced
}

// releaseSynced releases the replies that waited for the log to reach the disk up to position.
func (f *Files) releaseSynced(position int64) {
	f.synced = max(f.synced, position)
	f.unsynced = slices.DeleteFunc(f.unsynced, func(cl *clients.Client) bool {
		if !f.clears(cl, cl.Sync.Position) {
			return false
		}
		cl.Resume(clients.HaltSync)
		return true
	})
}
