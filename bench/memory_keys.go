package main

import (
	"errors"
	"fmt"
	"strconv"

	"ebb/bench/internal/chart"
	"ebb/bench/internal/report"
)

// A shape is a kind of key whose cost in memory is measured.
type shape struct {
	name, label string
	keys        int
	target      float64 // of Redis
	bytes       float64 // a second target, or 0
	fill        func(s *server, keys int) error
}

var shapes = []shape{
	{"string", "32-byte value", 1_000_000, 0.55, 0, func(s *server, keys int) error { return s.setKeys(keys, 32) }},
	{
		"ttl",
		"32-byte value with a TTL",
		1_000_000,
		0.50,
		80,
		func(s *server, keys int) error { return s.setKeys(keys, 32, "EX", "3600") },
	},
	{"kilobyte", "value of 600 to 1500 bytes", 300_000, 0.90, 1105, func(s *server, keys int) error {
		return s.send(series(keys, func(i int) []string {
			return []string{"SET", key(i), value(i, 600+hashInt(i)%901)}
		}))
	}},
	{"hash", "hash of 5 short fields", 500_000, 0.80, 0, func(s *server, keys int) error {
		return s.send(series(keys, func(i int) []string {
			return []string{"HSET", key(i), "name", value(i, 12), "email", value(i+1, 20), "city", value(i+2, 8),
				"visits", strconv.Itoa(i % 1000), "created", strconv.Itoa(1_700_000_000 + i)}
		}))
	}},
	{"zset", "sorted set of 1000 members", 1000, 0.60, 44_000, func(s *server, keys int) error {
		return s.send(series(keys*1000, func(i int) []string {
			return []string{"ZADD", key(i / 1000), strconv.Itoa(hashInt(i) % 1_000_000), numbered("user", i)}
		}))
	}},
	longList("list", "list of a million names", func(i int) string { return "job:" + strconv.Itoa(hashInt(i)) }),
	longList("list-letters", "list of a million items of 8 to 32 random letters", func(i int) string {
		return value(i, 8+hashInt(i)%25)
	}),
	longList("list-integers", "list of a million integers", strconv.Itoa),
	longStream("stream", "stream of a million entries of one short text", func(i int) []string {
		return []string{"event", value(i, 8+hashInt(i)%25)}
	}),
	longStream("stream-integers", "stream of a million entries of three integers", func(i int) []string {
		n := strconv.Itoa
		return []string{"sensor", n(i % 1000), "reading", n(hashInt(i) % 100_000), "time", n(1_700_000_000 + i)}
	}),
}

// A long collection is measured in several keys, so that the process's own growth matters little.
const longItems, longKeys = 1_000_000, 4

func longList(name, label string, item func(i int) string) shape {
	return shape{name, label, longKeys, 0.85, 0, func(s *server, keys int) (err error) {
		for k := 0; k < keys && err == nil; k++ {
			err = s.addItems([]string{"RPUSH", key(k)}, longItems, func(i int) []string { return []string{item(i)} })
		}
		return err
	}}
}

func longStream(name, label string, fields func(i int) []string) shape {
	return shape{name, label, longKeys, 0.85, 0, func(s *server, keys int) error {
		return s.send(series(keys*longItems, func(i int) []string {
			return append([]string{"XADD", key(i / longItems), "*"}, fields(i)...)
		}))
	}}
}

func (h *harness) memoryPerKey() error {
	table := newComparison("Resident bytes a key, with 16-byte keys")
	defer h.print(table)
	bars := chart.Chart{Title: "Resident memory a key", Series: []string{"ebb", "Redis"},
		Subtitle: "Bytes, with 16-byte keys. Each bar is drawn relative to Redis's. Shorter is better."}
	for _, sh := range shapes {
		h.runPart("key/"+sh.name, func() error {
			keys := h.scaled(sh.keys)
			figures, err := measureBoth(h, nil, func(s *server) (float64, error) {
				idle, idleErr := s.resident()
				fillErr := sh.fill(s, keys)
				full, err := s.settledResident()
				return (full - idle) / float64(keys), errors.Join(idleErr, fillErr, err)
			})
			if err != nil {
				return err
			}
			c := comparison{name: sh.label, figures: figures, ratioTarget: report.AtMost(report.Ratio(sh.target))}
			if sh.bytes > 0 {
				c.target = report.AtMost(report.Number(sh.bytes, 0, ""))
			}
			h.addComparison(table, c)
			group := c.withoutBaseline().group(sh.label, figures[1])
			group.Bars[0].Text += fmt.Sprintf(" (%.2fx)", figures[0]/figures[1])
			bars.Groups = append(bars.Groups, group)
			return nil
		})
	}
	return h.draw("memory", bars)
}
