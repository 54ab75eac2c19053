package advisor

import (
	"fmt"
	"math"
	"strings"
)

const (
	minSampledReads = 2000
	// A change is worth advising if it moves the hit ratio by this many points.
	minGain     = 1.0
	currentSize = 2 // the index of 1 in Factors
	chartWidth  = 50
)

// Advice is what the advisor has found so far.
type Advice struct {
	// Ready says that enough was seen for the figures to mean something.
	Ready bool
	// HitRatios are in percent, by Policies and Factors. Actual is the real cache's, over the same reads.
	HitRatios [len(Policies)][len(Factors)]float64
	Actual    float64

	Reads, SampledReads, NeededReads int64 // NeededReads of the sampled ones make it ready
	OneIn                            int64 // one key in this many is sampled
	Backlog                          int

	// The present size: the limits, or without any the bytes in use.
	Bytes, Keys int64
	Limited     bool
}

// Advise returns the predictions from the events replayed so far.
func (a *Advisor) Advise() Advice {
	advice := Advice{
		NeededReads: max(minSampledReads, 4*a.summarized.Keys>>a.shift), OneIn: 1 << a.shift, Backlog: a.Backlog(),
		Bytes: a.options.MaxBytes, Keys: a.options.MaxKeys, Limited: a.options.MaxBytes > 0 || a.options.MaxKeys > 0,
	}
	if !advice.Limited {
		advice.Bytes = a.summarized.Bytes
	}
	s := a.simulation
	if s == nil || s.reads == 0 {
		return advice
	}
	advice.Reads, advice.SampledReads = int64(s.reads), int64(s.sampledReads)
	// With much left to replay, the figures are those of the traffic's beginning.
	caughtUp := int64(advice.Backlog) <= advice.SampledReads/8 || s.reads > windowReads/2
	advice.Ready = advice.SampledReads >= advice.NeededReads && caughtUp
	advice.Actual = 100 * (1 - s.misses/s.reads)
	for i := range s.caches {
		predicted := advice.Actual - 100*s.caches[i].extraMisses/s.reads
		advice.HitRatios[i/len(Factors)][i%len(Factors)] = min(max(predicted, 0), 100)
	}
	return advice
}

// Field returns the name and the value of the INFO field of one of the Policies.
func (a *Advice) Field(policy int) (name, value string) {
	parts := make([]string, len(Factors))
	for i, factor := range Factors {
		parts[i] = fmt.Sprintf("%vx=%.2f", factor, a.HitRatios[policy][i])
	}
	return "advisor_" + strings.ReplaceAll(Policies[policy], "-", "_"), strings.Join(parts, ",")
}

// Report returns a table, a chart and a recommendation of advice, for a server that runs the named policy.
func (a *Advice) Report(running string) string {
	var b strings.Builder
	if !a.Ready {
		if a.SampledReads >= a.NeededReads {
			return fmt.Sprintf("The advisor has seen too little: %d sampled events are still to be replayed. "+
				"Ask again shortly.\n", a.Backlog)
		}
		return fmt.Sprintf("The advisor has seen too little: %d of the %d sampled reads that it needs, "+
			"at 1 key in %d. Ask again after more traffic.\n", a.SampledReads, a.NeededReads, a.OneIn)
	}
	fmt.Fprintf(&b, "Predicted hit ratio (%%), from the last %d reads, sampling 1 key in %d.\n", a.Reads, a.OneIn)
	fmt.Fprintf(&b, "The same reads hit %.2f%% here, under %s.\n\n%-28s", a.Actual, running, "size")
	for _, name := range Policies {
		fmt.Fprintf(&b, "%13s", name)
	}
	for f, factor := range Factors {
		fmt.Fprintf(&b, "\n%5s  %-21s", fmt.Sprint(factor, "x"), a.size(f))
		for p := range Policies {
			fmt.Fprintf(&b, "%13.2f", a.HitRatios[p][f])
		}
	}
	best := a.bestPolicy()
	fmt.Fprintf(&b, "\n\n%s\n", Policies[best])
	for f, factor := range Factors {
		ratio := a.HitRatios[best][f]
		bar := strings.Repeat("#", int(math.Round(ratio/100*chartWidth)))
		fmt.Fprintf(&b, "%5s |%-*s| %6.2f\n", fmt.Sprint(factor, "x"), chartWidth, bar, ratio)
	}
	fmt.Fprintf(&b, "\n%s\n", a.recommendation(running))
	return b.String()
}

func (a *Advice) size(factor int) string {
	var parts []string
	if bytes := float64(a.Bytes) * Factors[factor]; bytes > 0 || a.Keys == 0 {
		unit := 0
		for ; bytes >= 1024 && unit < 4; unit++ {
			bytes /= 1024
		}
		parts = append(parts, fmt.Sprintf("%.4g %s", bytes, [...]string{"B", "KiB", "MiB", "GiB", "TiB"}[unit]))
	}
	if a.Keys > 0 {
		parts = append(parts, fmt.Sprintf("%.0f keys", float64(a.Keys)*Factors[factor]))
	}
	return strings.Join(parts, ", ")
}

// bestPolicy returns the best at the present size or, among those as good there, at the smaller ones.
func (a *Advice) bestPolicy() (best int) {
	score := func(p int) float64 {
		return a.HitRatios[p][currentSize] + (a.HitRatios[p][0]+a.HitRatios[p][1])/100
	}
	for p := range Policies {
		if score(p) > score(best) {
			best = p
		}
	}
	return best
}

// recommendation suggests the first of these that pays: another policy, a smaller cache, a larger one.
func (a *Advice) recommendation(running string) string {
	best := a.bestPolicy()
	name, ratios := Policies[best], a.HitRatios[best]
	if gain := ratios[currentSize] - a.Actual; gain >= minGain && name != running {
		return fmt.Sprintf("Set maxmemory-policy to %s: it would gain %.1f points at the present size, "+
			"and %.1f at twice that.", name, gain, ratios[currentSize+1]-a.Actual)
	}
	for f := range currentSize {
		if ratios[f] > a.Actual-minGain {
			return fmt.Sprintf("The cache could be smaller: %s under %s would hit %.1f%%, against %.1f%% now.",
				a.size(f), name, ratios[f], a.Actual)
		}
	}
	for f := currentSize + 1; f < len(Factors); f++ {
		if gain := ratios[f] - a.Actual; gain >= minGain {
			return fmt.Sprintf("A larger cache would help: %s under %s would gain %.1f points.",
				a.size(f), name, gain)
		}
	}
	return fmt.Sprintf("Keep the size: half of it would lose %.1f points, "+
		"and four times as much would gain less than one.", a.Actual-ratios[currentSize-1])
}
