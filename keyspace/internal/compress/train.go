package compress

import (
	"cmp"
	"runtime"
	"slices"
)

const (
	// A dictionary's text is made of segments of the samples, chosen for the grams, or short substrings, in them.
	segmentLength = 128
	gramLength    = 6
	// The text is at most this share of the samples. More would mostly be what only one sample has.
	textShare = 6
	// One sample in testShare is kept from the text. It shows how values that the dictionary has not seen behave.
	testShare = 4
)

// A trained dictionary comes with what the test samples take: as they are, with the dictionaries that there were,
// and with this one too.
type trained struct {
	dictionary              *dictionary
	original, before, after int
}

// train builds a dictionary from samples. It takes tens of milliseconds, and yields the processor as it goes, since
// the server may have only one.
func train(samples [][]byte, rivals []*dictionary) trained {
	var training, test [][]byte
	for i, sample := range samples {
		if i%testShare == 0 {
			test = append(test, sample)
		} else {
			training = append(training, sample)
		}
	}
	t := trained{dictionary: newDictionary(selectText(training))}
	e := new(encoder)
	t.dictionary.fitCodes(e, test)
	for _, sample := range test {
		before := min(len(e.encode(0, rivals[bestFor(sample, rivals)], sample)), len(sample))
		t.original += len(sample)
		t.before += before
		t.after += min(len(e.encode(0, t.dictionary, sample)), before)
		runtime.Gosched()
	}
	return t
}

func (d *dictionary) fitCodes(e *encoder, samples [][]byte) {
	var literals, lengths, sources histogram
	for _, sample := range samples {
		e.parse(d, sample)
		for _, literal := range e.literals {
			literals[literal]++
		}
		for _, s := range e.sequences {
			lengths[s.lengthsSymbol()]++
			sources[sourceSymbol(s.source)]++
		}
		runtime.Gosched()
	}
	d.literals.fit(&literals)
	d.lengths.fit(&lengths)
	d.sources.fit(&sources)
}

// gramScores holds, by the hash of a gram, how many samples after the first contain it.
type gramScores []uint16

func (s gramScores) gramAt(text []byte, at int) uint64 {
	return load64(text, at) << (64 - 8*gramLength) * 0x9e3779b185ebca87 >> 32 * uint64(len(s)) >> 32
}

func scoreGrams(samples [][]byte, totalBytes int) gramScores {
	scores, lastSample := make(gramScores, totalBytes/2+1), make([]uint16, totalBytes/2+1)
	for i, sample := range samples {
		number := uint16(i + 1)
		for at := range len(sample) - 7 {
			gram := scores.gramAt(sample, at)
			if last := lastSample[gram]; last != 0 && last != number {
				scores[gram]++
			}
			lastSample[gram] = number
		}
		runtime.Gosched()
	}
	return scores
}

type segment struct {
	text  []byte
	score int
}

// selectText picks the segments that cover the most common grams, best first. A gram counts only until a chosen
// segment has it (Liao et al., "Effective Construction of Relative Lempel-Ziv Dictionaries", WWW 2016).
func selectText(samples [][]byte) []byte {
	total := 0
	for _, sample := range samples {
		total += len(sample)
	}
	scores := scoreGrams(samples, total)
	// The queue is by rising score, which may be out of date.
	queue := make([]segment, 0, total/(segmentLength/2)+len(samples))
	for _, sample := range samples {
		for at := 0; at+8 <= len(sample); at += segmentLength / 2 {
			text := sample[at:min(at+segmentLength, len(sample))]
			queue = append(queue, segment{text, scores.sum(text)})
		}
		runtime.Gosched()
	}
	byScore := func(a, b segment) int { return cmp.Compare(a.score, b.score) }
	slices.SortFunc(queue, byScore)

	var text []byte
	for limit := min(total/textShare, maxDictionaryText); len(queue) > 0 && len(text)+segmentLength <= limit; {
		best := queue[len(queue)-1]
		queue = queue[:len(queue)-1]
		best.score = scores.sum(best.text)
		// Scores only fall, so a segment that still leads the old scores of the others is the best.
		if place, _ := slices.BinarySearchFunc(queue, segment{score: best.score + 1}, byScore); place < len(queue) {
			queue = slices.Insert(queue, place, best)
		} else if best.score > 0 {
			text = append(text, scores.take(best.text)...)
		}
		runtime.Gosched()
	}
	return text
}

func (s gramScores) sum(text []byte) (sum int) {
	for at := range len(text) - 7 {
		sum += int(s[s.gramAt(text, at)])
	}
	return sum
}

// take returns a segment without the ends that add nothing, and clears the scores of its grams.
func (s gramScores) take(text []byte) []byte {
	for s[s.gramAt(text, 0)] == 0 {
		text = text[1:]
	}
	for s[s.gramAt(text, len(text)-8)] == 0 {
		text = text[:len(text)-1]
	}
	for at := range len(text) - 7 {
		s[s.gramAt(text, at)] = 0
	}
	return text
}

// EstimateLengths returns the compressed length of each sample, under a dictionary that was trained on the other half.
// It takes as long as two trainings.
func EstimateLengths(samples [][]byte) []int {
	lengths, e := make([]int, len(samples)), new(encoder)
	for half := range 2 {
		var others [][]byte
		for i := 1 - half; i < len(samples); i += 2 {
			others = append(others, samples[i][:min(len(samples[i]), maxSampleLength)])
		}
		d := defaultDictionary()
		if len(others) >= minSamples {
			d = train(others, []*dictionary{d}).dictionary
		}
		for i := half; i < len(samples); i += 2 {
			lengths[i] = len(e.encode(0, d, samples[i]))
			runtime.Gosched()
		}
	}
	return lengths
}
