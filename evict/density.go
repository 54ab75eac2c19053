package evict

import "math/bits"

const (
	// Ages fall into bins, four to each doubling.
	binsPerOctave = 4
	ageBins       = 17 * binsPerOctave
	maxAge        = 1<<18 - 1

	// Every bin starts as if it had seen half a key with some chance of reuse. The optimism makes the policy hold on to
	// keys of an age that it knows little about, and so learn about it.
	priorKeys   = 0.5
	newHazard   = 0.2 // for keys that have had no hit
	priorHazard = 0.4
	// A class starts with more faith that its keys will be reused around the age at which they last were, and with
	// little that it will be sooner. That finds a loop within its second round.
	repeatBinsBefore = 3
	repeatBinsAfter  = 6
	repeatKeys       = 3
	repeatHazard     = 0.9
	earlyHazard      = 0.02

	// What remains of the outcomes, and of the census, after each estimate.
	outcomeDecay = 0.985
	censusDecay  = 0.7
)

func binOf(age uint32) int {
	if age < binsPerOctave {
		return int(age)
	}
	shift := bits.Len32(age) - 3
	return shift*binsPerOctave + int(age>>shift)
}

func binWidth(bin int) float32 { return float32(uint32(1) << max(bin/binsPerOctave-1, 0)) }

// A class gathers what became of keys with a like past, by their age since the last access.
type class struct {
	reused  [ageBins]float32 // accessed again at this age
	lost    [ageBins]float32 // reached this age and went out of sight, which says nothing about later ages
	waiting [ageBins]float32 // at this age now, by a running census; without them only quick reuses would show
	// The most hits a tick that keeping a key of this age can be expected to bring, over any horizon.
	density [ageBins]float32
	settled bool // nothing is recorded, and density holds the prior
}

// prior returns what a bin of the class with this number is taken to have seen before any traffic.
func prior(number, bin int) (hazard, keys float32) {
	if number == 0 {
		return newHazard, priorKeys
	}
	switch off := bin - (number-1)%distances*binsPerOctave; {
	case off < -repeatBinsBefore:
		return earlyHazard, priorKeys
	case off <= repeatBinsAfter:
		return repeatHazard, repeatKeys
	}
	return priorHazard, priorKeys
}

func (c *class) record(counts *[ageBins]float32, age uint32, keys float32) {
	counts[binOf(age)] += keys
	c.settled = false
}

// An ageRange holds what a key that enters a range of ages can expect there.
type ageRange struct{ hits, ticks, survival float32 }

// estimate recomputes the densities from the chance of reuse in each bin (a life table), and ages the counts.
// The best horizon from a bin takes in the stretches after it for as long as they are denser, so one pass from
// the oldest bin, with a stack of stretches, finds them all.
func (c *class) estimate(number int) {
	if c.settled {
		return
	}
	var stack [ageBins]ageRange
	depth, reached := 0, float32(0)
	for bin := ageBins - 1; bin >= 0; bin-- {
		unseen := c.lost[bin] + c.waiting[bin]
		reached += c.reused[bin] + unseen
		hazard, keys := prior(number, bin)
		hazard = (c.reused[bin] + hazard*keys) / (reached - unseen/2 + keys)
		s := ageRange{hazard, binWidth(bin) * (1 - hazard/2), 1 - hazard}
		for ; depth > 0 && stack[depth-1].hits*s.ticks >= s.hits*stack[depth-1].ticks; depth-- {
			next := stack[depth-1]
			s.hits += s.survival * next.hits
			s.ticks += s.survival * next.ticks
			s.survival = decay(s.survival, next.survival)
		}
		stack[depth] = s
		depth++
		c.density[bin] = s.hits / s.ticks
		c.reused[bin], c.lost[bin] = decay(c.reused[bin], outcomeDecay), decay(c.lost[bin], outcomeDecay)
		c.waiting[bin] = decay(c.waiting[bin], censusDecay)
	}
	c.settled = reached == 0
}

// decay multiplies, but goes to zero before the slow, subnormal floats.
func decay(x, factor float32) float32 {
	if x < 1e-9 {
		return 0
	}
	return x * factor
}
