package compress

import (
	"math/bits"
	"slices"
)

const (
	// Values are encoded with the best of so many dictionaries. Older ones only decode.
	maxActive = 8
	// A dictionary that no value has used for so many calls of Maintain is freed.
	unusedRounds = 20
)

// Stats describes the compressed values that exist.
type Stats struct {
	Values        int64
	OriginalBytes int64
	StoredBytes   int64
	Dictionaries  int
}

// A Codec holds the dictionaries of one server, and learns new ones. It is for one goroutine, and its zero value
// is ready.
type Codec struct {
	Stats
	// ReleasesMemory has each training end by returning its memory to the system. That takes a garbage collection.
	ReleasesMemory bool

	// A value names its dictionary by its number. Number 0 is the default dictionary.
	numbered        [256]numbered
	dictionaryBytes int64
	// The dictionaries that encode, oldest first, and their numbers.
	active  []*dictionary
	numbers []uint8

	encoder *encoder
	learner
}

type numbered struct {
	*dictionary
	values int64
	unused int // rounds
}

// Bytes returns the memory that the codec takes, or has set aside for training.
func (c *Codec) Bytes() int64 {
	n := c.dictionaryBytes + trainingBytes(c.sampleLimit)
	if c.encoder != nil {
		n += encoderBytes(c.encoder.longest)
	}
	return n
}

// EncodeGrowth returns the most that encoding a value of n bytes adds to Bytes.
func (c *Codec) EncodeGrowth(n int) int64 {
	if c.encoder != nil && n <= c.encoder.longest {
		return 0
	}
	return encoderBytes(n)
}

// LooksRandom reports whether a value seems to be random, encrypted or compressed already: a few of its bytes,
// from all over, are nearly all different.
func LooksRandom(value []byte) bool {
	const probes = 128
	if len(value) < MinLength {
		return false
	}
	var seen [4]uint64
	n := min(len(value), probes)
	// An odd step does not fall in with the fields of an array of numbers.
	for i, step := 0, (len(value)/n-1)|1; i < n; i++ {
		b := value[i*step]
		seen[b/64] |= 1 << (b % 64)
	}
	// Random bytes give about 0.8 n, and text less than 0.5 n. Only short text in many letters comes close, and
	// that stays in the lower half.
	high := bits.OnesCount64(seen[2]) + bits.OnesCount64(seen[3])
	return high > n/5 && bits.OnesCount64(seen[0])+bits.OnesCount64(seen[1])+high > n*2/3
}

// Encode returns the compressed form of a value of at most MaxLength bytes, which may be the longer of the two. It is
// good until the next call. If the caller keeps it, it calls [Codec.Retain] at once.
func (c *Codec) Encode(value []byte) []byte {
	if c.encoder == nil || len(value) > c.encoder.longest {
		c.encoder = newEncoder(len(value))
	}
	number := uint8(0)
	if len(c.active) > 0 {
		number = c.numbers[bestFor(value, c.active)]
	}
	d := c.dictionary(number)
	compressed := c.encoder.encode(number, d, value)
	c.observe(value, len(compressed), float64(d.expected)/fullSize)
	return compressed
}

func (c *Codec) dictionary(number uint8) *dictionary {
	if number == 0 {
		return defaultDictionary()
	}
	return c.numbered[number].dictionary
}

// Retain counts a compressed value, and keeps its dictionary until the value is released.
func (c *Codec) Retain(compressed []byte) { c.count(compressed, 1) }

// Release undoes Retain.
func (c *Codec) Release(compressed []byte) { c.count(compressed, -1) }

func (c *Codec) count(compressed []byte, n int64) {
	c.numbered[compressed[0]].values += n
	c.Values += n
	c.OriginalBytes += n * int64(Length(compressed))
	c.StoredBytes += n * int64(len(compressed))
}

// DecodeRoom returns the spare capacity with which Decode allocates nothing.
func DecodeRoom(compressed []byte) int { return Length(compressed) + len(compressed) + 2*copyStep + 8 }

// Decode appends the original of a retained value to dst. It may overwrite [DecodeRoom] bytes after dst's end.
func (c *Codec) Decode(dst, compressed []byte) []byte {
	return c.dictionary(compressed[0]).decode(dst, compressed)
}

// add makes a dictionary active, if there is a number for it.
func (c *Codec) add(d *dictionary) {
	number := 1 + slices.IndexFunc(c.numbered[1:], func(n numbered) bool { return n.dictionary == nil })
	if number == 0 {
		return
	}
	if len(c.active) == maxActive {
		c.deactivate(slices.MinFunc(c.numbers, func(a, b uint8) int {
			return int(c.numbered[a].values - c.numbered[b].values)
		}))
	}
	c.numbered[number] = numbered{dictionary: d}
	c.active, c.numbers = append(c.active, d), append(c.numbers, uint8(number))
	c.dictionaryBytes += d.bytes()
	c.Dictionaries++
}

func (c *Codec) deactivate(number uint8) {
	if i := slices.Index(c.numbers, number); i >= 0 {
		c.active, c.numbers = slices.Delete(c.active, i, i+1), slices.Delete(c.numbers, i, i+1)
	}
}

// Maintain takes over what training has finished, and frees unused dictionaries. Call it about every 100 ms.
func (c *Codec) Maintain() {
	c.collectTraining()
	for number := 1; number < len(c.numbered) && c.Dictionaries > 0; number++ {
		n := &c.numbered[number]
		switch {
		case n.dictionary == nil:
		case n.values > 0:
			n.unused = 0
		case n.unused < unusedRounds:
			n.unused++
		default:
			c.deactivate(uint8(number))
			c.dictionaryBytes -= n.bytes()
			c.Dictionaries--
			*n = numbered{}
			if len(c.active) == 0 && c.sampleLimit == 0 {
				c.learner = learner{}
			}
		}
	}
}

// Rest frees the encoder's buffers.
func (c *Codec) Rest() { c.encoder = nil }

// Stop frees all that only encoding needs. A training that is under way runs to its end, so call it again later.
func (c *Codec) Stop() {
	c.Rest()
	if c.training == nil {
		c.learner = learner{}
	}
}

// SavedDictionaries returns the dictionaries that encode, for a snapshot.
func (c *Codec) SavedDictionaries() (saved [][]byte) {
	for _, d := range c.active {
		saved = append(saved, d.marshal())
	}
	return saved
}

// LoadDictionary adds one of SavedDictionaries, unless it is damaged or of another version.
func (c *Codec) LoadDictionary(saved []byte) {
	d := unmarshal(saved)
	if d == nil {
		return
	}
	known := func(other *dictionary) bool { return string(other.marshal()) == string(saved) }
	if !slices.ContainsFunc(c.active, known) {
		c.add(d)
	}
	c.tried, c.untilSampling, c.gap = true, maxGap, maxGap
}
