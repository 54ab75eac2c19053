package compress

import (
	"runtime/debug"
	"slices"

	"ebb/internal/host/maxprocs"
)

const (
	// MaxSampleBytes is as much as is worth training on: twice as much gains 2%.
	MaxSampleBytes = 256 << 10
	// Of each value, only the start is sampled.
	maxSampleLength = 4 << 10
	minSamples      = 8

	// A new dictionary has to save this share of what the others leave.
	minGainShare = 20
	// The gap between two trainings is in bytes encoded. It grows while they bring nothing.
	minGap = 1 << 20
	maxGap = 256 << 20
	// The data has changed its nature when a window of values takes this much more than expected.
	driftFactor = 1.2
	windowBytes = 128 << 10
)

// A learner decides when to train, gathers the samples, and runs the training on a goroutine of its own.
type learner struct {
	sampleLimit int // 0 unless it is sampling or training
	samples     [][]byte
	sampled     int
	training    chan trained

	tried  bool // a dictionary for the data as it now is
	failed bool // the last training brought nothing

	gap, untilSampling int
	window             struct{ original, stored, expected float64 }
}

// trainingBytes returns the most memory that a training takes: the samples, two counts of grams, the queue of segments,
// an encoder and the new dictionary.
func trainingBytes(sampleLimit int) int64 {
	if sampleLimit == 0 {
		return 0
	}
	return int64(4*sampleLimit+3*codeBytes) + encoderBytes(min(maxSampleLength, sampleLimit/minSamples))
}

// WantsSamples reports whether it is time for [Codec.StartSampling].
func (c *Codec) WantsSamples() bool { return c.sampleLimit == 0 && c.untilSampling <= 0 }

// NeedsDictionary is WantsSamples, but only if no dictionary suits the data.
func (c *Codec) NeedsDictionary() bool { return c.WantsSamples() && !c.tried }

// SamplingGrowth returns what StartSampling adds to Bytes.
func SamplingGrowth(limit int) int64 { return trainingBytes(limit) }

// StartSampling has the codec copy the next values that it sees, up to limit bytes, and then train on them.
func (c *Codec) StartSampling(limit int) { c.sampleLimit = max(limit, minSamples*MinLength) }

// Learning reports whether a dictionary is on its way that is worth waiting for. Until it comes, values should be
// passed to [Codec.Sample] and not encoded.
func (c *Codec) Learning() bool { return !c.tried && c.sampleLimit > 0 }

// Awaited is Learning once the samples are complete. There is then nothing to do but wait.
func (c *Codec) Awaited() bool { return !c.tried && c.training != nil }

// Sample shows the codec a value.
func (c *Codec) Sample(value []byte) {
	if c.sampleLimit == 0 || c.training != nil || len(value) < MinLength {
		return
	}
	value = value[:min(len(value), maxSampleLength, c.sampleLimit/minSamples)]
	if c.sampled+len(value) > c.sampleLimit {
		c.EndSampling()
		return
	}
	c.samples = append(c.samples, slices.Clone(value))
	c.sampled += len(value)
}

// EndSampling trains on the samples that there are, because no others are to be had.
func (c *Codec) EndSampling() {
	if c.sampleLimit == 0 || c.training != nil {
		return
	}
	samples := c.samples
	c.samples, c.sampled = nil, 0
	if len(samples) < minSamples {
		// Values that came too late for this get their chance soon.
		c.sampleLimit, c.tried, c.untilSampling = 0, len(samples) > 0, c.sampleLimit/minSamples
		return
	}
	rivals, done := append(slices.Clone(c.active), defaultDictionary()), make(chan trained, 1)
	c.training = done
	release := c.ReleasesMemory
	// On one processor it would get a step only now and then, when the event loop is not waiting in the kernel.
	maxprocs.Go(func() {
		t := train(samples, rivals)
		if release {
			clear(samples)
			debug.FreeOSMemory()
		}
		done <- t
	})
}

// AwaitTraining waits for a training that is under way.
func (c *Codec) AwaitTraining() {
	if c.training != nil {
		c.adopt(<-c.training)
	}
}

func (c *Codec) collectTraining() {
	select {
	case t := <-c.training:
		c.adopt(t)
	default:
		if c.training != nil {
			maxprocs.Widen()
		}
	}
}

func (c *Codec) adopt(t trained) {
	better := t.before-t.after > t.before/minGainShare
	gap := minGap
	if better {
		t.dictionary.expected = uint16(fullSize * t.after / t.original)
		c.add(t.dictionary)
	} else {
		gap = min(max(4*c.gap, minGap), maxGap)
	}
	c.learner = learner{tried: true, failed: !better, gap: gap, untilSampling: gap}
}

// observe follows how well values compress, against the ratio that their dictionary was known to reach, if any.
func (c *Codec) observe(value []byte, stored int, ratio float64) {
	c.Sample(value)
	c.untilSampling -= len(value)
	w := &c.window
	w.original += float64(len(value))
	w.stored += float64(stored)
	if ratio == 0 {
		w.expected += float64(stored)
	} else {
		w.expected += ratio * float64(len(value))
	}
	if w.original < windowBytes {
		return
	}
	// A training that has just failed to close the difference is not repeated until it has closed by itself.
	if drifted := w.stored > driftFactor*w.expected; !drifted {
		c.failed = false
	} else if !c.failed && c.sampleLimit == 0 {
		c.tried, c.untilSampling = false, 0
	}
	w.original, w.stored, w.expected = 0, 0, 0
}
