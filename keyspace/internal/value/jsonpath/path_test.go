package jsonpath

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	_ "ebb/internal/testkit/seeded"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/store/storetest"
	"ebb/keyspace/internal/value/json"
)

const shop = `{"name":"corner","max":10,"odd key":{"a'\"":1},"$x":2,"é":3,"list":[0,1,2,3,4,5],
"items":[{"id":1,"price":8.5,"tags":["a","b"],"sold":true},{"id":2,"price":10,"tags":["a","b"],"note":null},
{"id":3,"price":12,"tags":[],"label":"Tea pot"}]}`

func load(t storetest.TB, text string) *storetest.Key {
	k := storetest.NewKey(t, store.JSON)
	if err := json.Load(&k.Entry, []byte(text)); err != nil {
		t.Fatalf("%v", err)
	}
	return k
}

// pausingFinder returns a Finder whose document moves at every pause.
func pausingFinder(k *storetest.Key) *Finder {
	f := &Finder{Pacer: &json.Pacer{Pause: func() { _ = k.Pause() }, Reserve: func(int) error { return nil }}}
	f.Open(f.Pacer.Root(&k.Entry), k.Size())
	return f
}

func open(t testing.TB, text string) func() *Finder {
	k := load(t, text)
	return func() *Finder {
		var f Finder
		f.Open(json.Root(&k.Entry), k.Size())
		return &f
	}
}

func find(f *Finder, path string) (string, error) {
	p, err := Parse([]byte(path))
	if err != nil {
		return "", err
	}
	matches, err := f.All(p)
	var texts []string
	for _, m := range matches {
		at := f.root
		for _, step := range m.At {
			at = at.Child(step)
		}
		if !json.Equal(at, m.Value) {
			return "", errWrongLocation
		}
		texts = append(texts, string(json.AppendText(nil, m.Value)))
	}
	return strings.Join(texts, " "), err
}

var errWrongLocation = errors.New("a location leads to another value")

var examples = map[string]string{
	`$.name`: `"corner"`, `name`: `"corner"`, `.name`: `"corner"`, `["name"]`: `"corner"`, `$x`: `2`, `$.é`: `3`,
	`$["odd key"]['a\'"']`: `1`, `$.['max', "name"]`: `10 "corner"`, `$.none.deeper`: ``, `$.name[0]`: ``,
	`$.list[-1]`: `5`, `$.list[6]`: ``, `$.list[-7]`: ``, `$.list[99999999999999999999]`: ``, `list[2,0,2]`: `2 0 2`,
	`$.list[1:3]`: `1 2`, `$.list[:-4]`: `0 1`, `$.list[-2:]`: `4 5`, `$.list[::2]`: `0 2 4`, `$.list[-99:99:5]`: `0 5`,
	`$.list[3:1]`: ``, `$.items.*.id`: `1 2 3`, `$.items[*].tags[0]`: `"a" "a"`, `$..id`: `1 2 3`,
	`..tags[1]`:                                          `"b" "b"`,
	`$.items[0]..*`:                                      `1 8.5 ["a","b"] true "a" "b"`,
	`$.items[?(@.price<10)].id`:                          `1`,
	`$.items[?@.price >= $.max].id`:                      `2 3`,
	`$.items[?(@.price==10.0)].id`:                       `2`,
	`$.items[?(@.note==null)].id`:                        `2`,
	`$.items[?(@.sold!=true)].id`:                        `2 3`,
	`$.items[?(@.label)].id`:                             `3`,
	`$.items[?(!@.label)].id`:                            `1 2`,
	`$.items[?(@.label>'Tea')].id`:                       `3`,
	`$.items[?(@.label=~"(?i)^tea\s")].id`:               `3`,
	`$.items[?(@.label=~"[")].id`:                        ``,
	`$.items[?(@.tags==$.items[0].tags)].id`:             `1 2`,
	`$.items[?(@.id==3 || @.id==1 && @.sold==false)].id`: `3`,
	`$.items[?((@.id==3 || @.id==1) && @.price<9)].id`:   `1`,
	`$.items[?(@.tags[?(@=="b")])].id`:                   `1 2`,
	`$.items[*].price[?(@>9)]`:                           `10 12`,
	`$..[?(@>10.5)]`:                                     `12`,
}

func TestPathsMatch(t *testing.T) {
	// Padding every object makes the same document large in the store.
	padded := strings.ReplaceAll(shop, `{"name"`, `{"pad":"`+strings.Repeat("x", 2000)+`","name"`)
	for _, text := range []string{shop, padded} {
		finder, moving := open(t, text), load(t, text)
		for path, want := range examples {
			for _, f := range []*Finder{finder(), pausingFinder(moving)} {
				if got, err := find(f, path); got != want || err != nil {
					t.Errorf("%s matches %s (%v), want %s", path, got, err, want)
				}
			}
		}
	}
}

func TestSlicesAndFiltersAgreeWithLoop(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, step := rapid.IntRange(0, 200).Draw(t, "elements"), rapid.IntRange(1, 70).Draw(t, "step")
		start, end := rapid.IntRange(0, 210).Draw(t, "start"), rapid.IntRange(0, 210).Draw(t, "end")
		least := rapid.IntRange(0, 7).Draw(t, "least")
		var elements, want []string
		for i := range n {
			elements = append(elements, fmt.Sprintf(`{"id":%d,"rest":[%d]}`, i, i%7))
			if i >= start && i < end && (i-start)%step == 0 && i%7 >= least {
				want = append(want, fmt.Sprint(i%7))
			}
		}
		f := pausingFinder(load(t, "["+strings.Join(elements, ",")+"]"))
		got, err := find(f, fmt.Sprintf("$[%d:%d:%d].rest[?(@>=%d)]", start, end, step, least))
		if got != strings.Join(want, " ") || err != nil {
			t.Fatalf("got %s (%v), want %s", got, err, want)
		}
	})
}

func TestBadPathsAreRefused(t *testing.T) {
	for _, path := range []string{
		``, ` `, `$.`, `$..`, `$...a`, `$[`, `$[]`, `$[1`, `$["a]`, `$["a\`, `$[-]`, `$[::0]`, `$[::-1]`, `a b`,
		"a\r\nb",
		`$[?]`, `$[?(@.a==)]`, `$[?(@.a=1)]`, `$[?(@.a==1]`, `$[?(@==tru)]`,
	} {
		if _, err := Parse([]byte(path)); err == nil || !strings.Contains(err.Error(), "expected one of") ||
			strings.ContainsAny(err.Error(), "\r\n") {
			t.Errorf("Parse(%q): %v", path, err)
		}
	}
	for path, want := range map[string]error{
		"$" + strings.Repeat(".a", 40_000):  errTooLong,
		"$[?" + strings.Repeat("(", 10_000): errTooDeep,
		"$[?" + strings.Repeat("!", 10_000): errTooDeep,
		"$" + strings.Repeat("[?@", 10_000): errTooDeep,
		"$.\xff":                            json.ErrEncoding,
	} {
		if _, err := Parse([]byte(path)); !errors.Is(err, want) {
			t.Errorf("Parse(%.20q): %v, want %v", path, err, want)
		}
	}
}

func TestExplosivePathsAreCutShort(t *testing.T) {
	finder := open(t, strings.Repeat("[", 100)+`"`+strings.Repeat("a", 100_000)+`"`+strings.Repeat("]", 100))
	for _, path := range []string{
		"$" + strings.Repeat("..*", 30) + ".none",
		"$" + strings.Repeat("[0,0]", 90) + ".none",
		"$" + strings.Repeat("..[?$", 20) + ".none" + strings.Repeat("]", 20),
		`$..[?(@=~"(a?){1000}b")]`,
		`$..[?(@=~"(?i)` + strings.Repeat(`[B-\x{10FFFF}]`, 200) + `")]`,
	} {
		if _, err := find(finder(), path); !errors.Is(err, errTooCostly) {
			t.Errorf("%.40s: %v", path, err)
		}
	}
}

func TestOrdinaryPathsFitInLargeDocuments(t *testing.T) {
	if testing.Short() {
		t.Skip("needs a document of megabytes")
	}
	const n = 150_000
	finder := open(t, "["+strings.Repeat(`{"a":1,"b":[2],"c":"x"},`, n-1)+`{"a":1,"b":[2],"c":"x"}]`)
	for _, path := range []string{`$..b[0]`, `$..[?(@.a==1 && @.b[0]>1 && @.c=~"^x")]`} {
		p, _ := Parse([]byte(path))
		if matches, err := finder().All(p); len(matches) != n || err != nil {
			t.Errorf("%s: %d matches, %v", path, len(matches), err)
		}
	}
}

func TestIndependent(t *testing.T) {
	for paths, want := range map[string]bool{
		"$.a $.ab $.b[0] $.b[1].c": true, "$.a $.b a.c": false, "$.a $['a']": false, "$ $.a": false,
		"$[0] $[-1]": false, "$.a $.*.b": false,
	} {
		var parsed []Path
		for path := range strings.FieldsSeq(paths) {
			p, _ := Parse([]byte(path))
			parsed = append(parsed, p)
		}
		if Independent(parsed) != want {
			t.Errorf("Independent(%s) is not %v", paths, want)
		}
	}
}

func TestOutermostDropsRepeatsAndInnerMatches(t *testing.T) {
	var matches []Match
	for _, at := range []json.Location{{2, 1}, {1, 5}, {2}, {1, 5}, {1, 4, 0}} {
		matches = append(matches, Match{At: at})
	}
	var got []json.Location
	for _, m := range new(Finder).Outermost(matches) {
		got = append(got, m.At)
	}
	if fmt.Sprint(got) != "[[1 4 0] [1 5] [2]]" {
		t.Errorf("got %v", got)
	}
}

func FuzzPath(f *testing.F) {
	for path := range examples {
		f.Add(path)
	}
	finder := open(f, shop)
	f.Fuzz(func(t *testing.T, path string) {
		if _, err := find(finder(), path); errors.Is(err, errWrongLocation) ||
			err != nil && strings.ContainsAny(err.Error(), "\r\n") {
			t.Fatal(err)
		}
	})
}
