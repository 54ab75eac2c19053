package json

import "encoding/binary"

// A Merge adds to a Change the edits that apply one merge patch (RFC 7396) to values of a document.
type Merge struct {
	change *Change
	patch  Value
	// reached holds the locations that the patch has been to from a target above them.
	reached map[string]bool
}

// NewMerge returns a Merge of the flat patch into so many targets.
func NewMerge(c *Change, patch Value, targets int) (*Merge, error) {
	if targets > MaxBytes/len(patch.cell) {
		return nil, errTooLarge
	}
	m := &Merge{change: c, patch: patch}
	if targets > 1 {
		m.reached = map[string]bool{}
	}
	return m, nil
}

func (at Location) key() string {
	var key []byte
	for _, step := range at {
		key = binary.AppendUvarint(key, uint64(step))
	}
	return string(key)
}

// Into patches the target at a location. Targets must come before those within them: one that the patch has
// already reached is not patched again.
func (m *Merge) Into(at Location, target Value) {
	if m.reached == nil || !m.reached[at.key()] {
		m.merge(at, target, m.patch)
	}
}

func (m *Merge) merge(at Location, target, patch Value) {
	const reachedBytes = 64
	if target.Kind() != Object || patch.Kind() != Object {
		m.change.Replace(at, WithoutNulls(patch))
		return
	}
	pacer := m.change.Pacer
	added := begin(nil)
	patch.Each(func(it Item) bool {
		old, step, found := target.Member(it.Name().Bytes())
		if found && m.reached != nil && pacer.Charge(reachedBytes) == nil {
			m.reached[at.then(step).key()] = true
		}
		switch {
		case found && it.Kind() == Null:
			m.change.Remove(at.then(step))
		case found:
			m.merge(at.then(step), old, it.Value)
		case it.Kind() != Null:
			var err error
			added, err = Grow(pacer, added, len(it.key)+len(it.cell))
			if err == nil {
				added = appendWithoutNulls(append(added, it.key...), it.Value)
			}
		}
		return pacer.Err() == nil
	})
	if len(added) > wideHeader {
		m.change.addMembers(at, pacer.value(finish(added, 0, Object)))
	}
}

// WithoutNulls returns what a flat patch makes of a value that is not an object. The result is of no use if the
// patch's Pacer has an error afterwards.
func WithoutNulls(patch Value) Value {
	if patch.Kind() != Object {
		return patch
	}
	cell, err := Grow(patch.pacer, []byte(nil), len(patch.cell)+wideHeader)
	if err != nil {
		return patch
	}
	return patch.pacer.value(appendWithoutNulls(cell, patch))
}

func appendWithoutNulls(dst []byte, patch Value) []byte {
	if patch.Kind() != Object {
		return patch.pacer.append(dst, patch.cell)
	}
	start := len(dst)
	dst = begin(dst)
	patch.Each(func(it Item) bool {
		if it.Kind() != Null {
			dst = appendWithoutNulls(append(dst, it.key...), it.Value)
		}
		return true
	})
	return finish(dst, start, Object)
}
