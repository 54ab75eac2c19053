package evict

import (
	"bufio"
	"bytes"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/ulikunitz/xz"
)

const traceDir = "../../shared/traces"

// A referenceRow holds the hit ratios that independent simulators reached on a trace at one capacity.
type referenceRow struct {
	trace    string
	keys     []int32
	capacity int64
	ratios   map[string]float64
}

func readTrace(t *testing.T, name string) (keys []int32) {
	packed, err := os.ReadFile(filepath.Join(traceDir, name+".txt.xz"))
	if err != nil {
		t.Fatal(err)
	}
	text, err := xz.NewReader(bytes.NewReader(packed))
	if err != nil {
		t.Fatal(err)
	}
	for lines := bufio.NewScanner(text); lines.Scan(); {
		key, err := strconv.Atoi(lines.Text())
		if err != nil {
			t.Fatal(err)
		}
		keys = append(keys, int32(key))
	}
	return keys
}

// referenceRows leaves out the traces of over maxRequests.
func referenceRows(t *testing.T, maxRequests int) (rows []referenceRow) {
	table, err := os.ReadFile(filepath.Join(traceDir, "reference.tsv"))
	if err != nil {
		if os.Getenv("CI") == "true" {
			t.Fatal(err)
		}
		t.Skipf("no public traces: %v", err)
	}
	lines := strings.Split(strings.TrimSpace(string(table)), "\n")
	columns, traces := strings.Fields(lines[0]), map[string][]int32{}
	for _, line := range lines[1:] {
		fields := strings.Fields(line)
		row := referenceRow{trace: fields[0], ratios: map[string]float64{}}
		for i := 1; i < len(fields); i++ {
			row.ratios[columns[i]], err = strconv.ParseFloat(fields[i], 64)
			if err != nil {
				t.Fatal(err)
			}
		}
		if int(row.ratios["requests"]) > maxRequests {
			continue
		}
		if traces[row.trace] == nil {
			traces[row.trace] = readTrace(t, row.trace)
		}
		row.keys, row.capacity = traces[row.trace], int64(row.ratios["capacity"])
		rows = append(rows, row)
	}
	return rows
}

// The two long traces take some seconds, so they run only with ALL_TRACES set.
func TestHitRatiosOnPublicTraces(t *testing.T) {
	maxRequests := 200_000
	if testing.Short() {
		maxRequests = 30_000
	}
	if os.Getenv("ALL_TRACES") != "" {
		maxRequests = math.MaxInt
	}
	rows, mean := referenceRows(t, maxRequests), map[string]float64{}
	for _, row := range rows {
		for _, name := range []string{"lru", "lfu", "lfru", "arc", "allkeys-lru", "adaptive"} {
			got := newTestCache(name, Options{MaxKeys: row.capacity}).hitRatio(row.keys, sameSize)
			mean[name] += got / float64(len(rows))
			if want, exact := row.ratios[name]; exact && math.Abs(got-want) > 0.5 {
				t.Errorf("%s on %s at %d keys: %.2f%%, want %.2f%%", name, row.trace, row.capacity, got, want)
			}
		}
		mean["s3fifo"] += row.ratios["s3fifo"] / float64(len(rows))
	}
	t.Logf("mean hit ratios: %v", mean)
	if mean["allkeys-lru"] < mean["lru"]-0.5 {
		t.Errorf("allkeys-lru has a mean of %.2f%%, exact LRU %.2f%%", mean["allkeys-lru"], mean["lru"])
	}
	if mean["adaptive"] < mean["s3fifo"]+0.5 {
		t.Errorf("adaptive has a mean of %.2f%%, S3-FIFO %.2f%%", mean["adaptive"], mean["s3fifo"])
	}
}
