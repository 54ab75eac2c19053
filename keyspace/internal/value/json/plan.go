package json

import (
	"slices"

	"ebb/keyspace/internal/store"
)

// A planner turns sorted edits into operations, and adds up what these can take.
type planner struct {
	entry      *store.Entry
	pacer      *Pacer
	operations []operation
	growth     int
	growing    int // operations that make a block longer
}

// plan deals with the edits of v and within it. The value is at depth, in the place that holder names.
func (p *planner) plan(v Value, holder operation, edits []edit, depth int) {
	switch own := edits[0]; {
	case len(own.at) == depth && own.verb == replacing:
		p.replace(holder, v, own.value)
	case !v.IsLarge():
		p.rewrite(holder, v, edits, depth)
	case v.Kind() == String:
		p.operations = append(p.operations, operation{verb: extending, container: v.block(), value: own.value})
		p.growth += store.BlockSize(v.Len()+own.value.Len()) - store.BlockSize(v.Len())
	default:
		p.planItems(v, edits, depth)
	}
}

func (p *planner) planItems(v Value, edits []edit, depth int) {
	var removedTo Step
	for len(edits) > 0 && p.pacer.Err() == nil {
		p.pacer.Step()
		step := edits[0].at[depth]
		var outer, inner []edit
		outer, inner, edits = cutStep(edits, step, depth)
		op := operation{kind: v.Kind(), container: v.block(), step: step}
		if step == lastStep {
			slices.Reverse(outer) // Apply goes backwards
		}
		for _, e := range outer {
			op.verb, op.count, op.value = e.verb, e.count, e.value
			p.operations = append(p.operations, op)
			if e.verb == removing {
				removedTo = step + Step(e.count)
			} else {
				p.growth += itemsFootprint(e.value) + insertOverhead
				p.growing++
			}
		}
		if len(inner) > 0 && step >= removedTo {
			p.plan(v.Child(step), op, inner, depth+1)
		}
	}
}

// rewrite replaces a flat value by a copy with its edits made.
func (p *planner) rewrite(holder operation, v Value, edits []edit, depth int) {
	size := len(v.cell) + wideHeader*(1+len(edits[0].at)-depth) // headers may widen
	for _, e := range edits {
		size += len(e.value.cell)
	}
	if cell, err := Grow(p.pacer, []byte(nil), size); err == nil {
		p.replace(holder, v, p.pacer.value(p.pacer.rewrite(cell, v, edits, depth)))
	}
}

func (p *planner) replace(op operation, old, v Value) {
	op.verb, op.value = replacing, v
	p.operations = append(p.operations, op)
	if op.container == 0 {
		p.growth += Growth(p.entry, v)
		return
	}
	cell, outside := footprint(v)
	p.growth += outside
	if cell > len(old.cell) {
		p.growth += rounded(cell - len(old.cell))
		p.growing++
	}
}

// cutStep takes from the front of edits those for one step of a container at depth: outer insert or remove
// there, and inner concern the item.
func cutStep(edits []edit, step Step, depth int) (outer, inner, rest []edit) {
	own, n := 0, 0
	for ; n < len(edits) && edits[n].at[depth] == step; n++ {
		if len(edits[n].at) == depth+1 && edits[n].verb <= removing {
			own++
		}
	}
	return edits[:own], edits[own:n], edits[n:]
}

// rewrite appends the cell of the flat value v, which is at depth, with its edits made.
func (p *Pacer) rewrite(dst []byte, v Value, edits []edit, depth int) []byte {
	switch {
	case len(edits) == 0:
		return append(dst, v.cell...)
	case len(edits[0].at) > depth:
		return p.rewriteItems(dst, v, edits, depth)
	case edits[0].verb == extending:
		return finish(p.append(append(begin(dst), v.Bytes()...), edits[0].value.Bytes()), len(dst), String)
	}
	return p.append(dst, edits[0].value.cell)
}

func (p *Pacer) rewriteItems(dst []byte, v Value, edits []edit, depth int) []byte {
	start := len(dst)
	dst = begin(dst)
	var removedTo Step
	v.Each(func(it Item) bool {
		var outer, inner []edit
		outer, inner, edits = cutStep(edits, it.Step, depth)
		for _, e := range outer {
			if e.verb == removing {
				removedTo = it.Step + Step(e.count)
			} else {
				dst = p.append(dst, e.value.body())
			}
		}
		if it.Step >= removedTo {
			dst = p.rewrite(append(dst, it.key...), it.Value, inner, depth+1)
		}
		return true
	})
	for _, atEnd := range edits {
		dst = p.append(dst, atEnd.value.body())
	}
	return finish(dst, start, v.Kind())
}
