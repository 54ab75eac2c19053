package compress

import (
	"bytes"
	"compress/gzip"
	"slices"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"ebb/internal/testkit/records"
	_ "ebb/internal/testkit/seeded"
)

func samplesOf(record func(int) string, n int) (samples [][]byte) {
	for i := range n {
		samples = append(samples, []byte(record(i)))
	}
	return samples
}

var orderDictionary = sync.OnceValue(func() *dictionary {
	return train(samplesOf(records.Order, 100), []*dictionary{defaultDictionary()}).dictionary
})

// roundTrip also checks that decoding stays within DecodeRoom, and leaves what dst held.
func roundTrip(t interface{ Fatalf(string, ...any) }, d *dictionary, value []byte) {
	stored := newEncoder(len(value)).encode(0, d, value)
	dst := append(make([]byte, 0, 4+DecodeRoom(stored)), "kept"...)
	got := d.decode(dst, stored)
	if string(got) != "kept"+string(value) || &got[0] != &dst[0] || Length(stored) != len(value) {
		t.Fatalf("%.80q came back as %.80q, with length %d", value, got, Length(stored))
	}
}

func TestValuesComeBackWhole(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var value []byte
		for range rapid.IntRange(0, 12).Draw(t, "parts") {
			n := rapid.IntRange(0, 1<<rapid.IntRange(0, 16).Draw(t, "bits")).Draw(t, "n")
			switch rapid.IntRange(0, 3).Draw(t, "kind") {
			case 0:
				value = append(value, records.Noise(n, n)...)
			case 1:
				value = append(value, records.Order(n)...)
			case 2:
				value = append(value, strings.Repeat(records.Noise(n, 1+n%40), 1+n/40)...)
			default:
				value = append(value, value[:min(n, len(value))]...)
			}
		}
		value = value[:min(len(value), MaxLength)]
		roundTrip(t, defaultDictionary(), value)
		roundTrip(t, orderDictionary(), value)
	})
}

func FuzzRoundTrip(f *testing.F) {
	for _, seed := range []string{"", "a", records.Order(1), records.Noise(1, 99), strings.Repeat("\x00", MaxLength)} {
		f.Add([]byte(seed), []byte(records.Order(2)))
	}
	f.Fuzz(func(t *testing.T, value, text []byte) {
		value = value[:min(len(value), MaxLength)]
		roundTrip(t, orderDictionary(), value)
		saved := slices.Concat(orderDictionary().marshal()[:savedTextAt], text[:min(len(text), maxDictionaryText)])
		roundTrip(t, unmarshal(saved), value)
	})
}

func FuzzSavedDictionary(f *testing.F) {
	f.Add(orderDictionary().marshal()[:savedTextAt+200])
	f.Add(defaultDictionary().marshal())
	f.Add([]byte{savedVersion})
	f.Fuzz(func(t *testing.T, saved []byte) {
		if d := unmarshal(saved); d != nil {
			roundTrip(t, d, []byte(records.Order(1)+records.Noise(1, 300)+string(d.text[:len(d.text)/2])))
		}
	})
}

func TestTrainingTakesAnySamples(t *testing.T) {
	for _, record := range []func(int) string{
		func(int) string { return strings.Repeat("a", maxSampleLength) },
		func(i int) string { return records.Noise(i, MinLength) },
		func(i int) string { return records.Noise(i/2, maxSampleLength) },
	} {
		samples := samplesOf(record, MaxSampleBytes/maxSampleLength)
		d := train(samples, []*dictionary{defaultDictionary()}).dictionary
		roundTrip(t, d, samples[1])
		if d.bytes() > MaxDictionaryBytes {
			t.Errorf("a dictionary takes %d bytes", d.bytes())
		}
	}
	if n := newDictionary(make([]byte, maxDictionaryText)).bytes(); n > MaxDictionaryBytes {
		t.Errorf("the largest dictionary takes %d bytes", n)
	}
}

// feed compresses records as the chore does, and returns those of the second half, and their ratio.
func feed(c *Codec, record func(int) string, n int) (kept [][]byte, ratio float64) {
	original, stored := 0, 0
	for i, value := range samplesOf(record, n) {
		if c.WantsSamples() {
			c.StartSampling(32 << 10)
		}
		if c.Learning() {
			c.Sample(value)
		} else if compressed := c.Encode(value); i >= n/2 {
			c.Retain(compressed)
			kept = append(kept, bytes.Clone(compressed))
			original, stored = original+len(value), stored+len(compressed)
		}
		c.AwaitTraining()
	}
	return kept, float64(original) / float64(stored)
}

func TestCodecFollowsTheDataAndFreesItsDictionaries(t *testing.T) {
	var c Codec
	orders, orderRatio := feed(&c, records.Order, 400)
	pages, pageRatio := feed(&c, records.Page, 2000)
	if orderRatio < 4 || pageRatio < 8 || c.Dictionaries != 2 {
		t.Fatalf("ratios of %.1f and %.1f with %d dictionaries", orderRatio, pageRatio, c.Dictionaries)
	}
	var restarted Codec
	for _, saved := range append(c.SavedDictionaries(), c.SavedDictionaries()...) {
		restarted.LoadDictionary(saved)
	}
	got := restarted.Encode([]byte(records.Order(399)))
	if !bytes.Equal(got, orders[199]) || restarted.Dictionaries != 2 {
		t.Errorf("after a restart there are %d dictionaries, and a value takes %d bytes", restarted.Dictionaries, len(got))
	}
	release := func(values [][]byte) {
		for _, stored := range values {
			c.Release(stored)
		}
		for range unusedRounds + 1 {
			c.Maintain()
		}
	}
	release(pages)
	if got := string(c.Decode(nil, orders[0])); got != records.Order(200) || c.Dictionaries != 1 {
		t.Errorf("with %d dictionaries the first order reads %q", c.Dictionaries, got)
	}
	release(orders)
	c.Stop()
	if c.Stats != (Stats{}) || c.Bytes() != 0 {
		t.Errorf("left over: %+v in %d bytes", c.Stats, c.Bytes())
	}
}

func TestRandomDataIsRecognised(t *testing.T) {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, _ = w.Write(bytes.Join(samplesOf(records.Order, 5), nil))
	_ = w.Close()
	for value, want := range map[string]bool{
		records.Noise(1, 64): true, records.Noise(2, 5000): true, zipped.String(): true,
		records.Order(1): false, records.Page(1): false, strings.Repeat("Съешь же ещё этих мягких булок. ", 9): false,
	} {
		if LooksRandom([]byte(value)) != want {
			t.Errorf("LooksRandom(%.40q) is not %v", value, want)
		}
	}
}

func TestCacheReturnsOnlyWhatItWasGiven(t *testing.T) {
	hits := 0
	rapid.Check(t, func(t *rapid.T) {
		var c Cache
		values := map[uint32]string{}
		read := func(t *rapid.T) {
			id := rapid.Uint32Range(1, 6).Draw(t, "id")
			if values[id] == "" {
				n := rapid.IntRange(1, MaxLength).Draw(t, "length")
				values[id] = strings.Repeat(records.Noise(n, 16), n/16+1)[:n]
			}
			switch got := c.Get(id); {
			case got == nil:
				c.Offer(id, []byte(values[id]))
			case string(got) != values[id]:
				t.Fatalf("value %d is wrong", id)
			default:
				hits++
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"a read": read, "another read": read, "read": read,
			"replace": func(t *rapid.T) {
				id := rapid.Uint32Range(1, 6).Draw(t, "id")
				c.Forget(id)
				delete(values, id)
			},
			"resize": func(t *rapid.T) {
				if want := rapid.IntRange(0, 3).Draw(t, "segments"); want > c.Segments() {
					c.Grow(make([]byte, SegmentBytes))
				} else if want < c.Segments() {
					c.Shrink()
				}
			},
		})
	})
	if hits == 0 {
		t.Error("no read was ever a hit")
	}
}
