package loop

import (
	"testing"
	"time"
)

const nap = 50 * time.Microsecond

// napsOver replays reads from connections in turn, with so many arriving before the loop next runs out of work.
func napsOver(reads, connections, perWake int) (naps int) {
	var rule napRule
	last := make([]uint64, connections)
	for i := range reads {
		rule.read(&last[i%connections])
		if i%perWake == 0 && rule.wantsNap(nap) {
			naps++
		}
	}
	return naps
}

func TestNapsOnlyWhenManyConnectionsGainByIt(t *testing.T) {
	for _, c := range []struct {
		name                 string
		connections, perWake int
		least, most          int
	}{
		{"one client that waits for each reply", 1, 1, 0, 0},
		{"a small pool", 8, 4, 0, 0},
		{"many busy connections", 50, 5, 1900, 2000},
		{"many quiet connections", 50, 1, 1, 500},
	} {
		if naps := napsOver(10_000, c.connections, c.perWake); naps < c.least || naps > c.most {
			t.Errorf("%s: %d naps in 10000 reads, want %d to %d", c.name, naps, c.least, c.most)
		}
	}
}

func TestOneWaitingConnectionStopsNaps(t *testing.T) {
	var rule napRule
	others, waiting := make([]uint64, 500), uint64(0)
	for i := range 10_000 {
		rule.read(&others[i%len(others)])
		if i%5 == 0 {
			rule.read(&waiting)
			if rule.wantsNap(nap) {
				t.Fatalf("a nap after %d reads", i)
			}
		}
	}
}

func TestNoNapsWhileReadsAreFarApart(t *testing.T) {
	for gap, want := range map[time.Duration]bool{nap / 5: true, nap / 2: true, nap * 2 / 3: false, time.Second: false} {
		var rule napRule
		last := make([]uint64, 50)
		for i := range 4 * spreadReads {
			rule.read(&last[i%len(last)])
			if rule.reads%spreadReads == 0 {
				rule.timeReads(time.Duration(rule.reads) * gap)
			}
		}
		if rule.wantsNap(nap) != want {
			t.Errorf("with %v between reads, a nap is wanted: %v", gap, !want)
		}
	}
}
