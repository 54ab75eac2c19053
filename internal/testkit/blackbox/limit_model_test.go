package blackbox

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"ebb/evict"
	"ebb/internal/testkit/servertest"
)

// A limitValue is a value of any type, as the strings that were added to it, in order.
type limitValue struct {
	typ      string
	items    []string
	volatile bool
}

type limitKey struct {
	db   int
	name string
}

// A limitModel is a server that evicts only what the real one turns out to have evicted.
type limitModel struct {
	t       *testing.T
	c       *servertest.Client
	random  *rand.Rand
	values  map[limitKey]limitValue
	db      int
	serial  int
	evicted int
	last    []any // the latest command

	policy             string
	maxMemory, maxKeys int64
	// The data is above a limit that was lowered, and the policy may evict none of it.
	over bool
}

var limitTypes = []string{"string", "list", "set", "hash", "zset", "stream", "json"}

func (m *limitModel) key() limitKey {
	return limitKey{m.db, limitTypes[m.random.IntN(len(limitTypes))] + ":" + strconv.Itoa(m.random.IntN(4))}
}

// item returns a string that sorts after all before it.
func (m *limitModel) item() string {
	m.serial++
	return fmt.Sprintf("%07d", m.serial) + strings.Repeat("v", m.random.IntN(1<<m.random.IntN(13)))
}

// add returns a command that adds items to a value of the type, which is made if it is new.
func (m *limitModel) add(key, typ string, isNew bool) (command []any, items []string) {
	items = []string{m.item()}
	if typ == "string" {
		return []any{"APPEND", key, items[0]}, items
	}
	if typ == "stream" {
		return []any{"XADD", key, m.serial, "f", items[0]}, items
	}
	for range m.random.IntN(1 << m.random.IntN(5)) {
		items = append(items, m.item())
	}
	if typ == "json" && isNew {
		return []any{"JSON.SET", key, "$", `["` + strings.Join(items, `","`) + `"]`}, items
	}
	command = map[string][]any{
		"list": {"RPUSH", key}, "set": {"SADD", key}, "hash": {"HSET", key}, "zset": {"ZADD", key},
		"json": {"JSON.ARRAPPEND", key, "$"},
	}[typ]
	for _, item := range items {
		command = append(command, map[string][]any{
			"list": {item}, "set": {item}, "hash": {item[:7], item}, "zset": {item[:7], item}, "json": {`"` + item + `"`},
		}[typ]...)
	}
	return command, items
}

// command returns a random command, the keys that it names, and its effect unless it is refused.
func (m *limitModel) command() (command []any, named []limitKey, mayBeRefused bool, effect func()) {
	key, other := m.key(), m.key()
	v, found := m.values[key]
	named = []limitKey{key}
	switch action := m.random.IntN(100); {
	case action < 55:
		if !found {
			v.typ, _, _ = strings.Cut(key.name, ":")
		}
		command, items := m.add(key.name, v.typ, !found)
		v.items = slices.Concat(v.items, items)
		return command, named, true, func() { m.values[key] = v }
	case action < 62:
		a, b := m.item(), m.item()
		return []any{"MSET", key.name, a, other.name, b}, append(named, other), true, func() {
			m.values[key], m.values[other] = limitValue{typ: "string", items: []string{a}},
				limitValue{typ: "string", items: []string{b}}
		}
	case action < 66 || !found:
		a := m.item()
		return []any{"SET", key.name, a, "EX", 1000 + m.random.IntN(1000)}, named, true, func() {
			m.values[key] = limitValue{"string", []string{a}, true}
		}
	case action < 76:
		v.volatile = true
		return []any{"EXPIRE", key.name, 1000 + m.random.IntN(1000)}, named, m.nearlyFull(), func() { m.values[key] = v }
	case action < 78:
		v.volatile = false
		return []any{"PERSIST", key.name}, named, false, func() { m.values[key] = v }
	case action < 82 && key != other:
		return []any{"COPY", key.name, other.name, "REPLACE"}, append(named, other), true, func() { m.values[other] = v }
	case action < 86 && key != other:
		return []any{"RENAME", key.name, other.name}, append(named, other), m.nearlyFull(), func() {
			delete(m.values, key)
			m.values[other] = v
		}
	case action < 96 && len(v.items) > 1 && v.typ != "string":
		first := v.items[0]
		v.items = v.items[1:]
		return map[string][]any{
			"list": {"LPOP", key.name}, "set": {"SREM", key.name, first}, "hash": {"HDEL", key.name, first[:7]},
			"zset":   {"ZPOPMIN", key.name},
			"stream": {"XTRIM", key.name, "MAXLEN", len(v.items)}, "json": {"JSON.DEL", key.name, "$[0]"},
		}[v.typ], named, false, func() { m.values[key] = v }
	}
	return []any{"DEL", key.name}, named, false, func() { delete(m.values, key) }
}

// nearlyFull reports whether even the few bytes of a deadline or a longer name may be more than is left.
func (m *limitModel) nearlyFull() bool {
	return m.maxMemory > 0 && m.c.Must("MEMUSAGE").Int > m.maxMemory-1024
}

func (m *limitModel) reconfigure() {
	names := evict.Names()
	m.policy = names[m.random.IntN(len(names))]
	m.maxMemory, m.maxKeys = int64(min(m.random.IntN(4), 1)*(8000+m.random.IntN(60_000))),
		int64(m.random.IntN(2)*(2+m.random.IntN(30)))
	m.settle()
}

// settle applies the settings and waits for the eviction that they cause.
func (m *limitModel) settle() {
	m.c.Want("OK", "CONFIG", "SET", "maxmemory-policy", m.policy, "maxmemory", m.maxMemory, "maxkeys", m.maxKeys)
	m.c.Eventually(func(stats servertest.Reply) bool { return stats.Field("eviction.pending").Int == 0 }, "MEMORY",
		"STATS")
	m.over = true
	m.check()
	for key, v := range m.values {
		if m.over && m.mayEvict(v) {
			m.t.Fatalf("%s left %v in a cache above its limit", m.policy, key)
		}
	}
}

func (m *limitModel) mayEvict(v limitValue) bool {
	return m.policy != "noeviction" && (v.volatile || !strings.HasPrefix(m.policy, "volatile"))
}

func (m *limitModel) step() {
	if m.random.IntN(10) == 0 {
		m.db ^= 1
		m.c.Want("OK", "SELECT", m.db)
	}
	command, named, mayBeRefused, effect := m.command()
	m.last = command
	reply := m.c.Do(command...)
	refused := reply.IsError()
	if refused && (reply.Text != limitOOM || !mayBeRefused || m.maxMemory+m.maxKeys == 0) {
		m.t.Fatalf("%v %v under %s, with %v of %d bytes and %d of %d keys: %v",
			command[0], command[1], m.policy, m.c.Do("MEMUSAGE"), m.maxMemory, len(m.values), m.maxKeys, reply)
	}
	if !refused {
		effect()
	}
	if m.over {
		m.settle() // the command may have given a key a deadline, so that the cycle would evict it
		return
	}
	for _, lost := range m.check() {
		if refused || slices.Contains(named, lost) {
			m.t.Fatalf("%v %v (refused: %v) under %s evicted %v", command[0], command[1], refused, m.policy, lost)
		}
	}
}

// check compares the server with the model, in one transaction, and returns the keys that are newly evicted.
func (m *limitModel) check() (lost []limitKey) {
	keys := slices.SortedFunc(maps.Keys(m.values), func(a, b limitKey) int {
		return strings.Compare(fmt.Sprint(a), fmt.Sprint(b))
	})
	commands := [][]any{{"MULTI"}, {"MEMUSAGE"}, {"MEMORY", "STATS"}, {"INFO", "stats"}}
	for _, key := range keys {
		commands = append(commands, []any{"SELECT", key.db}, []any{"MEMORY", "USAGE", key.name}, []any{"TTL", key.name},
			map[string][]any{
				"string": {"GET", key.name}, "list": {"LRANGE", key.name, 0, -1}, "set": {"SMEMBERS", key.name},
				"hash": {"HVALS", key.name},
				"zset": {"ZRANGE", key.name, 0, -1}, "stream": {"XRANGE", key.name, "-", "+"}, "json": {"JSON.GET", key.name},
			}[m.values[key].typ])
	}
	replies := m.c.Pipeline(append(commands, []any{"SELECT", m.db}, []any{"EXEC"})...)
	replies = replies[len(replies)-1].Elems
	used, stats, inKeys := replies[0].Int, replies[1], int64(0)
	for i, key := range keys {
		v, usage, ttl, content := m.values[key], replies[4+4*i], replies[5+4*i], replies[6+4*i]
		if usage.Nil {
			if !m.mayEvict(v) {
				m.t.Fatalf("%s evicted %v", m.policy, key)
			}
			delete(m.values, key)
			lost = append(lost, key)
			continue
		}
		inKeys += usage.Int
		if (ttl.Int > 0) != v.volatile || !v.matches(content) {
			m.t.Fatalf("%v should be a %s of %d items (volatile: %v), not %.200v with TTL %d", key, v.typ, len(v.items),
				v.volatile, content, ttl.Int)
		}
	}
	m.evicted += len(lost)
	if !strings.Contains(replies[2].Text, fmt.Sprintf("\nevicted_keys:%d\r", m.evicted)) ||
		stats.Field("keys.count").Int != int64(len(m.values)) {
		m.t.Fatalf("%d keys and %d evictions should be counted:\n%v\n%s", len(m.values), m.evicted, stats, replies[2].Text)
	}
	data, parts := stats.Field("dataset.bytes").Int, int64(0)
	for _, part := range []string{"dataset.bytes", "index.bytes", "policy.bytes", "expiry.bytes"} {
		parts += stats.Field(part).Int
	}
	// A key's usage includes its share of the other parts.
	if parts != used || data < inKeys-40*int64(len(m.values)) ||
		data > inKeys && stats.Field("lazyfree.pending").Int == 0 {
		m.t.Fatalf("%d bytes used and %d in keys, but %v", used, inKeys, stats)
	}
	within := (m.maxMemory == 0 || used <= m.maxMemory) && (m.maxKeys == 0 || int64(len(m.values)) <= m.maxKeys)
	if !within && !m.over {
		m.t.Fatalf("%s, after %.30v: %d bytes of %d, %d keys of %d", m.policy, m.last, used, m.maxMemory, len(m.values),
			m.maxKeys)
	}
	m.over = !within
	return lost
}

func (v limitValue) matches(reply servertest.Reply) bool {
	switch v.typ {
	case "string":
		return reply.Text == strings.Join(v.items, "")
	case "json":
		return reply.Text == `["`+strings.Join(v.items, `","`)+`"]`
	case "set", "hash":
		return servertest.Matches(reply, servertest.Unordered(v.items))
	case "stream":
		return slices.EqualFunc(reply.Elems, v.items, func(entry servertest.Reply, item string) bool {
			return entry.Elems[1].Elems[1].Text == item
		})
	}
	return servertest.Matches(reply, v.items)
}

// With the tag storecheck the server also audits its pages against its accounts after each of these commands.
func TestLimitHoldsUnderRandomCommandsLimitsAndPolicies(t *testing.T) {
	t.Parallel()
	m := &limitModel{t: t, c: servertest.Start(t).Client(), random: rand.New(rand.NewPCG(1, 2)),
		values: map[limitKey]limitValue{}}
	rounds := 60
	if testing.Short() {
		rounds = 15
	}
	for range rounds {
		m.reconfigure()
		for range 50 {
			m.step()
		}
	}
	if m.evicted < rounds {
		t.Errorf("only %d keys were evicted", m.evicted)
	}
	m.c.Want("OK", "FLUSHALL")
	m.c.Eventually(0, "MEMUSAGE")
}
