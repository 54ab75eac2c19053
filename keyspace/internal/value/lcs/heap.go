package lcs

// A heapWorkspace is on the Go heap, and never pauses.
type heapWorkspace struct {
	a, b    []byte
	scratch []uint64
}

func (w *heapWorkspace) Strings() (a, b []byte) { return w.a, w.b }
func (w *heapWorkspace) Scratch() []uint64      { return w.scratch }
func (w *heapWorkspace) Pause() error           { return nil }

// Length is FindLength on the Go heap.
func Length(a, b []byte) int {
	length, _ := FindLength(&heapWorkspace{a, b, make([]uint64, ScratchWords(a, b, false))})
	return length
}

// Matches is FindMatches on the Go heap.
func Matches(a, b []byte) (matches []Match, length int) {
	matches, length, _ = FindMatches(&heapWorkspace{a, b, make([]uint64, ScratchWords(a, b, true))})
	return matches, length
}
