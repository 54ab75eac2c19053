package rdb

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"
)

// A transcript is a sink that notes each call as a line.
type transcript struct {
	lines []string
	long  bytes.Buffer
}

func (t *transcript) note(format string, args ...any) error {
	t.lines = append(t.lines, fmt.Sprintf(format, args...))
	return nil
}
func (t *transcript) String(v []byte) error { return t.note("string %s", v) }
func (t *transcript) LongString(n int) (io.Writer, error) {
	return &t.long, t.note("long %d", n)
}
func (t *transcript) HashField(f, v []byte, deadline int64) error {
	if deadline != 0 {
		return t.note("%s=%s until %d", f, v, deadline)
	}
	return t.note("%s=%s", f, v)
}
func (t *transcript) ListItem(v []byte) error                   { return t.note("item %s", v) }
func (t *transcript) SetMember(v []byte) error                  { return t.note("member %s", v) }
func (t *transcript) ZSetMember(m []byte, s float64) error      { return t.note("%s:%v", m, s) }
func (t *transcript) StreamEntry(id StreamID, v [][]byte) error { return t.note("%v %s", id, v) }
func (t *transcript) StreamState(s StreamState) error           { return t.note("%v", s) }
func (t *transcript) StreamGroup(g *Group) error                { return t.note("%v", *g) }
func (t *transcript) JSON(v []byte) error                       { return t.note("json %s", v) }

func readFile(file []byte) (*transcript, error) {
	return readAll(NewReader(bytes.NewReader(file), int64(len(file))))
}

func readAll(r *Reader) (*transcript, error) {
	t := new(transcript)
	r.Warn = func(message string) { _ = t.note("warning: %s", message) }
	for {
		r.PeekKeys(make([][]byte, 0, 4)) // must disturb nothing, whatever follows
		rec, err := r.Next()
		if errors.Is(err, io.EOF) {
			return t, nil
		} else if err != nil {
			return t, err
		}
		if rec.Type == 0 {
			_ = t.note("library %s", rec.Library)
			continue
		}
		_ = t.note("key %d %s %d", rec.DB, rec.Key, rec.Deadline)
		if err := r.Value(t); err != nil {
			return t, err
		}
	}
}

func seal(e *Encoder) []byte {
	e.End()
	return binary.LittleEndian.AppendUint64(e.Buf, Checksum(0, e.Buf))
}

func readBody(body string) (string, error) {
	e := Encoder{Buf: []byte(body)}
	p, err := OpenPayload(e.Payload(), 1<<20)
	if err != nil {
		return "", err
	}
	t := new(transcript)
	err = p.Value(t)
	return strings.Join(t.lines, ", "), err
}

func blob(s string) string { return string([]byte{byte(len(s))}) + s }

func packed(items ...any) string {
	var p packer
	p.reset()
	for _, item := range items {
		if n, ok := item.(int); ok {
			p.integer(int64(n))
		} else {
			p.text([]byte(item.(string)))
		}
	}
	return blob(string(p.finish()))
}

const eightZeros = "\x00\x00\x00\x00\x00\x00\x00\x00"

var (
	zipped = blob("\x1e\x00\x00\x00\x18\x00\x00\x00\x04\x00" +
		"\x00\x01a" + "\x03\xf3" + "\x02\x40\x06bbbbbb" + "\x09\xf0\xff\xff\xff" + "\xff")
	id5     = "\x00\x00\x00\x00\x00\x00\x00\x05" + eightZeros
	oneNode = "\x01" + blob(id5) + packed(1, 1, 1, "f", 0, 3, 0, 0, "gone", 4, 2, 0, 1, 7, 4)

	encodings = map[string]struct{ body, want string }{
		"integer":      {"\x00\xc1\x00\x80", "string -32768"},
		"lzf":          {"\x00\xc3\x06\x0c\x01ab\xe0\x01\x01", "string abababababab"},
		"text scores":  {"\x03\x02\x01a\x031.5\x01b\xff", "a:1.5, b:-Inf"},
		"zipmap":       {"\x09" + blob("\x01\x01f\x01\x02v..\xff"), "f=v"},
		"ziplist":      {"\x0a" + zipped, "item a, item 2, item bbbbbb, item -1"},
		"intset":       {"\x0b" + blob("\x02\x00\x00\x00\x02\x00\x00\x00\xfe\xff\x07\x00"), "member -2, member 7"},
		"zset ziplist": {"\x0c" + zipped, "a:2, bbbbbb:-1"},
		"hash ziplist": {"\x0d" + zipped, "a=2, bbbbbb=-1"},
		"quicklist":    {"\x0e\x01" + zipped, "item a, item 2, item bbbbbb, item -1"},
		"listpack":     {"\x10" + packed(-4096, 4096, "k", math.MinInt64), "-4096=4096, k=-9223372036854775808"},
		"zset packed":  {"\x11" + packed("a", "0.25", "b", "inf"), "a:0.25, b:+Inf"},
		"quicklist 2":  {"\x12\x02\x01\x01p\x02" + packed("q"), "item p, item q"},
		"set packed":   {"\x14" + packed("a", 1), "member a, member 1"},
		"hash ttl":     {"\x18" + eightZeros + "\x01\x00\x01f\x01v", "f=v"},
		"packed ttl":   {"\x19" + eightZeros + packed("f", "v", 0), "f=v"},
		"stream 1": {
			"\x0f" + oneNode + "\x01\x05\x01\x01\x01g\x05\x01\x00\x00",
			"{5 1} [f 7], {{5 1} {0 0} 1}, {[103] {5 1} -1 [] [] [] true}",
		},
		"field deadlines":    {"\x18\x64" + eightZeros[1:] + "\x02\x09\x01f\x01v\x00\x01g\x01w", "f=v until 108, g=w"},
		"absolute deadlines": {"\x16\x01\x09\x01f\x01v", "f=v until 9"},
		"packed deadlines":   {"\x19" + eightZeros + packed("f", "v", 99), "f=v until 99"},
		"packed template":    {"\x1d\x00" + packed("f", 2) + packed(7, "v", "w"), "f=v, 2=w"},
		"plain template":     {"\x1f\x01\x02\x01f\x01g\x01v\x01w", "f=v, g=w"},
		"stream 5": {
			"\x1b" + oneNode + "\x01\x05\x01\x05\x01\x05\x00\x02" + "\x01\x01g\x05\x00\x01" +
				"\x01" + id5 + eightZeros + "\x03" + "\x00" + "\x01" + id5 + "\x09\x09\x00\x00\x00",
			"{5 1} [f 7], {{5 1} {5 0} 2}, {[103] {5 0} 1 [] [{{5 0} -1 0 3}] [0] false}",
		},
		"stream 3": {
			"\x15" + oneNode + "\x01\x05\x01\x05\x01\x05\x00\x02" + "\x01\x01g\x05\x00\x01" +
				"\x01" + id5 + eightZeros + "\x03" + "\x01\x01c" + eightZeros + eightZeros + "\x01" + id5,
			"{5 1} [f 7], {{5 1} {5 0} 2}, {[103] {5 0} 1 [{[99] 0 0}] [{{5 0} 0 0 3}] [] false}",
		},
		"json": {"\x07\x81\x45\xe2\x52\x38\xdf\x91\x2c\x03\x05\x02{}\x00", "json {}"},
	}
)

func TestEveryEncodingIsRead(t *testing.T) {
	for name, c := range encodings {
		if got, err := readBody(c.body); got != c.want || err != nil {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, c.want)
		}
		for cut := range len(c.body) {
			if _, err := readBody(c.body[:cut]); err == nil {
				t.Errorf("%s: accepted when cut to %d bytes", name, cut)
			}
		}
	}
}

func TestDamageAndUnsupportedDataAreNamed(t *testing.T) {
	for body, want := range map[string]string{
		"\x08":                     "unknown value type 8",
		"\x01\x00":                 "empty",
		"\x00\x01ab":               "1 bytes follow",
		"\x00\xc3\x02\x03\x20\x00": "compressed string is damaged",
		"\x03\x01\x01a\xfd":        "not a number",
		"\x10" + packed("odd"):     "listpack ends too soon",
		"\x0b" + blob("\x02\x00\x00\x00\x02\x00\x00\x00\x07\x00\x07\x00"):                 "out of order",
		"\x0a" + strings.Replace(zipped, "\x18", "\x17", 1):                               "tail offset",
		"\x0f" + oneNode + "\x02\x05\x01\x00":                                             "states 2 entries and has 1",
		"\x0f" + oneNode + "\x01\x04\x01\x00":                                             "past its last ID",
		"\x20\x07\x01v":                                                                   "template 7",
		"\x19" + eightZeros + packed("f", "v", -9):                                        "out of range",
		"\x07\x81" + string(binary.BigEndian.AppendUint64(nil, moduleID("MBbloom--", 4))): `"MBbloom--"`,
	} {
		if _, err := readBody(body); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", body, err, want)
		}
	}
}

func TestChecksumIsRedisVariant(t *testing.T) {
	if got := Checksum(Checksum(0, []byte("1234")), []byte("56789")); got != 0xe9c6d914c4b8d9ca {
		t.Errorf("got %x", got)
	}
}

func TestAnnouncedLengthAllocatesNothing(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for _, value := range []string{
		"\x00\x01k\x80\x7f\xff\xff\xffx", "\x00\x01k\xc3\x01\x80\x7f\xff\xff\xffx", "\x02\x01k\x80\x7f\xff\xff\xff",
	} {
		if _, err := readFile([]byte("REDIS0010" + value)); err == nil {
			t.Errorf("%q was accepted", value)
		}
	}
	runtime.ReadMemStats(&after)
	if n := after.TotalAlloc - before.TotalAlloc; n > 1<<20 {
		t.Errorf("allocated %d bytes", n)
	}
}

func randomText(rng *rand.Rand) []byte {
	if rng.IntN(4) == 0 {
		return fmt.Appendf(nil, []string{"%d", "-%d", "0%d"}[rng.IntN(3)], rng.Int64()>>rng.IntN(64))
	}
	sizes := []int{rng.IntN(70), rng.IntN(70), rng.IntN(600), 16376 + rng.IntN(8)}
	text, letters := make([]byte, sizes[rng.IntN(len(sizes))]), 1<<rng.IntN(9)
	for i := range text {
		text[i] = byte(rng.IntN(letters))
	}
	return text
}

func TestWhatIsWrittenIsReadBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	e, want := &Encoder{Compress: true}, new(transcript)
	key := func(kind Type, name string) {
		e.Deadline(77)
		e.Type(kind)
		e.String([]byte(name))
		_ = want.note("key 3 %s 77", name)
	}
	e.Header(BaseVersion)
	e.Aux("redis-ver", "7.0.15")
	e.Library([]byte("code"))
	_ = want.note("library code")
	e.Select(3)
	e.Sizes(4, 4)
	key(Hash, "h")
	e.Count(200)
	for range 200 {
		field, value := randomText(rng), randomText(rng)
		e.String(field)
		e.String(value)
		_ = want.HashField(field, value, 0)
	}
	long := bytes.Repeat([]byte("0123456"), windowSize/2)
	key(String, "long")
	e.String(long)
	_, _ = want.LongString(len(long))
	key(List, "l")
	e.Count(1)
	e.String(long)
	_ = want.ListItem(long)
	key(Stream, "s")
	s := e.Stream(257, 0)
	for i := range uint64(257) {
		id, items := StreamID{i + 1, rng.Uint64()}, [][]byte{{byte(rng.IntN(2))}, randomText(rng)}
		s.Entry(id, items)
		_ = want.StreamEntry(id, items)
	}
	state := StreamState{StreamID{300, 0}, StreamID{2, 1}, 999}
	group := &Group{
		Name: []byte("g"), LastID: StreamID{9, 9}, EntriesRead: -1,
		Consumers: []Consumer{{[]byte("a"), 1, 1}, {[]byte("b"), 2, 2}}, Pending: []Pending{{StreamID{1, 1}, 1, 5, 6}},
	}
	if err := s.Finish(state, 1); err != nil {
		t.Fatal(err)
	}
	e.Group("g", group.LastID, -1)
	e.Count(1)
	e.Pending(StreamID{1, 1}, 5, 6)
	e.Count(2)
	e.Consumer("a", 1)
	e.Count(0)
	e.Consumer("b", 2)
	e.Count(1)
	e.RawID(StreamID{1, 1})
	_, _ = want.StreamState(state), want.StreamGroup(group)
	file := seal(e)

	got, err := readFile(file)
	if err != nil || !reflect.DeepEqual(got.lines, want.lines) || !bytes.Equal(got.long.Bytes(), long) {
		t.Fatalf("read back %d of %d lines, or wrong ones: %v", len(got.lines), len(want.lines), err)
	}
	got, err = readAll(NewReader(iotest.HalfReader(bytes.NewReader(file)), UnknownSize))
	if err != nil || !reflect.DeepEqual(got.lines, want.lines) {
		t.Fatalf("without its size, read back %d of %d lines, or wrong ones: %v", len(got.lines), len(want.lines), err)
	}
	file[bytes.Index(file, long)+windowSize] ^= 1
	if _, err := readFile(file); err == nil || !strings.Contains(err.Error(), "checksum") {
		t.Errorf("a flipped bit gave %v", err)
	}
}

func TestPeekKeysNamesTheStringsAhead(t *testing.T) {
	e := &Encoder{Compress: true}
	e.Header(BaseVersion)
	for i, key := range []string{"a", "b", "c", "list", "d"} {
		if i == 2 {
			e.Deadline(5)
		}
		if key == "list" {
			e.Type(List)
		} else {
			e.Type(String)
		}
		e.String([]byte(key))
		e.String(bytes.Repeat([]byte("v"), 100*i))
	}
	file := seal(e)
	r := NewReader(bytes.NewReader(file), int64(len(file)))
	if _, err := r.Next(); err != nil || r.Value(new(transcript)) != nil {
		t.Fatal("the first key does not read", err)
	}
	if got := fmt.Sprintf("%s", r.PeekKeys(make([][]byte, 0, 8))); got != "[b c]" {
		t.Errorf("peeked at %s", got)
	}
}

func TestLibrariesSurviveAPayload(t *testing.T) {
	codes := [][]byte{[]byte("one"), bytes.Repeat([]byte("two"), 100)}
	payload := DumpLibraries(codes)
	if got, err := RestoreLibraries(payload, 303); err != nil || !reflect.DeepEqual(got, codes) {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := RestoreLibraries(payload, 302); err == nil {
		t.Error("the limit was not held")
	}
	if _, err := RestoreLibraries(payload[1:], 303); !errors.Is(err, ErrFooter) {
		t.Errorf("got %v", err)
	}
}

func FuzzReader(f *testing.F) {
	for _, c := range encodings {
		f.Add([]byte("\xfe\x01\xfd\x01\x02\x03\x04" + c.body[:1] + "\x01k" + c.body[1:] + "\xff" + eightZeros))
	}
	f.Fuzz(func(t *testing.T, records []byte) {
		file := append([]byte("REDIS0012"), records...)
		var at *Error
		if _, err := readFile(file); err != nil && (!errors.As(err, &at) || at.Offset > int64(len(file))) {
			t.Errorf("%v names no place in the file", err)
		}
	})
}

func FuzzLZF(f *testing.F) {
	f.Add(bytes.Repeat([]byte("abc"), 200))
	var table lzfTable
	f.Fuzz(func(t *testing.T, text []byte) {
		got := make([]byte, len(text))
		lzfExpand(got, text)
		if !lzfExpand(got, table.compress(nil, text)) || !bytes.Equal(got, text) {
			t.Errorf("got %q back", got)
		}
	})
}
