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
	fill        func(s *server, keys int) error
}

var shapes = []shape{
	{"string", "32-byte value", 1_000_000, 0.55, func(s *server, keys int) error { return s.setKeys(keys, 32) }},
	{
		"ttl",
		"32-byte value with a TTL",
		1_000_000,
		0.50,
		func(s *server, keys int) error { return s.setKeys(keys, 32, "EX", "3600") },
	},
	{"kilobyte", "value of 600 to 1500 bytes", 300_000, 0.90, func(s *server, keys int) error {
		return s.send(series(keys, func(i int) []string {
			return []string{"SET", key(i), value(i, 600+hashInt(i)%901)}
		}))
	}},
	{"hash", "hash of 5 short fields", 500_000, 0.80, func(s *server, keys int) error {
		return s.send(series(keys, func(i int) []string {
			return []string{"HSET", key(i), "name", value(i, 12), "email", value(i+1, 20), "city", value(i+2, 8),
				"visits", strconv.Itoa(i % 1000), "created", strconv.Itoa(1_700_000_000 + i)}
		}))
	}},
	{"zset", "sorted set of 1000 members", 1000, 0.60, func(s *server, keys int) error {
		return s.send(series(keys*1000, func(i int) []string {
			return []string{"ZADD", key(i / 1000), strconv.Itoa(hashInt(i) % 1_000_000), numbered("user", i)}
		}))
	}},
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
			h.addComparison(table, c)
			group := c.withoutBaseline().group(sh.label, figures[1])
			group.Bars[0].Text += fmt.Sprintf(" (%.2fx)", figures[0]/figures[1])
			bars.Groups = append(bars.Groups, group)
			return nil
		})
	}
	return h.draw("memory", bars)
}
