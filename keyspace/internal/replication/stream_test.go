package replication

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	_ "ebb/internal/testkit/seeded"
)

func TestBufferHoldsWhatWasAppendedAndNotTrimmed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const first = 12345
		b, model := newBuffer(first), []byte(nil)
		defer b.free()
		sizes := rapid.SampledFrom([]int{0, 1, 100, blockBytes - 1, blockBytes, 2*blockBytes + 1})
		for step := range rapid.IntRange(1, 8).Draw(t, "steps") {
			part := bytes.Repeat([]byte{byte(step), 1, 2}, blockBytes)[:sizes.Draw(t, "size")]
			b.append(part)
			model = append(model, part...)
			b.trim(b.end - int64(sizes.Draw(t, "kept")))
			var held []byte
			for at := b.start; at < b.end; at = b.start + int64(len(held)) {
				held = append(held, b.from(at)...)
			}
			if !bytes.Equal(held, model[b.start-first:]) {
				t.Fatalf("the bytes from %d to %d differ", b.start, b.end)
			}
			if b.memory() > int64(len(held))+(2+spareBlocks)*blockBytes {
				t.Fatalf("%d bytes take %d", len(held), b.memory())
			}
		}
	})
}

// split feeds a stream to a splitter in pieces. It returns the units' commands, and their bytes together.
func split(stream []byte, pieceBytes int) (units []string, raw []byte, err error) {
	var s splitter
	for len(stream) > 0 && err == nil {
		n := copy(s.room(), stream[:min(len(stream), pieceBytes)])
		stream = stream[n:]
		var b *batch
		b, err = s.add(n)
		commands := b.commands
		for _, u := range b.units {
			units, raw = append(units, fmt.Sprintf("%q", commands[:u.commands])), append(raw, u.raw...)
			commands = commands[u.commands:]
		}
	}
	return units, raw, err
}

func TestSplitterHoldsAnUnfinishedTransactionBack(t *testing.T) {
	whole := slices.Concat(encode("PING"), multiCommand, encode("DEL", "a"), encode("DEL", "b"), execCommand)
	units, raw, err := split(slices.Concat(whole, multiCommand, encode("DEL", "c")), 7)
	if want := []string{`[["PING"]]`, `[["DEL" "a"] ["DEL" "b"]]`}; !slices.Equal(units, want) || err != nil {
		t.Errorf("got %v, %v", units, err)
	}
	if !bytes.Equal(raw, whole) {
		t.Errorf("the units' bytes are %q", raw)
	}
}

// The units do not depend on how the stream is cut into reads, and their bytes are the stream's.
func FuzzSplitter(f *testing.F) {
	f.Add(slices.Concat(encode("SET", "a", "1"), multiCommand, encode("DEL", "a"), execCommand, []byte("\n")), uint8(3))
	f.Add([]byte("multi\r\nmulti\r\n*0\r\nexec\r\nexec\r\n*1\r\n$-5\r\n"), uint8(0))
	f.Add([]byte("*2\r\n$1\r\na\r\n$2000000000\r\n"), uint8(5))
	f.Fuzz(func(t *testing.T, stream []byte, piece uint8) {
		want, _, wantErr := split(stream, len(stream))
		got, raw, err := split(stream, int(piece)+1)
		if wantErr == nil && err == nil && !slices.Equal(got, want) || !bytes.HasPrefix(stream, raw) {
			t.Fatalf("in pieces %v (%v), at once %v (%v)", got, err, want, wantErr)
		}
	})
}
