package command

import (
	"fmt"
	"strings"
	"sync"

	"ebb/internal/config"
	"ebb/internal/host/daemon"
	"ebb/keyspace/internal/db"
)

// A memoryReport says where the process's memory is, in bytes.
type memoryReport struct {
	db.Usage
	used, peak int64

	// These are outside the limit.
	slack, spare                 int64 // free slots in pages, and free pages not yet returned
	normalClients, pubsubClients int64
	logBuffer                    int64
	runtime                      int64 // with clients, log buffer, scripts and spines
	resident                     int64
}

func (s *Server) memoryReport() memoryReport {
	store := s.Data.Store()
	r := memoryReport{Usage: s.Data.Usage(), used: s.Data.Used(), slack: store.SlackBytes(), spare: store.SpareBytes(), runtime: daemon.RuntimeBytes()}
	r.peak = max(r.used, s.Data.Stats.PeakBytes)
	r.normalClients, r.pubsubClients = s.clientMemory()
	r.logBuffer = s.files.BufferBytes()
	var known bool
	r.resident, known = daemon.Resident()
	if !known {
		r.resident = r.held() + r.runtime
	}
	return r
}

// held returns what the store has from the system.
func (r *memoryReport) held() int64 { return r.used + r.slack + r.spare }

// ratio is 1 where there is nothing to compare with.
func ratio(part, whole int64) float64 {
	if whole == 0 {
		return 1
	}
	return float64(part) / float64(whole)
}

// humanBytes writes a size as INFO does.
func humanBytes(n int64) string {
	if n < 1024 {
		return fmt.Sprint(n, "B")
	}
	size, units := float64(n)/1024, "KMGTPE"
	for ; size >= 1024; size /= 1024 {
		units = units[1:]
	}
	return fmt.Sprintf("%.2f%c", size, units[0])
}

func (t *infoText) size(name string, bytes int64) {
	t.number(name, bytes)
	t.text(name+"_human", humanBytes(bytes))
}

var machineMemory = sync.OnceValues(config.MachineMemory)

func (s *Server) infoMemory(t *infoText) {
	r := s.memoryReport()
	t.size("used_memory", r.used)
	t.size("used_memory_rss", r.resident)
	t.size("used_memory_peak", r.peak)
	t.text("used_memory_peak_perc", fmt.Sprintf("%.2f%%", 100*ratio(r.used, r.peak)))
	t.number("used_memory_overhead", r.used-r.Data)
	t.number("used_memory_startup", 0)
	t.number("used_memory_dataset", r.Data)
	t.text("used_memory_dataset_perc", fmt.Sprintf("%.2f%%", 100*ratio(r.Data, r.used)))
	t.number("allocator_allocated", r.used)
	t.number("allocator_active", r.used+r.slack)
	t.number("allocator_resident", r.held())
	if total, err := machineMemory(); err == nil {
		t.size("total_system_memory", total)
	}
	s.infoScripts(t)
	t.size("maxmemory", s.Config.MaxMemory)
	t.number("maxkeys", s.Config.MaxKeys)
	t.text("maxmemory_policy", s.Config.MaxMemoryPolicy)
	t.float("allocator_frag_ratio", ratio(r.used+r.slack, r.used), 2)
	t.number("allocator_frag_bytes", r.slack)
	t.float("allocator_rss_ratio", ratio(r.held(), r.used+r.slack), 2)
	t.number("allocator_rss_bytes", r.spare)
	t.float("mem_fragmentation_ratio", ratio(r.resident, r.used), 2)
	t.number("mem_fragmentation_bytes", r.resident-r.used)
	t.number("mem_data", r.Data)
	t.number("mem_index", r.Index)
	t.number("mem_policy", r.Policy)
	t.number("mem_expiry", r.Expiry)
	t.number("mem_not_counted_for_evict", 0) // used_memory holds nothing else
	t.number("mem_clients_normal", r.normalClients)
	t.number("mem_clients_pubsub", r.pubsubClients)
	t.number("mem_aof_buffer", r.logBuffer)
	t.number("mem_runtime", r.runtime)
	t.text("mem_allocator", "ebb")
	t.count("lazyfree_pending_objects", s.Data.Freeing())
}

// Less than this is not worth an operator's time, whatever share of the data it is.
const notableBytes = 16 << 20

// diagnose returns a sentence or two for each thing that an operator should know.
func (s *Server) diagnose(r *memoryReport) (findings []string) {
	note := func(found bool, format string, sizes ...int64) {
		if found {
			for _, size := range sizes {
				format = strings.Replace(format, "{}", humanBytes(size), 1)
			}
			findings = append(findings, format)
		}
	}
	limit, clients := s.Config.MaxMemory, r.normalClients+r.pubsubClients
	note(limit > 0 && r.used > limit, "The data takes {}, above maxmemory ({}). Eviction is catching up, or the policy has nothing left that it may evict.", r.used, limit)
	note(limit > 0 && r.used > limit-limit/10 && !s.Data.MayEvict(),
		"The data takes {} of {}, and the policy has no key that it may evict, so writes are or will soon be refused. Raise maxmemory, or choose a policy such as adaptive.", r.used, limit)
	if total, err := machineMemory(); err == nil {
		note(limit > total-total/10, "maxmemory ({}) leaves too little of the {} that this machine or container has. Lower it to 75% of that or less.", limit, total)
		note(limit == 0 && r.used > total/2, "There is no maxmemory, and the data takes {} of the {} that this machine or container has. Set a limit.", r.used, total)
	}
	note(r.slack+r.spare > max(r.used/4, notableBytes), "Pages hold {} that no key uses. That is returned in the background; MEMORY PURGE waits for it.", r.slack+r.spare)
	note(clients > max(r.used/4, notableBytes), "Clients' buffers take {} beside the data. CLIENT LIST shows whose; maxmemory-clients and client-output-buffer-limit bound them.", clients)
	note(r.logBuffer > notableBytes, "The append-only file is {} behind: the disk is slower than the writes.", r.logBuffer)
	note(r.Policy > max(r.used/5, notableBytes), "The policy's state takes {} of {}. With keys this small, allkeys-lru or adaptive would hold more of them.", r.Policy, r.used)
	return findings
}
