package rdb

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"
)

const endOfFile = "\xff" + eightZeros

func moduleAux(name, fields string) string {
	return "\xf7\x81" + string(binary.BigEndian.AppendUint64(nil, moduleID(name, 2))) + "\x02\x01" + fields + "\x00"
}

func TestFilesOfOtherWritersAreRead(t *testing.T) {
	const key, noDeadline = "\x00\x01k\x01v", "\xff\xff\xff\xff\xff\xff\xff\xff"
	const keyLines = "key 0 k 0, string v"
	for name, c := range map[string]struct{ file, want string }{
		"a later version": {"REDIS0027" + key, keyLines},
		"Valkey's field deadlines": {
			"VALKEY080\x16\x01h\x02\x01f\x01v\x09" + eightZeros[1:] + "\x01g\x01w" + noDeadline,
			"key 0 h 0, f=v until 9, g=w",
		},
		"Valkey's slots": {"VALKEY080\xf4\x01\x02\x03\xf3\x03job\x01\x05\x06" + key, keyLines},
		"key metadata": {
			"REDIS0013\xf3\x01kmet\x02\x05\x00" + key,
			"warning: a key has metadata of a module: it is left out, " + keyLines,
		},
		"shared templates": {
			"REDIS0015\xf2\x07\x02\x01f\x01g" + "\x1e\x01a" + packed(7, "v", "w") + "\x20\x01b\x07\x01x\x01y",
			"key 0 a 0, f=v, g=w, key 0 b 0, f=x, g=y",
		},
		"a module's auxiliary record": {
			"REDIS0011" + moduleAux("scdtype00", "\x01\x07\x02\x40\x01\x03four\x04eight...\x05\x02ab\x05\xc0\x01") +
				key,
			`warning: the snapshot holds auxiliary data of the module type "scdtype00": it is left out, ` + keyLines,
		},
		"too high a stream count": {
			"REDIS0009\x0f\x01s" + oneNode + "\x07\x05\x01\x00",
			`key 0 s 0, {5 1} [f 7], warning: the stream "s" states 7 entries and has 1: the count is corrected, ` +
				"{{5 1} {0 0} 1}",
		},
		"too low a stream count": {
			"REDIS0009\x0f\x01s" + oneNode + "\x00\x05\x01\x00",
			`key 0 s 0, {5 1} [f 7], warning: the stream "s" states 0 entries and has 1: the count is corrected, ` +
				"{{5 1} {0 0} 1}",
		},
		"a wrong count in a node": {
			"REDIS0009\x0f\x01s\x01" + blob(id5) + packed(2, 0, 1, "f", 0, 2, 0, 1, 7, 4) + "\x01\x05\x01\x00",
			`key 0 s 0, {5 1} [f 7], warning: a node of the stream "s" miscounts its entries: ` +
				"the count is corrected, {{5 1} {0 0} 1}",
		},
		"idempotent producers": {
			"REDIS0013\x1a\x01s\x00\x00" + strings.Repeat("\x00", 8) + "\x09\x09\x01\x01p\x01\x01i\x05\x01\x01\x00",
			`key 0 s 0, {{0 0} {0 0} 0}, warning: the stream "s" has records of idempotent XADD: they are left out`,
		},
	} {
		file := c.file + endOfFile
		got, err := readAll(NewReader(iotest.OneByteReader(strings.NewReader(file)), UnknownSize))
		if lines := strings.Join(got.lines, ", "); err != nil || lines != c.want {
			t.Errorf("%s: got %q, %v; want %q", name, lines, err, c.want)
		}
		for cut := range len(file) {
			if _, err := readAll(NewReader(strings.NewReader(file[:cut]), UnknownSize)); err == nil {
				t.Errorf("%s: accepted when cut to %d bytes", name, cut)
			}
		}
	}
}

func TestUnknownContentsNameTheKeyAndTheWriter(t *testing.T) {
	for file, want := range map[string]string{
		"REDIS0014\xfa\x09redis-ver\x058.8.0\x1c\x03arr": `key "arr": unknown value type 28 ` +
			`(RDB version 14, written by Redis "8.8.0")`,
		"VALKEY081\xfa\x0avalkey-ver\x059.2.0\x17\x01p": `key "p": unknown value type 23 ` +
			`(RDB version 81, written by Valkey "9.2.0")`,
		"REDIS0017\xf1": "unknown record type 241 (RDB version 17)",
		"VALKEY009":     "not an RDB file",
		"REDIS0000":     "not an RDB file",
	} {
		if _, err := readFile([]byte(file + endOfFile)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", file, err, want)
		}
	}
}

func TestBothWidthsOfABackLengthAreRead(t *testing.T) {
	for size, narrow := range map[int]string{16383: "\x7f\xff", 2097151: "\x7f\xff\xff"} {
		wide := "\x00\xff" + narrow[1:]
		for backlength, valid := range map[string]bool{narrow: true, wide: true, "\x7e" + narrow[1:]: false} {
			var p packer
			p.reset()
			p.text(make([]byte, size-5))
			p.buf = append(p.buf[:headerSizes[listpack]+size], backlength...)
			p.text([]byte("next"))
			e := Encoder{Buf: []byte("REDIS0012\x14\x01s")}
			e.String(p.finish())
			got, err := readFile(seal(&e))
			if read := err == nil && got.lines[2] == "member next"; read != valid {
				t.Errorf("%d bytes with the back length %q: %v", size, backlength, err)
			}
		}
	}
}

func TestFieldDeadlinesAreReadBack(t *testing.T) {
	var e Encoder
	e.Header(FieldDeadlinesVersion)
	e.TypeWithFieldDeadlines()
	e.String([]byte("h"))
	e.BeginHashWithDeadlines(3, 500)
	for i, deadline := range []int64{maxFieldDeadline, 0, 500} {
		e.FieldDeadline(deadline)
		e.String([]byte{'a' + byte(i)})
		e.String([]byte("v"))
	}
	got, err := readFile(seal(&e))
	const want = "key 0 h 0, a=v until 281474976710655, b=v, c=v until 500"
	if lines := strings.Join(got.lines, ", "); lines != want || err != nil {
		t.Errorf("got %q, %v", lines, err)
	}
}

func TestLongCompressedStringIsExpandedInParts(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	var text []byte
	for len(text) < 3*windowSize {
		text = append(text, randomText(rng)...)
	}
	compressed := new(lzfTable).compress(nil, text)
	for _, excess := range []int{0, -1, 1} {
		e := Encoder{Buf: []byte("REDIS0010\x00\x01k\xc3")}
		e.Count(len(compressed))
		e.Count(len(text) + excess)
		e.Buf = append(e.Buf, compressed...)
		got, err := readFile(seal(&e))
		if read := err == nil && bytes.Equal(got.long.Bytes(), text); read != (excess == 0) {
			t.Errorf("with a stated size off by %d: %v", excess, err)
		}
		if got.long.Len() > len(text)+excess {
			t.Errorf("%d bytes were written where %d were announced", got.long.Len(), len(text)+excess)
		}
	}
}
