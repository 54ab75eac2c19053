package stats

import (
	"math/bits"
	"time"
)

// A Histogram counts durations in buckets an eighth of a doubling wide, up to about a minute.
type Histogram [histogramBuckets]int64

const histogramBuckets = 34 * 8

func bucketOf(d time.Duration) int {
	shift := max(0, bits.Len64(uint64(d))-4)
	return min(shift*8+int(d>>shift), histogramBuckets-1)
}

// BucketTop returns the longest duration that a bucket counts.
func BucketTop(bucket int) time.Duration {
	shift := max(0, bucket/8-1)
	return time.Duration(bucket-shift*8+1)<<shift - 1
}

// Percentile returns the duration that so many percent of the calls did not exceed.
func (h *Histogram) Percentile(percent float64) time.Duration {
	var total, seen int64
	for _, n := range h {
		total += n
	}
	for bucket, n := range h {
		seen += n
		if n > 0 && float64(seen) >= percent/100*float64(total) {
			return BucketTop(bucket)
		}
	}
	return 0
}
