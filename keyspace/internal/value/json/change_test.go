package json

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	_ "ebb/internal/testkit/seeded"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/store/storetest"
)

// A model is a document as plain Go values.
type model struct {
	kind  Kind
	text  string // of a scalar; a string's is without quotes
	keys  []string
	items []*model
}

func (m *model) write(b *strings.Builder) {
	switch m.kind {
	case String:
		b.WriteString(`"` + m.text + `"`)
	case Array, Object:
		b.WriteByte("[{"[m.kind-Array])
		for i, item := range m.items {
			if i > 0 {
				b.WriteByte(',')
			}
			if m.kind == Object {
				b.WriteString(`"` + m.keys[i] + `":`)
			}
			item.write(b)
		}
		b.WriteByte("]}"[m.kind-Array])
	default:
		b.WriteString(m.text)
	}
}

func (m *model) String() string {
	var b strings.Builder
	m.write(&b)
	return b.String()
}

type generator struct {
	*rand.Rand
	keys int
}

func (g *generator) key() string {
	g.keys++
	if g.IntN(300) == 0 {
		return fmt.Sprint(strings.Repeat("k", 2000), g.keys)
	}
	return fmt.Sprint("k", g.keys)
}

// value returns a value of about so many items.
func (g *generator) value(items int) *model {
	if items <= 1 {
		switch g.IntN(40) {
		case 0:
			return &model{kind: String, text: strings.Repeat("s", g.IntN(1500))}
		case 1, 2, 3:
			return &model{kind: Array + Kind(g.IntN(2))}
		case 4, 5, 6, 7, 8, 9:
			return &model{kind: String, text: strings.Repeat("t", g.IntN(20))}
		}
		return &model{kind: Integer, text: fmt.Sprint(g.Int64() >> g.IntN(64))}
	}
	return g.container(Array+Kind(g.IntN(2)), items)
}

func (g *generator) container(kind Kind, items int) *model {
	m := &model{kind: kind}
	n := 1 + g.IntN([]int{min(items, 3), items}[g.IntN(2)])
	for range n {
		m.keys = append(m.keys, g.key())
		m.items = append(m.items, g.value(items/n-1))
	}
	return m
}

// edit makes random edits of m and within it, in the model and in the change, and reports whether any adds.
func (g *generator) edit(t *rapid.T, c *Change, m *model, v Value, at Location) (adds bool) {
	size := []int{1, 1, 1, 5, 200}[g.IntN(5)]
	if m.kind == String && g.IntN(2) == 0 {
		suffix := strings.Repeat("e", g.IntN(20*size))
		m.text += suffix
		c.Extend(at, NewString([]byte(suffix)))
		return true
	}
	if !m.kind.IsContainer() || len(at) > 0 && g.IntN(12) == 0 {
		*m = *g.value(size)
		c.Replace(at, mustParse(t, m.String()))
		return true
	}
	n := len(m.items)
	if v.Len() != n {
		t.Fatalf("Len is %d, want %d", v.Len(), n)
	}
	item := func(i int) Item {
		if m.kind == Array {
			return Item{Value: v.Child(Step(i)), Step: Step(i)}
		}
		member, step, found := v.Member([]byte(m.keys[i]))
		if !found {
			t.Fatalf("no member %s", m.keys[i])
		}
		return Item{Value: member, Step: step}
	}
	for _, i := range g.Perm(n)[:min(n, g.IntN(3))] {
		adds = g.edit(t, c, m.items[i], item(i).Value, at.then(item(i).Step)) || adds
	}
	switch i := g.IntN(n + 1); g.IntN(4) {
	case 0:
		more := g.container(m.kind, size)
		if m.kind == Object {
			i = n
			for j, key := range more.keys {
				c.AddMember(at, []byte(key), mustParse(t, more.items[j].String()))
			}
		} else {
			c.Insert(at, i, mustParse(t, more.String()))
		}
		m.keys, m.items = slices.Insert(m.keys, i, more.keys...), slices.Insert(m.items, i, more.items...)
		return true
	case 1:
		count := min(n-i, size)
		if m.kind == Array {
			c.RemoveRange(at, i, count)
		}
		for j := 0; j < count && m.kind == Object; j++ {
			c.Remove(at.then(item(i + j).Step))
		}
		m.keys, m.items = slices.Delete(m.keys, i, i+count), slices.Delete(m.items, i, i+count)
	}
	return adds
}

func newDocument(t storetest.TB, text string) (*storetest.Key, *store.Entry) {
	k := storetest.NewKey(t, store.JSON)
	v := mustParse(t, text)
	k.Within(Growth(&k.Entry, v), func() { Set(&k.Entry, v) })
	return k, &k.Entry
}

// apply makes a change, checks its bound and returns it.
func apply(t storetest.TB, k *storetest.Key, c *Change) (bound int) {
	t.Helper()
	bound, err := c.Prepare(&k.Entry)
	if err != nil {
		t.Fatalf("%v", err)
	}
	k.Within(bound, func() { c.Apply(&k.Entry) })
	return bound
}

func slicedText(root Value, n int) string {
	var text []byte
	var cursor TextCursor
	for done := false; !done; {
		text, done = cursor.Append(text, root, n)
	}
	return string(text)
}

// movingPacer returns a Pacer that moves the document at its first pause and at one in every so many after it.
func movingPacer(k *storetest.Key, every int) *Pacer {
	pauses := 0
	pause := func() {
		if pauses%every == 0 {
			_ = k.Pause()
		}
		pauses++
	}
	return &Pacer{Pause: pause, Reserve: func(int) error { return nil }}
}

func TestChangesFollowTheModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seeded := func(t *rapid.T) *rand.Rand { return rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 1)) }
		g := generator{Rand: seeded(t)}
		items := rapid.SampledFrom([]int{2, 10, 100, 100, 1000, 1000, 1000, 9000}).Draw(t, "items")
		m := g.container(rapid.SampledFrom([]Kind{Array, Object}).Draw(t, "kind"), items)
		k, e := newDocument(t, m.String())
		var pacer *Pacer
		if rapid.Bool().Draw(t, "pauses") {
			pacer = movingPacer(k, 1+items/20)
		}
		for range rapid.IntRange(1, 60).Draw(t, "changes") {
			g.Rand = seeded(t)
			c := Change{Pacer: pacer}
			adds := g.edit(t, &c, m, pacer.Root(e), nil)
			if bound := apply(t, k, &c); !adds && bound != 0 {
				t.Fatalf("removals reserve %d bytes", bound)
			}
		}
		k.Compact()
		if slicedText(Root(e), 1+g.IntN(3000)) != m.String() {
			t.Fatalf("the document differs from the model")
		}
		k.Replace(func(dst, src *store.Entry) { Set(dst, pacer.Root(src)) })
		if textOf(pacer.Root(e)) != m.String() || !Equal(pacer.Root(e), mustParse(t, m.String())) {
			t.Fatalf("the copy differs from the model")
		}
		if lost := e.Size() - pacer.Root(e).Size(); lost > 128 {
			t.Fatalf("%d bytes belong to no value", lost)
		}
	})
}

func TestRefusedMemoryEndsParsing(t *testing.T) {
	refusal := errors.New("refused")
	pacer := Pacer{Pause: func() {}, Reserve: func(int) error { return refusal }}
	if _, err := pacer.Parse([]byte("[" + strings.Repeat("1,", 20_000) + "1]")); !errors.Is(err, refusal) {
		t.Errorf("got %v", err)
	}
}

func TestOneItemCostsLittleInALargeDocument(t *testing.T) {
	const n = 20_000
	k, e := newDocument(t, `{"array":[],"object":{}}`)
	member := func(key string) (Value, Location) {
		v, step, _ := Root(e).Member([]byte(key))
		return v, Location{step}
	}
	var want []int64
	for i := range n {
		var c Change
		_, at := member("array")
		want = slices.Insert(want, []int{i, i / 2}[i%2], int64(i))
		c.Insert(at, []int{i, i / 2}[i%2], NewArray(NewInt(int64(i))))
		_, at = member("object")
		c.AddMember(at, fmt.Append(nil, i), NewInt(int64(i)))
		if bound := apply(t, k, &c); bound > 32<<10 {
			t.Fatalf("two items reserve %d bytes", bound)
		}
	}
	for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(n) {
		var c Change
		array, at := member("array")
		index := i % len(want)
		if got, _ := array.Child(Step(index)).Int(); got != want[index] || array.Len() != len(want) {
			t.Fatalf("element %d of %d is %d, want %d", index, len(want), got, want[index])
		}
		c.RemoveRange(at, index, 1)
		want = slices.Delete(want, index, index+1)
		object, at := member("object")
		v, step, found := object.Member(fmt.Append(nil, i))
		if !found || textOf(v) != fmt.Sprint(i) {
			t.Fatalf("member %d is lost", i)
		}
		c.Remove(at.then(step))
		apply(t, k, &c)
	}
	if text := textOf(Root(e)); text != `{"array":[],"object":{}}` || e.Size() > 400 {
		t.Fatalf("%d bytes are left for %.100s", e.Size(), text)
	}
}

func TestChangeRefusesDeepAndHugeResults(t *testing.T) {
	_, e := newDocument(t, `[[]]`)
	nested := func(depth int) Value { return mustParse(t, strings.Repeat("[", depth)+strings.Repeat("]", depth)) }
	for depth, want := range map[int]error{MaxDepth - 2: nil, MaxDepth - 1: errTooDeep} {
		var c Change
		c.Insert(Location{0}, 0, NewArray(nested(depth)))
		if _, err := c.Prepare(e); !errors.Is(err, want) {
			t.Errorf("inserting depth %d: %v, want %v", depth, err, want)
		}
	}
	var c Change
	elements := NewArray(NewString(make([]byte, 1<<20)))
	for range 513 {
		c.Insert(nil, 0, elements)
	}
	if _, err := c.Prepare(e); !errors.Is(err, errTooLarge) {
		t.Errorf("inserting 513 MB: %v", err)
	}
}

func TestMergePatch(t *testing.T) {
	for _, c := range [][3]string{
		{`{"a":1,"b":{"c":2,"d":3}}`, `{"b":{"c":null,"e":4},"a":[null],"f":{"g":null},"h":null}`,
			`{"a":[null],"b":{"d":3,"e":4},"f":{}}`},
		{`[1]`, `{"a":{"b":null}}`, `{"a":{}}`},
		{`{"a":1}`, `"text"`, `"text"`},
	} {
		k, e := newDocument(t, c[0])
		var change Change
		m, _ := NewMerge(&change, mustParse(t, c[1]), 1)
		m.Into(nil, Root(e))
		apply(t, k, &change)
		if got := textOf(Root(e)); got != c[2] {
			t.Errorf("%s patched with %s is %s, want %s", c[0], c[1], got, c[2])
		}
	}
}
