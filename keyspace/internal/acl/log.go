package acl

import (
	"slices"
	"time"
)

const (
	// A refusal is counted in an entry like it, if that is among the latest few and was last updated within a minute.
	groupedEntries = 10
	groupedFor     = time.Minute
	// maxLoggedBytes of a key, channel or user name are kept.
	maxLoggedBytes = 1024
)

// A Refusal is what entries of the log are grouped by.
type Refusal struct {
	Reason   Reason
	Context  string // "toplevel", "multi" or "lua"
	Object   string // the command, key or channel
	Username string
}

// An Entry of the log stands for Count like refusals.
type Entry struct {
	Refusal
	ID               int64
	Count            int64
	Client           string // the last one's line in CLIENT LIST
	Created, Updated time.Time
}

// A Log is the latest refusals, and the count of all.
type Log struct {
	Entries []Entry // the newest last
	Totals  [AuthFailed + 1]int64
	nextID  int64
}

// Clip returns as much of a name as the log keeps.
func Clip(name []byte) string { return string(name[:min(len(name), maxLoggedBytes)]) }

// Add records a refusal, and keeps at most limit entries.
func (l *Log) Add(refusal Refusal, client string, now time.Time, limit int) {
	l.Totals[refusal.Reason]++
	entry := Entry{Refusal: refusal, ID: l.nextID, Created: now}
	for i := len(l.Entries) - 1; i >= max(0, len(l.Entries)-groupedEntries); i-- {
		if old := l.Entries[i]; old.Refusal == refusal && now.Sub(old.Updated) <= groupedFor {
			entry = old
			l.Entries = slices.Delete(l.Entries, i, i+1)
			break
		}
	}
	if entry.Count == 0 {
		l.nextID++
	}
	entry.Count++
	entry.Client, entry.Updated = client, now
	l.Entries = append(l.Entries, entry)
	excess := max(0, len(l.Entries)-limit)
	clear(l.Entries[:excess])
	l.Entries = l.Entries[excess:]
}
