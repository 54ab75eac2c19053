package json

// A Merge adds to a Change the edits that apply one merge patch (RFC 7396) to values of a document.
type Merge struct {
	change *Change
	patch  Value
	// reached holds the values that the patch has been to from a target above them, by their cells.
	reached map[*byte]bool
}

// NewMerge returns a Merge of the flat patch into so many targets.
func NewMerge(c *Change, patch Value, targets int) (*Merge, error) {
	if targets > MaxBytes/len(patch.cell) {
		return nil, errTooLarge
	}
	m := &Merge{change: c, patch: patch}
	if targets > 1 {
		m.reached = map[*byte]bool{}
	}
	return m, nil
}

// Into patches the target at a location. Targets must come before those within them: one that the patch has
// already reached is not patched again.
func (m *Merge) Into(at Location, target Value) {
	if !m.reached[&target.cell[0]] {
		m.merge(at, target, m.patch)
	}
}

func (m *Merge) merge(at Location, target, patch Value) {
	if target.Kind() != Object || patch.Kind() != Object {
		m.change.Replace(at, WithoutNulls(patch))
		return
	}
	added := begin(nil)
	patch.Each(func(it Item) bool {
		old, found := target.Member(it.Key())
		if found && m.reached != nil {
			m.reached[&old.cell[0]] = true
		}
		switch {
		case found && it.Kind() == Null:
			m.change.Remove(at.then(old.Step))
		case found:
			m.merge(at.then(old.Step), old.Value, it.Value)
		case it.Kind() != Null:
			added = appendWithoutNulls(append(added, it.key.cell...), it.Value)
		}
		return true
	})
	if len(added) > wideHeader {
		m.change.addMembers(at, Value{cell: finish(added, 0, Object)})
	}
}

// WithoutNulls returns what a flat patch makes of a value that is not an object.
func WithoutNulls(patch Value) Value {
	if patch.Kind() != Object {
		return patch
	}
	return Value{cell: appendWithoutNulls(nil, patch)}
}

func appendWithoutNulls(dst []byte, patch Value) []byte {
	if patch.Kind() != Object {
		return append(dst, patch.cell...)
	}
	start := len(dst)
	dst = begin(dst)
	patch.Each(func(it Item) bool {
		if it.Kind() != Null {
			dst = appendWithoutNulls(append(dst, it.key.cell...), it.Value)
		}
		return true
	})
	return finish(dst, start, Object)
}
