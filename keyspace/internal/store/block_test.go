package store

import "testing"

func TestBlocksSizeCoversEverySizeClass(t *testing.T) {
	for n := range 3 * maxClassBytes {
		if bound, size := BlocksSize(1, n), BlockSize(n); bound < size {
			t.Fatalf("a block of %d bytes takes %d, above the bound of %d", n, size, bound)
		}
	}
}
