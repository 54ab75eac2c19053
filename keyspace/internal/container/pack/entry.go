package pack

import "ebb/keyspace/internal/store"

// Of returns the packed value of an entry. A nil entry stands for a missing key, whose value is empty.
func Of(e *store.Entry) []byte {
	if e == nil {
		return nil
	}
	return e.Bytes()
}

// Growth returns what an entry, or a missing key, gains if its packed value becomes n bytes long.
func Growth(e *store.Entry, n int) int {
	if e == nil {
		return n
	}
	return e.Growth(n)
}

// SpineGrowth returns the most that an entry, or a missing key, gains with a spine that holds nothing.
func SpineGrowth(e *store.Entry) int {
	const spineNumberBytes = 4
	return Growth(e, spineNumberBytes) + store.SpineBytes
}
