package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"ebb/internal/testkit/respclient"
)

// A valueType holds numbered items in a key, which gains new ones at one end and loses the oldest.
type valueType struct {
	name   string
	create []string // a command that must precede the first add; its key goes in second place
	add    func(key string, n int, item string) []string
	drop   func(key string, n int, item string) []string // nil if the type can only grow
	read   []string                                      // as create
	items  func(respclient.Reply) []string               // in the order of their numbers
}

var valueTypes = []valueType{
	{
		name: "string", read: []string{"GET"},
		add:   func(key string, _ int, item string) []string { return []string{"APPEND", key, item + " "} },
		items: func(r respclient.Reply) []string { return strings.Fields(r.Text) },
	},
	{
		name: "list", read: []string{"LRANGE", "0", "-1"}, items: respclient.Reply.Strings,
		add:  func(key string, _ int, item string) []string { return []string{"RPUSH", key, item} },
		drop: func(key string, _ int, _ string) []string { return []string{"LPOP", key} },
	},
	{
		name: "set", read: []string{"SMEMBERS"}, items: sortedStrings,
		add:  func(key string, _ int, item string) []string { return []string{"SADD", key, item} },
		drop: func(key string, _ int, item string) []string { return []string{"SREM", key, item} },
	},
	{
		name: "hash", read: []string{"HVALS"}, items: sortedStrings,
		add:  func(key string, n int, item string) []string { return []string{"HSET", key, strconv.Itoa(n), item} },
		drop: func(key string, n int, _ string) []string { return []string{"HDEL", key, strconv.Itoa(n)} },
	},
	{
		name: "zset", read: []string{"ZRANGE", "0", "-1"}, items: respclient.Reply.Strings,
		add:  func(key string, n int, item string) []string { return []string{"ZADD", key, strconv.Itoa(n), item} },
		drop: func(key string, _ int, _ string) []string { return []string{"ZPOPMIN", key} },
	},
	{
		name: "stream", read: []string{"XRANGE", "-", "+"},
		add: func(key string, n int, item string) []string {
			return []string{"XADD", key, strconv.Itoa(n) + "-1", "item", item}
		},
		drop: func(key string, n int, _ string) []string { return []string{"XDEL", key, strconv.Itoa(n) + "-1"} },
		items: func(r respclient.Reply) (items []string) {
			for _, entry := range r.Elems {
				for _, fields := range entry.Elems[min(1, len(entry.Elems)):] {
					items = append(items, fields.Field("item").Text)
				}
			}
			return items
		},
	},
	{
		name: "json", create: []string{"JSON.SET", "$", "[]", "NX"}, read: []string{"JSON.GET"},
		add: func(key string, _ int, item string) []string {
			return []string{"JSON.ARRAPPEND", key, "$", `"` + item + `"`}
		},
		drop: func(key string, _ int, _ string) []string { return []string{"JSON.ARRPOP", key, "$", "0"} },
		items: func(r respclient.Reply) (items []string) {
			_ = json.Unmarshal([]byte(r.Text), &items) // what does not parse does not match either
			return items
		},
	},
}

func sortedStrings(r respclient.Reply) []string { return slices.Sorted(slices.Values(r.Strings())) }

func withKey(command []string, key string) []string {
	return slices.Insert(slices.Clone(command), 1, key)
}

// A model says what a key holds, unless it has expired or been evicted: the items from first up to end.
type model struct {
	valueType
	key        string
	first, end int
	most       int       // items; the larger keys outgrow the small encodings
	permanent  bool      // it gets no TTL, and so must never go missing
	goneBy     time.Time // its deadline has passed by then
}

func (m *model) item(n int) string {
	return numbered("", n) + m.key + value(n, hashInt(n)%40)
}

// A checker changes keys of its own, and compares each with its model after every change.
type checker struct {
	random *rand.Rand
	models []model
}

func newChecker(id int, s *server) *checker {
	types := valueTypes
	if _, err := s.Do("JSON.GET", "none"); err != nil { // Redis has JSON only as a module
		types = types[:len(types)-1]
	}
	c := &checker{random: rand.New(rand.NewPCG(uint64(id), 1))}
	for i := range 700 {
		m := model{
			valueType: types[i%len(types)],
			most:      []int{8, 20, 40, 100, 600}[c.random.IntN(5)],
			permanent: c.random.IntN(8) == 0,
		}
		m.key = fmt.Sprintf("%s:%d:%d", m.name, id, i)
		c.models = append(c.models, m)
	}
	return c
}

// step runs one transaction on one key: it asks whether the key is there, changes it, and reads it back.
func (c *checker) step(conn *respclient.Conn) error {
	m := &c.models[c.random.IntN(len(c.models))]
	added := 1 + c.random.IntN(m.most/4)
	first, end := max(m.first, m.end+added-m.most), m.end+added
	commands := [][]string{{"MULTI"}, {"EXISTS", m.key}}
	oldest := m.first
	if c.random.IntN(50) == 0 || (m.drop == nil && first > oldest) {
		commands, oldest, first = append(commands, []string{"DEL", m.key}), m.end, m.end
	}
	if m.create != nil {
		commands = append(commands, withKey(m.create, m.key))
	}
	// Dropping comes before adding, so that it finds nothing if the key has gone.
	for n := oldest; n < first; n++ {
		commands = append(commands, m.drop(m.key, n, m.item(n)))
	}
	for n := m.end; n < end; n++ {
		commands = append(commands, m.add(m.key, n, m.item(n)))
	}
	ttl := time.Duration(100+c.random.IntN(20_000)) * time.Millisecond
	if !m.permanent {
		commands = append(commands, []string{"PEXPIRE", m.key, strconv.FormatInt(ttl.Milliseconds(), 10)})
	}
	commands = append(commands, withKey(m.read, m.key), []string{"EXEC"})

	sent := time.Now()
	replies, err := transact(conn, commands)
	if err != nil {
		return fmt.Errorf("%s: %w", m.key, err)
	}
	if err := m.advance(first, end, replies[0].Int == 1, sent); err != nil {
		return err
	}
	m.goneBy = time.Now().Add(ttl + 5*time.Millisecond) // the server counts whole milliseconds
	return m.verify(m.items(replies[len(replies)-1]))
}

// transact sends commands that run from MULTI to EXEC, and returns the replies of those between.
func transact(conn *respclient.Conn, commands [][]string) ([]respclient.Reply, error) {
	var replies []respclient.Reply
	err := conn.Stream(slices.Values(commands), func(reply respclient.Reply) error {
		replies = reply.Elems
		return failOnError(reply)
	})
	if err != nil {
		return nil, err
	}
	if len(replies) != len(commands)-2 {
		return nil, fmt.Errorf("EXEC gave %d replies to %d commands", len(replies), len(commands)-2)
	}
	if i := slices.IndexFunc(replies, respclient.Reply.IsError); i >= 0 {
		return nil, fmt.Errorf("%s: %s", commands[i+1][0], replies[i].Text)
	}
	return replies, nil
}

// advance moves the model to the given items, of which only the new ones are there if the key had gone.
func (m *model) advance(first, end int, existed bool, at time.Time) error {
	written := m.end > 0
	switch {
	case existed && !written:
		return fmt.Errorf("%s exists though it was never written", m.key)
	case existed && !m.permanent && at.After(m.goneBy):
		return fmt.Errorf("%s exists %v after its deadline", m.key, at.Sub(m.goneBy))
	case !existed && written && m.permanent:
		return fmt.Errorf("%s has gone though it had no TTL", m.key)
	case !existed:
		first = m.end
	}
	m.first, m.end = first, end
	return nil
}

func (m *model) verify(items []string) error {
	if len(items) != m.end-m.first {
		return fmt.Errorf("%s has %d items, want %d", m.key, len(items), m.end-m.first)
	}
	for i, item := range items {
		if want := m.item(m.first + i); item != want {
			return fmt.Errorf("%s has %q at place %d, want %q", m.key, item, i, want)
		}
	}
	return nil
}
