package db

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"ebb/expire"
	"ebb/internal/config"
	"ebb/internal/testkit/records"
	"ebb/keyspace/internal/store"
)

// A compressingData has compression on, and a clock that only its cycles advance.
type compressingData struct {
	*Data
	t    *testing.T
	time *manualTime
	op   *Op
}

func newCompressingData(t *testing.T, limit int64, policy string) *compressingData {
	settings, source := &config.Default().Settings, &manualTime{}
	settings.Compression, settings.MaxMemory, settings.MaxMemoryPolicy = true, limit, policy
	d, err := New(settings, expire.NewClock(source), deafListener{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(d.Close)
	d.compression.forced = false
	return &compressingData{d, t, source, d.NewOp()}
}

func numberedKey(i int) []byte { return fmt.Append(nil, "key:", i) }

func (d *compressingData) set(i int, value string) error {
	defer d.op.End()
	e, err := d.op.DB(0).Put(numberedKey(i), store.String, len(value), NoDeadline)
	if err == nil {
		copy(e.Bytes(), value)
		d.op.DB(0).Changed(e, EventString, "set")
	}
	return err
}

func (d *compressingData) fill(from, to int, record func(int) string) {
	d.t.Helper()
	for i := from; i < to; i++ {
		if err := d.set(i, record(i)); err != nil {
			d.t.Fatalf("key %d: %v", i, err)
		}
	}
}

func (d *compressingData) wantOrder(i int) {
	d.t.Helper()
	defer d.op.End()
	if got, _, err := d.op.DB(0).String(numberedKey(i)); string(got) != records.Order(i) || err != nil {
		d.t.Fatalf("key %d reads %.60q, %v", i, got, err)
	}
}

func (d *compressingData) isCompressed(i int) bool {
	defer d.op.End()
	return d.op.DB(0).Find(numberedKey(i)).Compressed()
}

func (d *compressingData) cycles(n int) {
	d.t.Helper()
	for range n {
		d.time.elapsed += 100 * time.Millisecond
		d.clock.Advance()
		d.compression.codec.AwaitTraining()
		for d.Cycle(); d.HasChores(); {
			d.Chores(0)
		}
		if limit := d.settings.MaxMemory; limit > 0 && d.Used() > limit {
			d.t.Fatalf("%d bytes are over the limit", d.Used())
		}
	}
	if err := d.Audit(); err != nil {
		d.t.Fatal(err)
	}
}

func TestIdleStringsAreCompressedUnderEveryKindOfPolicy(t *testing.T) {
	for _, policy := range []string{"noeviction", "allkeys-lfu", "lfu", "arc", "adaptive"} {
		d := newCompressingData(t, 0, policy)
		d.fill(0, 1000, records.Order)
		plain := d.Used()
		d.cycles(30)
		if stats := d.CompressionStats(); stats.Values != 1000 || stats.Pending || d.Used() > plain/2 {
			t.Fatalf("%s: %d bytes became %d: %+v", policy, plain, d.Used(), stats)
		}
		for i := range 1000 {
			d.wantOrder(i)
		}
		d.op.DB(0).Flush()
		d.cycles(30)
		if d.Used() != 0 {
			t.Errorf("%s: %d bytes are left of no keys", policy, d.Used())
		}
	}
}

func TestKeysInUseStayPlain(t *testing.T) {
	d := newCompressingData(t, 0, "allkeys-lru")
	d.fill(0, 100, records.Order)
	job := d.NewOp()
	job.Hold()
	job.DB(0).Find(numberedKey(1))
	for range 40 {
		d.wantOrder(0)
		d.cycles(1)
	}
	if d.isCompressed(0) || d.isCompressed(1) || !d.isCompressed(2) {
		t.Error("want all compressed but the key that is read and the one that a job holds")
	}
	job.Close()
	d.cycles(30)
	if !d.isCompressed(0) || !d.isCompressed(1) {
		t.Error("keys stay plain after their use")
	}
}

func TestOriginalsLastForTheCommandInBoundedMemory(t *testing.T) {
	d := newCompressingData(t, 0, "allkeys-lru")
	d.fill(0, 1000, records.Order)
	d.cycles(30)
	job := d.NewOp()
	job.Hold()
	var values [][]byte
	for i := range 1000 {
		value, _, _ := job.DB(0).String(numberedKey(i))
		values = append(values, value)
		job.Pause()
		d.wantOrder(999 - i)
	}
	if held := d.Charged(Scratch); held == 0 || held > roomyBufferBytes {
		t.Errorf("the job is charged %d bytes", held)
	}
	for i, value := range values {
		if string(value) != records.Order(i) {
			t.Fatalf("value %d has become %.60q", i, value)
		}
	}
	job.Close()
	if d.Charged(Scratch) != 0 {
		t.Errorf("%d bytes stay charged", d.Charged(Scratch))
	}
}

func TestHotValuesAreNotDecodedAgainNorServedStale(t *testing.T) {
	d := newCompressingData(t, 0, "allkeys-lfu")
	d.fill(0, 1000, records.Order)
	d.cycles(10)
	readHot := func() (decodes int64) {
		before := d.CompressionStats().Decodes
		for i := range 1000 {
			d.wantOrder(i % 10)
		}
		d.cycles(1)
		return d.CompressionStats().Decodes - before
	}
	if first, _, third := readHot(), readHot(), readHot(); first != 1000 || third != 0 {
		t.Fatalf("%d decodes at first, and then %d", first, third)
	}
	// The same slots come to hold other values.
	d.fill(0, 10, func(i int) string { return strings.Replace(records.Order(i), "EUR", "USD", 1) })
	d.cycles(3)
	for i := range 10 {
		if got, _, _ := d.op.DB(0).String(numberedKey(i)); !strings.Contains(string(got), "USD") || !d.isCompressed(i) {
			t.Errorf("key %d reads %q", i, got)
		}
	}
	d.cycles(2 * quietCycles)
	if kept := d.CompressionStats().HotBytes; kept != 0 {
		t.Errorf("%d bytes are kept for values that nobody reads", kept)
	}
}

func TestFullServerMakesRoomByCompressingAndCanStillBeRead(t *testing.T) {
	d := newCompressingData(t, 2<<20, "noeviction")
	keys := 0
	fillUp := func() int {
		for d.set(keys, records.Order(keys)) == nil {
			keys++
		}
		return keys
	}
	plain := fillUp()
	for range 6 {
		d.cycles(25)
		fillUp()
	}
	if keys < 3*plain {
		t.Errorf("%d keys fit plain, and %d compressed", plain, keys)
	}
	var err error
	for i := 0; err == nil; i++ {
		_, err = d.op.DB(0).Write(numberedKey(i), store.String)
		d.op.End()
	}
	if !errors.Is(err, ErrOOM) {
		t.Errorf("edits in place end with %v", err)
	}
	for i := range keys {
		d.wantOrder(i)
	}
}

func TestCacheThatTurnsOverWithinASecondIsCompressedToo(t *testing.T) {
	d := newCompressingData(t, 2<<20, "allkeys-lru")
	for round := range 15 {
		d.fill(round*600, (round+1)*600, records.Order)
		d.cycles(1)
	}
	if plain := (2 << 20) / 550; d.Len() < 2*plain {
		t.Errorf("the cache holds %d keys, and would hold %d plain", d.Len(), plain)
	}
}

func TestRandomValuesCostNoMemoryAndLittleWork(t *testing.T) {
	d := newCompressingData(t, 0, "allkeys-lfu")
	d.fill(0, 5000, func(i int) string { return records.Noise(i, 200) })
	d.cycles(1)
	if !d.compression.pass.running {
		t.Error("one cycle has tried all the values")
	}
	d.cycles(10)
	if stats := d.CompressionStats(); stats.Values != 0 || stats.Pending || d.Charged(Compression) != 0 {
		t.Errorf("%+v in %d bytes", stats, d.Charged(Compression))
	}
}

func TestEditsInPlaceSeldomPayForCompression(t *testing.T) {
	for _, policy := range []string{"allkeys-lru", "allkeys-lfu"} {
		d := newCompressingData(t, 0, policy)
		d.fill(0, 500, records.Order)
		d.cycles(30)
		paid := 0
		for range 60 {
			for i := range 500 {
				if d.isCompressed(i) {
					paid++
				}
				e, _ := d.op.DB(0).Write(numberedKey(i), store.String)
				d.op.DB(0).Changed(e, EventString, "setbit")
				d.op.End()
			}
			d.cycles(1)
		}
		if paid < 500 || paid > 60*500/10 {
			t.Errorf("%s: %d of %d edits found their value compressed", policy, paid, 60*500)
		}
	}
}

func TestLoadingCompressesBeforeItEvicts(t *testing.T) {
	const keys = 9000 // about 2.5 times what fits plain
	for _, inPlace := range []bool{false, true} {
		d := newCompressingData(t, 2<<20, "allkeys-lru")
		d.op.Loading = true
		for i := range keys {
			d.op.SetMode(Unlimited)
			value := records.Order(i)
			if inPlace {
				_ = d.set(i, "")
				e, _ := d.op.DB(0).Write(numberedKey(i), store.String)
				copy(e.Resize(len(value)), value)
				d.op.End()
			} else {
				_ = d.set(i, value)
			}
			d.op.SetMode(Strict)
			d.op.End()
		}
		d.op.Loading = false
		for i := range keys {
			d.wantOrder(i)
		}
	}
}

func TestEstimateIsCloseToWhatCompressionSaves(t *testing.T) {
	d := newCompressingData(t, 0, "allkeys-lru")
	d.fill(0, 3000, records.Order)
	d.fill(3000, 4000, func(i int) string { return records.Noise(i, 600) })
	tasks := make(chan func())
	var estimates []CompressionEstimate
	for range 2 {
		d.EstimateCompression(func(task func()) { tasks <- task },
			func(e CompressionEstimate) { estimates = append(estimates, e) })
	}
	(<-tasks)()
	before := d.Used()
	d.cycles(40)
	saved := before - d.Used() + d.Charged(Compression)
	if len(estimates) != 2 || estimates[0].SavedBytes < saved*8/10 || estimates[0].SavedBytes > saved*12/10 {
		t.Errorf("saved %d bytes, against the estimates %+v", saved, estimates)
	}
}
