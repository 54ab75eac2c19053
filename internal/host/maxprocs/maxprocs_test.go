package maxprocs

import (
	"runtime"
	"testing"
	"time"
)

func TestWidensOnRequestAndNarrowsAfterwards(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	t.Setenv("GOMAXPROCS", "")
	want := func(n int) {
		t.Helper()
		if got := runtime.GOMAXPROCS(0); got != n || Single() != (n == 1) {
			t.Fatalf("%d processors, and Single is %v; want %d", got, Single(), n)
		}
	}
	Manage(1)
	want(1)
	Widen()
	want(4)
	for deadline := time.Now().Add(10 * time.Second); runtime.GOMAXPROCS(0) > 1 && time.Now().Before(deadline); {
		time.Sleep(10 * time.Millisecond)
	}
	want(1)
}
