package admin

import (
	"fmt"

	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/info"
)

// worthwhileShare of the memory has to be saved for compression to be recommended.
const worthwhileShare = 0.1

func (m Memory) compressionInfo(t *info.Text) {
	stats, overhead := m.Data.CompressionStats(), m.Data.Charged(db.Compression)
	t.Number("mem_compression", overhead)
	t.Number("compression_values", stats.Values)
	t.Number("compression_original_bytes", stats.OriginalBytes)
	t.Number("compression_stored_bytes", stats.StoredBytes)
	t.Number("compression_saved_bytes", stats.OriginalBytes-stats.StoredBytes)
	t.Float("compression_ratio", ratio(stats.OriginalBytes, stats.StoredBytes), 2)
	t.Count("compression_dictionaries", stats.Dictionaries)
	t.Number("compression_hot_bytes", stats.HotBytes)
	t.Number("compression_decodes", stats.Decodes)
	t.Flag("compression_pending", stats.Pending)
}

// adviseCompression calls done with a paragraph for MEMORY ADVISE: at once if compression is on, or else later.
func (m Memory) adviseCompression(done func(paragraph string)) {
	if !m.Settings.Compression {
		m.Data.EstimateCompression(m.Post, func(e db.CompressionEstimate) { done(describeEstimate(e)) })
		return
	}
	stats := m.Data.CompressionStats()
	done(fmt.Sprintf("Compression is on. It saves %s in %d values, and takes %s itself.\n",
		info.HumanBytes(stats.OriginalBytes-stats.StoredBytes), stats.Values,
		info.HumanBytes(m.Data.Charged(db.Compression))))
}

func describeEstimate(e db.CompressionEstimate) string {
	if e.Keys == 0 {
		return "Compression is off, and there are no keys to try it on.\n"
	}
	sample := fmt.Sprintf("It shrinks %d of %d sampled keys", e.Shrinking, e.Keys)
	if e.SavedShare < worthwhileShare {
		return fmt.Sprintf("Leave compression off. %s, and would save %.0f%% of the memory in use.\n",
			sample, 100*e.SavedShare)
	}
	return fmt.Sprintf("Set compression to yes. %s, and would save about %s: room for %.1f times the keys.\n",
		sample, info.HumanBytes(e.SavedBytes), 1/(1-e.SavedShare))
}
