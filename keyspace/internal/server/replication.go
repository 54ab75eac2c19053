package server

import (
	"cmp"
	"crypto/tls"
	"io"
	"os"
	"time"

	"ebb/keyspace/internal/chore"
	"ebb/keyspace/internal/clients"
	"ebb/keyspace/internal/jobs"
	"ebb/keyspace/internal/persist/snapshot"
	"ebb/keyspace/internal/replication"
	"ebb/resp"
)

const (
	errStale   = resp.Error("MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.")
	errLoading = resp.Error("LOADING Redis is loading the dataset in memory")
)

// replicaState is the server's side of replication.
type replicaState struct {
	recorder *replication.Recorder
	primary  *clients.Client // runs the primary's commands; nil until the first
	job      *jobs.Job       // of the primary's command, while that runs as one
	// failedCommands counts those that met other data here than on the primary.
	failedCommands int64
	local          localKeys
	wasReplica     bool
	warnedOfLimit  bool
}

func (s *Server) replicaRefusal() error {
	switch {
	case s.node.Incomplete():
		return errLoading
	case s.node.Stale():
		return errStale
	}
	return nil
}

func (s *Server) snapshotAux() (fields []snapshot.AuxField) {
	for _, field := range s.node.SnapshotAux() {
		fields = append(fields, snapshot.AuxField{Name: field[0], Value: field[1]})
	}
	return fields
}

func (s *Server) replicaChore() chore.Chore {
	return chore.Chore{
		Pending: func() bool {
			if s.node.IsReplica() && s.node.AwaitsDisk() && s.files.Easing() && !s.jobs.Active() {
				s.node.Retry()
			}
			return s.node.HasWork()
		},
		Work: func(until time.Duration) {
			s.node.Work(until)
			s.files.Flush()
		},
	}
}

func (s *Server) tickReplication() {
	s.node.Retry()
	s.node.Tick()
	over := s.node.IsReplica() && s.data.NoEviction && s.overLimit()
	if over && !s.replica.warnedOfLimit {
		s.log.Warn("this replica holds more than its own limit, because replica-ignore-maxmemory is yes",
			"used_memory", s.data.Used(), "maxmemory", s.Config.MaxMemory)
	}
	s.replica.warnedOfLimit = s.node.IsReplica() && (over || s.replica.warnedOfLimit)
}

// replicationHost is the Server as its Node sees it.
type replicationHost Server

func (h *replicationHost) Post(task func()) { h.host.Post(func() { (*Server)(h).betweenUnits(task) }) }

func (h *replicationHost) StateChanged() {
	(*Server)(h).followState()
	becameReplica := h.node.IsReplica() && !h.replica.wasReplica
	h.replica.wasReplica = h.node.IsReplica()
	if !becameReplica {
		return
	}
	h.jobs.FinishWriters()
	for cl := range h.Clients.All() {
		if cl.Blocked() != nil {
			cl.Unblock(resp.Error(
				"UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)"))
		}
	}
}

func (h *replicationHost) PauseWrites(paused bool) {
	h.Clients.PauseWrites(clients.ForFailover, paused)
}

func (h *replicationHost) WritesPaused() bool { return h.Clients.Paused() }

func (h *replicationHost) LogPosition() (end, synced int64, ok bool) { return h.files.LogPosition() }

func (h *replicationHost) CanSnapshot() bool { return h.files.CanExport() }

func (h *replicationHost) StreamSnapshot(dst replication.SnapshotStream) (cancel func()) {
	defer h.files.Wake()
	defer h.files.Flush()
	return h.files.ExportStream(dst)
}

func (h *replicationHost) SpoolSnapshot(done func(*os.File, error)) (cancel func()) {
	defer h.files.Flush()
	return h.files.ExportFile(done)
}

func (h *replicationHost) KeylessSnapshot(withLibraries bool) []byte {
	return h.files.ExportKeyless(withLibraries)
}

func (h *replicationHost) LinkOptions() (port int, secure *tls.Config, err error) {
	if h.Config.TLSReplication {
		return cmp.Or(h.Config.TLSPort, h.Config.Port), h.Config.ClientTLS(), nil
	}
	return cmp.Or(h.Config.Port, h.Config.TLSPort), nil, nil
}

func (h *replicationHost) Clear() {
	h.jobs.FinishAll()
	h.files.Suspend()
	h.files.Follow()
	(*Server)(h).clearData()
}

func (h *replicationHost) Clearing() bool { return h.data.Freeing() > 0 || h.files.Walking() }

func (h *replicationHost) Load(src io.Reader, size int64, pause func()) (map[string]string, error) {
	return h.files.LoadStream(src, size, h.scripts.LoadSavedLibrary, pause)
}

func (h *replicationHost) Filled() {
	h.files.Resume()
	h.files.Wake()
}
