package blackbox

import (
	"strconv"
	"strings"
	"testing"
)

func TestServerEvictsUnderLimitsOnItsAddressSpace(t *testing.T) {
	t.Parallel()
	socketsSkipUnderRace(t)
	for _, limit := range []string{"ulimit -v 2097152", "ulimit -d 1048576"} {
		t.Run(limit, func(t *testing.T) {
			t.Parallel()
			// More loops make more threads, and the C library reserves address space for each.
			s := startUnder(t, limit, "--maxmemory", "32mb", "--maxmemory-policy", "allkeys-lru", "--io-threads", "4")
			c := s.Client()
			for _, size := range []int{20_000, 2_000_000, 100_000} {
				value := strings.Repeat("v", size)
				for i := range 40 << 20 / size {
					c.Want("OK", "SET", strconv.Itoa(size+i), value)
				}
				c.Want(size, "STRLEN", strconv.Itoa(size+40<<20/size-1))
			}
		})
	}
}
