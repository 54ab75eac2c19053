package config

import (
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"ebb/evict"
)

func set(t *testing.T, c *Config, pairs ...string) (undo func()) {
	t.Helper()
	undo, err := c.Set(pairs...)
	if err != nil {
		t.Fatalf("Set(%q): %v", pairs, err)
	}
	return undo
}

func TestSetChangesInPlaceAndCanBeUndone(t *testing.T) {
	c := Default()
	held := &c.Settings
	undo := set(t, c, "MAXMEMORY", "1mb", "hash-max-ziplist-entries", "3", "save", "", "hz", "10")
	if held.MaxMemory != 1<<20 || held.HashMaxListpackEntries != 3 || len(held.Save) != 0 {
		t.Errorf("got %+v", held)
	}
	undo()
	if !isDefault(c) {
		t.Errorf("undo left %+v", c)
	}
}

func TestRefusedSetChangesNothing(t *testing.T) {
	const failed = "CONFIG SET failed (possibly related to argument "
	for _, test := range [][3]string{
		{"nosuch", "1", "Unknown option or number of arguments for CONFIG SET - 'nosuch'"},
		{"maxmemory", "2", failed + "'maxmemory') - duplicate parameter"},
		{"port", "1", failed + "'port') - can't set immutable config"},
		{"logfile", "x", failed + "'logfile') - can't set immutable config"},
		{"appenddirname", "x", failed + "'appenddirname') - can't set immutable config"},
		{"dir", "/", failed + "'dir') - can't set protected config"},
		{"dbfilename", "x", failed + "'dbfilename') - can't set protected config"},
		{"timeout", "01", failed + "'timeout') - argument couldn't be parsed into an integer"},
		{"timeout", "-1", failed + "'timeout') - argument must be between 0 and 2147483647 inclusive"},
		{"appendonly", "true", failed + "'appendonly') - argument must be 'yes' or 'no'"},
		{"client-output-buffer-limit", "normal 1 1 1 x 1 1 1", "Invalid client class"},
		{"sanitize-dump-payload", "no", failed + "'sanitize-dump-payload') - only 'yes' is supported"},
		{"replicaof", "localhost 1", "can't set immutable config"},
	} {
		c := Default()
		_, err := c.Set("maxmemory", "1", test[0], test[1])
		wantError(t, err, test[2])
		if !isDefault(c) {
			t.Errorf("%s left %+v", test[0], c)
		}
	}
}

func TestValuesReadBackInRedisForm(t *testing.T) {
	for _, test := range [][3]string{
		{"notify-keyspace-events", "KEA", "AKE"},
		{"notify-keyspace-events", "nmdtexzhsl$KE", "$lshzxetdnKEm"},
		{"notify-keyspace-events", "KAn", "AnK"},
		{"maxmemory-clients", "10%", "10%"},
		{"maxmemory_mb", "64", "64"},
		{"eviction_policy", "Volatile-TTL", "volatile-ttl"},
		{"lua-time-limit", "10", "10"},
		{"loglevel", "VERBOSE", "verbose"},
		{"latency-tracking-info-percentiles", "50.0 99.90", "50 99.9"},
	} {
		c := Default()
		set(t, c, test[0], test[1])
		want(t, c, test[0], test[2])
	}
}

func TestAllAgreesWithGet(t *testing.T) {
	c := Default()
	all, count := maps.Collect(c.All()), 0
	for name, value := range c.All() {
		want(t, c, name, value)
		count++
	}
	if count != len(all) || all["zset-max-ziplist-value"] != "64" || all["cluster-enabled"] != "no" {
		t.Errorf("%d names: %v", count, all)
	}
}

func want(t *testing.T, c *Config, pairs ...string) {
	t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		if got, found := c.Get(pairs[i]); !found || got != pairs[i+1] {
			t.Errorf("%s = %q (found: %v), want %q", pairs[i], got, found, pairs[i+1])
		}
	}
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) || strings.ContainsAny(err.Error(), "\r\n") {
		t.Errorf("got error %q, want one line with %q", err, part)
	}
}

func TestSizes(t *testing.T) {
	for text, bytes := range map[string]int64{
		"0": 0, "010": 10, "104_857_600": 100 << 20, "100mb": 100 << 20, "100 MB": 100 << 20, "100\u00a0MiB": 100 << 20,
		"100Mi": 100 << 20, "1k": 1000, "1kb": 1024, "2G": 2e9, "1.5gb": 3 << 29, "7b": 7,
		"9223372036854775807": 1<<63 - 1,
	} {
		if got, err := parseSize(text); got != bytes || err != nil {
			t.Errorf("parseSize(%q) = %d, %v; want %d", text, got, err, bytes)
		}
	}
	for _, text := range []string{
		"", "mb", "-1", "1.5", "1,5gb", "1.024mb", "1 024", "1e6", "1xb", "9223372036854775808", "9999999tb",
	} {
		if got, err := parseSize(text); err == nil {
			t.Errorf("parseSize(%q) = %d, want an error", text, got)
		}
	}
}

func TestPoliciesAreThoseOfEvict(t *testing.T) {
	if !slices.Equal(Policies, evict.Names()) {
		t.Errorf("config has %q, and evict %q", Policies, evict.Names())
	}
}

// fill makes v other than zero.
func fill(v reflect.Value) {
	switch {
	case v.Kind() == reflect.Struct:
		for _, field := range v.Fields() {
			if field.CanSet() {
				fill(field)
			}
		}
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.Kind() == reflect.String:
		v.SetString("x")
	default:
		v.Set(reflect.ValueOf(1).Convert(v.Type()))
	}
}

func TestEveryFieldHasOneSetting(t *testing.T) {
	var full Settings
	fill(reflect.ValueOf(&full).Elem())
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Settings]()) {
		owners := 0
		for _, s := range Table {
			var one Settings
			s.copy(&one, &full)
			if !reflect.ValueOf(one).FieldByIndex(field.Index).IsZero() {
				owners++
			}
		}
		want, special := map[string]int{"TLSServer": 3, "TLSClient": 3, "Users": 0, "Renames": 0}[field.Name]
		if !special {
			want = 1
		}
		if owners != want && !field.Anonymous {
			t.Errorf("%s belongs to %d settings", field.Name, owners)
		}
	}
}

func TestNoSettingIsAlsoFixed(t *testing.T) {
	for _, f := range FixedSettings {
		if Lookup(f.Name) != nil {
			t.Errorf("%s is in the table: take it out of fixed.go", f.Name)
		}
	}
}

func isDefault(c *Config) bool {
	return reflect.DeepEqual(c.Settings, Default().Settings) && len(c.origins) == 0
}
