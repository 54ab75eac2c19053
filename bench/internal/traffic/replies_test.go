package traffic

import (
	"slices"
	"testing"
)

func TestRepliesAreCountedWhereverTheyAreCut(t *testing.T) {
	const stream = "+OK\r\n$4\r\na\r\nb\r\n$-1\r\n*0\r\n*2\r\n*2\r\n:1\r\n$0\r\n\r\n*-1\r\n:7\r\n"
	for size := 1; size <= len(stream); size++ {
		var counter replyCounter
		total := 0
		for piece := range slices.Chunk([]byte(stream), size) {
			n, err := counter.count(piece)
			if err != nil {
				t.Fatal(err)
			}
			total += n
		}
		if _, err := counter.count([]byte("-ERR no\r\n")); total != 6 || err == nil {
			t.Errorf("pieces of %d give %d replies, and then %v", size, total, err)
		}
	}
}
