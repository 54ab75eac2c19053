package buffer

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"testing"
	"time"

	"pgregory.net/rapid"

	_ "ebb/internal/testkit/seeded"
)

func TestBufferKeepsItsBytesFromPoolToMapping(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 4 {
		var b Buffer
		var model []byte
		for len(model) < 8*MaxCachedBytes {
			part := bytes.Repeat([]byte{byte(r.Uint32())}, r.IntN(1<<r.IntN(22)))
			if err := b.Append(part); err != nil {
				t.Fatal(err)
			}
			model = append(model, part...)
		}
		if !bytes.Equal(b.B, model) || !b.mapped() {
			t.Fatalf("%d bytes, mapped: %v; want the model's %d, mapped", len(b.B), b.mapped(), len(model))
		}
		b.Release()
	}
}

func TestBuffersFollowTheirModels(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var buffers [3]Buffer
		var models [3][]byte
		defer ReleaseAll(buffers[:])
		for step := range 20 {
			i := rapid.IntRange(0, 2).Draw(t, "buffer")
			switch rapid.IntRange(0, 4).Draw(t, "action") {
			case 0:
				buffers[i].Release()
				models[i] = nil
			case 1:
				n := rapid.IntRange(0, len(models[i])).Draw(t, "discarded")
				buffers[i].Discard(n)
				models[i] = models[i][n:]
			default:
				part := bytes.Repeat([]byte{byte(step)}, rapid.IntRange(0, 200_000).Draw(t, "appended"))
				if err := buffers[i].Append(part); err != nil {
					t.Fatal(err)
				}
				models[i] = append(models[i], part...)
			}
			for i, b := range buffers {
				if !bytes.Equal(b.B, models[i]) || cap(b.B) > 4*classSize(len(b.B)) {
					t.Fatalf("buffer %d has %d bytes in %d, want the model's %d", i, len(b.B), cap(b.B), len(models[i]))
				}
			}
		}
	})
}

func TestSmallNeedTakesSmallBufferAfterManyLargeOnes(t *testing.T) {
	for _, large := range []int{maxHeapBytes, 300 << 10} {
		var b Buffer
		for range 50_000 { // bytebufferpool calibrates after 42,000
			_ = b.Grow(large)
			b.Release()
		}
		if err := b.Grow(40); err != nil || cap(b.B) != 1<<minShift {
			t.Errorf("after buffers of %d bytes, 40 bytes take %d: %v", large, cap(b.B), err)
		}
	}
}

func TestRefusedMappingLeavesTheBytes(t *testing.T) {
	for _, size := range []int{10, 2 * MaxCachedBytes} {
		var b Buffer
		model := bytes.Repeat([]byte("x"), size)
		_ = b.Append(model)
		if err := b.Grow(1 << 60); !errors.Is(err, ErrNoMemory) || !b.Failed() || !bytes.Equal(b.B, model) {
			t.Errorf("got %v and %d bytes, want a refusal and %d", err, len(b.B), size)
		}
		b.Release()
		if b.Failed() {
			t.Error("the failure outlasts the release")
		}
	}
}

func TestFreeMappingsGoBackToTheSystem(t *testing.T) {
	cached := func() int {
		mappings.mu.Lock()
		defer mappings.mu.Unlock()
		return mappings.freeBytes
	}
	buffers := make([]Buffer, 40)
	for i := range buffers {
		_ = buffers[i].Grow(300 << 10)
	}
	ReleaseAll(buffers)
	if n := cached(); n > minCacheBytes {
		t.Errorf("%d bytes are cached with none in use", n)
	}
	for begun := time.Now(); cached() > 0; time.Sleep(10 * time.Millisecond) {
		if time.Since(begun) > time.Minute {
			t.Fatalf("%d bytes stay cached", cached())
		}
	}
}
