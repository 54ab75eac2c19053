package trace

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
)

const zipfExponent = 0.9

// ZipfRanks returns seeded requests for the keys from 0 on, whose popularity follows Zipf's law.
func ZipfRanks(keys, requests int) []int {
	popular, random, ranks := newZipf(keys, zipfExponent), rand.New(rand.NewPCG(1, 1)), make([]int, requests)
	for i := range ranks {
		ranks[i] = popular.draw(random)
	}
	return ranks
}

// Generate returns three seeded workloads of the given length, each over a tenth as many popular keys:
//
//	zipf      popularity follows Zipf's law with exponent 0.9
//	scan      the same, but every fifth stretch of requests is a scan of keys that are never asked for again
//	shifting  the same as zipf, but five times over the popular keys give way to new ones
func Generate(requests int) []*Trace {
	keys := max(1, requests/10)
	popular := newZipf(keys, zipfExponent)
	stretch := max(1, requests/50)
	return []*Trace{
		generate("zipf", requests, func(_ int, r *rand.Rand) int { return popular.draw(r) }),
		generate("scan", requests, func(i int, r *rand.Rand) int {
			if i/stretch%5 == 4 {
				return keys + i
			}
			return popular.draw(r)
		}),
		generate("shifting", requests, func(i int, r *rand.Rand) int { return i*5/requests*keys + popular.draw(r) }),
	}
}

func generate(name string, requests int, key func(i int, r *rand.Rand) int) *Trace {
	b, random := newBuilder(name), rand.New(rand.NewPCG(1, 1))
	for i := range requests {
		b.request(strconv.Itoa(key(i, random)))
	}
	return b.finish()
}

// A zipf holds cumulative weights by rank. The standard library's generator refuses exponents up to 1,
// which is where caches' workloads lie.
type zipf []float64

func newZipf(keys int, exponent float64) zipf {
	z, sum := make(zipf, keys), 0.0
	for rank := range z {
		sum += math.Pow(float64(rank+1), -exponent)
		z[rank] = sum
	}
	return z
}

func (z zipf) draw(r *rand.Rand) int {
	rank, _ := slices.BinarySearch(z, r.Float64()*z[len(z)-1])
	return rank
}
