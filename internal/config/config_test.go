package config

import (
	"maps"
	"reflect"
	"testing"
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
	if !reflect.DeepEqual(c, Default()) {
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
		{"replicaof", "localhost 1", "ebb has no replication"},
	} {
		c := Default()
		_, err := c.Set("maxmemory", "1", test[0], test[1])
		wantError(t, err, test[2])
		if !reflect.DeepEqual(c, Default()) {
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
