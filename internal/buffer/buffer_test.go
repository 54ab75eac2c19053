package buffer

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestBufferKeepsItsBytesFromPoolToMapping(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 4 {
		var b Buffer
		var model []byte
		for len(model) < 5*MaxPooledBytes {
			part := bytes.Repeat([]byte{byte(r.Uint32())}, r.IntN(1<<r.IntN(22)))
			b.Append(part)
			model = append(model, part...)
		}
		if !bytes.Equal(b.B, model) || !b.mapped {
			t.Fatalf("%d bytes, mapped: %v; want the model's %d, mapped", len(b.B), b.mapped, len(model))
		}
		b.Release()
	}
}
