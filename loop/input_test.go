package loop

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	_ "ebb/internal/testkit/seeded"
)

func TestInputKeepsOrderAndHoldsLittleMoreThanItsBytes(t *testing.T) {
	source := make([]byte, 4<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(source)
	rapid.Check(t, func(t *rapid.T) {
		var in input
		defer in.release()
		from, to := 0, 0 // the model is source[from:to]
		for range 60 {
			var err error
			switch rapid.IntRange(0, 5).Draw(t, "action") {
			case 0:
				n := len(in.bytes()) * rapid.IntRange(0, 8).Draw(t, "eighths") / 8
				in.consume(n)
				from += n
			case 1:
				in.unfinished = true
				if in.backlog != nil {
					err = in.refill()
				}
			default:
				n := readBufferBytes - rapid.IntRange(0, readBufferBytes).Draw(t, "short by")
				err = in.add(source[to : to+n])
				to += n
			}
			held := len(in.bytes()) + in.backlogBytes()
			if err != nil || held != to-from || !bytes.HasPrefix(source[from:to], in.bytes()) {
				t.Fatalf("it holds %d bytes, or wrong ones, want %d: %v", held, to-from, err)
			}
			if in.empty() != (held == 0) || in.capacity() > 20*held+2*segmentBytes {
				t.Fatalf("%d bytes take %d, empty: %v", held, in.capacity(), in.empty())
			}
		}
	})
}
