package servertest

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// Data is all that a server holds, by database and key.
type Data map[string]record

type record struct {
	value    string
	deadline Reply
}

// readers gives, for each type, the command that returns a whole value. The key goes in place of "".
var readers = map[string][]string{
	"string":    {"GET", ""},
	"list":      {"LRANGE", "", "0", "-1"},
	"set":       {"SMEMBERS", ""},
	"hash":      {"HGETALL", ""},
	"zset":      {"ZRANGE", "", "0", "-1", "WITHSCORES"},
	"stream":    {"XINFO", "STREAM", "", "FULL", "COUNT", "0"},
	"ReJSON-RL": {"JSON.GET", ""},
}

// Data reads every key of every database, with its type, value and deadline.
func (s *Server) Data() Data {
	s.t.Helper()
	c := s.Client()
	defer c.Close()
	data := Data{}
	for db := 0; !c.Do("SELECT", db).IsError(); db++ {
		keys := c.Must("KEYS", "*").Strings()
		var questions, reads [][]any
		for _, key := range keys {
			questions = append(questions, []any{"TYPE", key}, []any{"PEXPIRETIME", key})
		}
		answers := c.Pipeline(questions...)
		for i, key := range keys {
			read := slices.Clone(readers[answers[2*i].Text])
			if read == nil {
				s.t.Fatalf("%s: KEYS lists %q, whose type is %v", s.name, key, answers[2*i])
			}
			read[slices.Index(read, "")] = key
			reads = append(reads, []any{read})
		}
		for i, value := range c.Pipeline(reads...) {
			deadlines := ""
			if answers[2*i].Text == "hash" {
				deadlines = fieldDeadlines(c, keys[i], value)
			}
			if value.IsError() {
				s.t.Fatalf("%s: %s: %s", s.name, show(spread(reads[i])), value.Text)
			}
			data[fmt.Sprintf("db %d key %q", db, keys[i])] = record{
				value:    answers[2*i].Text + " " + normalize(spread(reads[i]), value, nil).String() + deadlines,
				deadline: answers[2*i+1],
			}
		}
	}
	return data
}

// Without returns the data with all that matches pattern cut from its values.
func (d Data) Without(pattern *regexp.Regexp) Data {
	cut := Data{}
	for key, r := range d {
		r.value = pattern.ReplaceAllString(r.value, "")
		cut[key] = r
	}
	return cut
}

// fieldDeadlines lists the fields of a hash that have a deadline, to the nearest thousand seconds from now.
func fieldDeadlines(c *Client, key string, pairs Reply) string {
	var fields, found []string
	for i := 0; i < len(pairs.Elems); i += 2 {
		fields = append(fields, pairs.Elems[i].Text)
	}
	// The error of a server that has no such deadlines has no elements.
	for i, ttl := range c.Do("HTTL", key, "FIELDS", len(fields), fields).Elems {
		if ttl.Int >= 0 {
			found = append(found, fmt.Sprintf(" %q:%dks", fields[i], (ttl.Int+500)/1000))
		}
	}
	slices.Sort(found)
	return strings.Join(found, "")
}

// WantSameData wants the same keys, types, values and (to within a few seconds) deadlines on both sides.
func WantSameData(t testing.TB, got, want Data) {
	t.Helper()
	if found := differences(got, want); len(found) > 0 {
		t.Fatalf("%d keys differ:\n%s", len(found), strings.Join(found[:min(5, len(found))], "\n"))
	}
}

func differences(got, want Data) []string {
	all := Data{}
	maps.Copy(all, got)
	maps.Copy(all, want)
	var found []string
	for _, key := range slices.Sorted(maps.Keys(all)) {
		a, b := got[key], want[key]
		if a.value != b.value || !agree([]string{"PEXPIRETIME"}, a.deadline, b.deadline, nil) {
			found = append(found, fmt.Sprintf("%s\n   got %s, deadline %v\n  want %s, deadline %v",
				key, clip(a.value), a.deadline, clip(b.value), b.deadline))
		}
	}
	return found
}
