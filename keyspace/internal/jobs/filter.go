package jobs

import "hash/maphash"

// A keyFilter stands for the keys of a wide command, and by chance for about one in sixteen others.
type keyFilter struct {
	seed  maphash.Seed
	words []uint64
}

func newKeyFilter(keys int) *keyFilter {
	const keysPerWord = 4
	return &keyFilter{seed: maphash.MakeSeed(), words: make([]uint64, 1+keys/keysPerWord)}
}

func (f *keyFilter) place(key []byte) (word *uint64, bit uint64) {
	hash := maphash.Bytes(f.seed, key)
	return &f.words[hash>>6%uint64(len(f.words))], 1 << (hash & 63)
}

func (f *keyFilter) add(key []byte) {
	word, bit := f.place(key)
	*word |= bit
}

// mayHave is true for any key if f is nil.
func (f *keyFilter) mayHave(key []byte) bool {
	if f == nil {
		return true
	}
	word, bit := f.place(key)
	return *word&bit != 0
}

// narrowClaim begins a wide job, which holds the whole database until its keys are in a filter.
func (j *Job) narrowClaim() {
	const keysPerCheck = 1024
	where := j.Command.Keys[0]
	if where.Counted {
		where.Begin++
	}
	filter := newKeyFilter(len(j.Args) / where.Step)
	for i, n := where.Begin, 1; i < len(j.Args); i, n = i+where.Step, n+1 {
		filter.add(j.Args[i])
		if n%keysPerCheck == 0 {
			j.pauseIfDue()
		}
	}
	j.claims.list[0].filter = filter
	j.set.resumeParked()
}
