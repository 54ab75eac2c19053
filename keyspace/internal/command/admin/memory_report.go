package admin

import (
	"fmt"
	"strings"
	"sync"

	"ebb/internal/host/daemon"
	"ebb/internal/host/machine"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/info"
)

// A memoryReport says where the process's memory is, in bytes.
type memoryReport struct {
	db.Usage
	used, peak int64

	// These are outside the limit.
	slack, spare                 int64 // free slots in pages, and free pages not yet returned
	normalClients, pubsubClients int64
	logBuffer                    int64
	backlog, replicas            int64 // the replication buffers: the backlog, and what is held beyond it
	runtime                      int64 // with clients, log buffer, scripts and spines
	resident                     int64
}

func (m Memory) memoryReport() memoryReport {
	store := m.Data.Store()
	r := memoryReport{Usage: m.Data.Usage(), used: m.Data.Used(), slack: store.SlackBytes(), spare: store.SpareBytes(),
		runtime: daemon.RuntimeBytes()}
	r.peak = max(r.used, m.Data.Stats.PeakBytes)
	r.normalClients, r.pubsubClients = m.Clients.Memory()
	r.logBuffer = m.LogBuffer()
	r.backlog, r.replicas = m.Node.Memory()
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

var machineMemory = sync.OnceValues(machine.Memory)

func (m Memory) Info(t *info.Text) {
	r := m.memoryReport()
	t.Size("used_memory", r.used)
	t.Size("used_memory_rss", r.resident)
	t.Size("used_memory_peak", r.peak)
	t.Field("used_memory_peak_perc", fmt.Sprintf("%.2f%%", 100*ratio(r.used, r.peak)))
	t.Number("used_memory_overhead", r.used-r.Data)
	t.Number("used_memory_startup", 0)
	t.Number("used_memory_dataset", r.Data)
	t.Field("used_memory_dataset_perc", fmt.Sprintf("%.2f%%", 100*ratio(r.Data, r.used)))
	t.Number("allocator_allocated", r.used)
	t.Number("allocator_active", r.used+r.slack)
	t.Number("allocator_resident", r.held())
	if total, err := machineMemory(); err == nil {
		t.Size("total_system_memory", total)
	}
	m.scriptsInfo(t)
	t.Size("maxmemory", m.Settings.MaxMemory)
	t.Number("maxkeys", m.Settings.MaxKeys)
	t.Field("maxmemory_policy", m.Settings.MaxMemoryPolicy)
	t.Float("allocator_frag_ratio", ratio(r.used+r.slack, r.used), 2)
	t.Number("allocator_frag_bytes", r.slack)
	t.Float("allocator_rss_ratio", ratio(r.held(), r.used+r.slack), 2)
	t.Number("allocator_rss_bytes", r.spare)
	t.Float("rss_overhead_ratio", ratio(r.resident, r.held()), 2)
	t.Number("rss_overhead_bytes", r.resident-r.held())
	t.Float("mem_fragmentation_ratio", ratio(r.resident, r.used), 2)
	t.Number("mem_fragmentation_bytes", r.resident-r.used)
	t.Number("mem_data", r.Data)
	t.Number("mem_index", r.Index)
	t.Number("mem_policy", r.Policy)
	t.Number("mem_expiry", r.Expiry)
	t.Number("mem_scratch", m.Data.Charged(db.Scratch))
	t.Number("mem_scripts", m.Data.Charged(db.Scripts))
	t.Number("mem_tracking", m.Data.Charged(db.Tracking))
	m.compressionInfo(t)
	// The fields above are inside maxmemory. Clients and the slow log are inside maxmemory-clients.
	t.Number("mem_not_counted_for_evict", r.backlog+r.replicas+r.logBuffer)
	t.Number("mem_replication_backlog", r.backlog)
	t.Number("mem_total_replication_buffers", r.backlog+r.replicas)
	t.Number("mem_clients_slaves", r.replicas)
	t.Count("mem_clients_slowlog", m.Stats.SlowlogBytes())
	t.Number("mem_cluster_links", 0)
	t.Number("mem_clients_normal", r.normalClients)
	t.Number("mem_clients_pubsub", r.pubsubClients)
	t.Number("mem_aof_buffer", r.logBuffer)
	t.Number("mem_runtime", r.runtime)
	t.Field("mem_allocator", "ebb")
	t.Flag("active_defrag_running", m.Data.Compacting())
	t.Count("lazyfree_pending_objects", m.Data.Freeing())
	t.Number("lazyfreed_objects", m.Data.Store().Counts.Collected)
}

// scriptsInfo divides mem_scripts as Redis does: code and values are the VM's, and texts and tables are the rest.
func (m Memory) scriptsInfo(t *info.Text) {
	stats := m.Scripts()
	vm := int64(stats.ScriptCodeBytes + stats.LibraryCodeBytes)
	t.Size("used_memory_lua", int64(stats.ScriptCodeBytes))
	t.Count("used_memory_vm_eval", stats.ScriptCodeBytes)
	t.Count("used_memory_scripts_eval", stats.ScriptBytes-stats.ScriptCodeBytes)
	t.Count("number_of_cached_scripts", stats.Scripts)
	t.Count("number_of_functions", stats.Functions)
	t.Count("number_of_libraries", stats.Libraries)
	t.Count("used_memory_vm_functions", stats.LibraryCodeBytes)
	t.Size("used_memory_vm_total", vm)
	t.Count("used_memory_functions", stats.LibraryBytes-stats.LibraryCodeBytes)
	t.Size("used_memory_scripts", int64(stats.ScriptBytes+stats.LibraryBytes)-vm)
}

// Less than this is not worth an operator's time, whatever share of the data it is.
const notableBytes = 16 << 20

// diagnose returns a sentence or two for each thing that an operator should know.
func (m Memory) diagnose(r *memoryReport) (findings []string) {
	note := func(found bool, format string, sizes ...int64) {
		if found {
			for _, size := range sizes {
				format = strings.Replace(format, "{}", info.HumanBytes(size), 1)
			}
			findings = append(findings, format)
		}
	}
	limit, clients := m.Settings.MaxMemory, r.normalClients+r.pubsubClients
	note(limit > 0 && r.used > limit, "The data takes {}, above maxmemory ({}). Eviction is catching up, or the "+
		"policy has nothing left that it may evict.", r.used, limit)
	note(limit > 0 && r.used > limit-limit/10 && !m.Data.MayEvict(),
		"The data takes {} of {}, and the policy has no key that it may evict, so writes are or will soon be refused. "+
			"Raise maxmemory, or choose a policy such as adaptive.", r.used, limit)
	if total, err := machineMemory(); err == nil {
		note(limit > total-total/10, "maxmemory ({}) leaves too little of the {} that this machine or container has. "+
			"Lower it to 75% of that or less.", limit, total)
		note(limit == 0 && r.used > total/2, "There is no maxmemory, and the data takes {} of the {} that this machine "+
			"or container has. Set a limit.", r.used, total)
	}
	note(r.slack+r.spare > max(r.used/4, notableBytes),
		"Pages hold {} that no key uses. That is returned in the background; MEMORY PURGE waits for it.", r.slack+r.spare)
	note(clients > max(r.used/4, notableBytes), "Clients' buffers take {} beside the data. CLIENT LIST shows whose; "+
		"maxmemory-clients and client-output-buffer-limit bound them.", clients)
	note(r.logBuffer > notableBytes, "The append-only file is {} behind: the disk is slower than the writes.", r.logBuffer)
	note(r.Policy > max(r.used/5, notableBytes), "The policy's state takes {} of {}. With keys this small, "+
		"allkeys-lru or adaptive would hold more of them.", r.Policy, r.used)
	return findings
}
