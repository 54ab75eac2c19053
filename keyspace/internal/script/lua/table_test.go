package lua

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	_ "ebb/internal/testkit/seeded"
)

// A tableModel is a table beside a Go map, whose keys are float64, string and bool.
type tableModel struct {
	*Machine
	table *Table
	want  map[any]float64
}

var anyKey = rapid.Custom(func(t *rapid.T) any {
	n := rapid.IntRange(-2, 150).Draw(t, "n")
	return []any{
		float64(n % 10), float64(n), float64(n), float64(n) / 4, float64(n) * 1e6, math.Copysign(0, -1),
		fmt.Sprint("key", n), n%2 == 0,
	}[rapid.IntRange(0, 7).Draw(t, "kind")]
})

func (m *tableModel) valueOf(key any) Value {
	switch key := key.(type) {
	case float64:
		return Number(key)
	case string:
		return m.NewString(key)
	}
	return Bool(key == true)
}

func keyOf(v Value) any {
	switch {
	case v.IsNumber():
		return v.Float()
	case v.IsString():
		return v.String()
	}
	return v.IsTrue()
}

func (m *tableModel) set(key any, value float64) {
	m.Set(m.table, m.valueOf(key), Number(value))
	m.want[key] = value
}

func (m *tableModel) delete(key any) {
	m.Set(m.table, m.valueOf(key), Nil)
	delete(m.want, key)
}

// walk returns the keys in the order of Next. It deletes those that it is told to as it goes, which Lua allows.
func (m *tableModel) walk(t *rapid.T, deletes func(i int) bool) (keys []any) {
	count := len(m.want)
	for key, value := m.Next(m.table, Nil); !key.IsNil(); key, value = m.Next(m.table, key) {
		if want, found := m.want[keyOf(key)]; !found || value != Number(want) || slices.Contains(keys, keyOf(key)) {
			t.Fatalf("after %v came %v = %v", keys, key, value)
		}
		if deletes(len(keys)) {
			m.delete(keyOf(key))
		}
		keys = append(keys, keyOf(key))
	}
	if len(keys) != count {
		t.Fatalf("walked %d keys of %d", len(keys), count)
	}
	return keys
}

func (m *tableModel) check(t *rapid.T) {
	var entries []any
	for key := range m.Entries(m.table) {
		entries = append(entries, keyOf(key))
	}
	if keys := m.walk(t, func(int) bool { return false }); !slices.Equal(keys, entries) {
		t.Fatalf("Next gives %v, and Entries %v", keys, entries)
	}
	for key, want := range m.want {
		if got := m.Get(m.table, m.valueOf(key)); got != Number(want) {
			t.Fatalf("t[%v] is %v, want %v", key, got, want)
		}
	}
	n := m.table.Len()
	_, last := m.want[float64(n)]
	if _, next := m.want[float64(n+1)]; next || n > 0 && !last {
		t.Fatalf("%d is no border of %v", n, entries)
	}
	if nodes := len(m.table.nodes); nodes > smallTable && nodes > 8*(len(m.want)+1) {
		t.Fatalf("%d nodes for %d keys", nodes, len(m.want))
	}
}

func TestTableAgreesWithAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := &tableModel{Machine: New(), want: map[any]float64{}}
		m.table = m.NewTable(rapid.IntRange(0, 5).Draw(t, "items"), rapid.IntRange(0, 5).Draw(t, "others"))
		t.Repeat(map[string]func(*rapid.T){
			"":    m.check,
			"set": func(t *rapid.T) { m.set(anyKey.Draw(t, "key"), float64(len(m.want))) },
			"delete": func(t *rapid.T) {
				key := anyKey.Draw(t, "key")
				m.delete(key)
				if got := m.Get(m.table, m.valueOf(key)); !got.IsNil() {
					t.Fatalf("t[%v] is still %v", key, got)
				}
			},
			"append": func(t *rapid.T) {
				for range rapid.IntRange(1, 70).Draw(t, "count") {
					m.set(float64(m.table.Len()+1), 1)
				}
			},
			"add fields": func(t *rapid.T) {
				for i := range rapid.IntRange(1, 150).Draw(t, "count") {
					m.set(fmt.Sprint("key", i), 2)
				}
			},
			"delete while walking": func(t *rapid.T) {
				spared := rapid.IntRange(2, 40).Draw(t, "one in")
				m.walk(t, func(i int) bool { return (i+1)%spared != 0 })
			},
		})
	})
}

func TestOrderOfFieldsDoesNotDependOnHowTheyCame(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		fields := rapid.SliceOfDistinct(rapid.StringN(0, 12, -1), rapid.ID).Draw(t, "fields")
		var orders [2][]any
		for i := range orders {
			m := &tableModel{Machine: New(), want: map[any]float64{}}
			m.table = m.NewTable(0, rapid.IntRange(0, 100).Draw(t, "room"))
			for _, field := range rapid.Permutation(fields).Draw(t, "order") {
				m.set(field, 1)
			}
			orders[i] = m.walk(t, func(int) bool { return false })
		}
		if !slices.Equal(orders[0], orders[1]) {
			t.Fatalf("%q and %q", orders[0], orders[1])
		}
	})
}

func TestSparseTableIsSmall(t *testing.T) {
	m := New()
	table := m.NewTable(0, 0)
	m.SetItem(table, 200_000, True)
	if bytes, _ := m.Measure([]Value{table.Value()}); bytes > 200 || table.Len() != 0 {
		t.Errorf("it takes %d bytes, and its length is %d", bytes, table.Len())
	}
}
