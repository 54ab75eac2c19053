package keys

import (
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/hash"
	"ebb/keyspace/internal/value/json"
	"ebb/keyspace/internal/value/list"
	"ebb/keyspace/internal/value/set"
	"ebb/keyspace/internal/value/stream"
	"ebb/keyspace/internal/value/zset"
	"ebb/resp"
)

// A valueType is what the commands for any key need to know of a type.
type valueType struct {
	// copy fills an empty draft with the value of src, and calls pause between its steps.
	copy func(draft, src *store.Entry, pause func() error) error
	// encoding returns Redis's nearest name for how a value is held.
	encoding func(*store.Entry) string
}

var valueTypes = [...]valueType{
	store.JSON:   {json.CopyInSteps, func(*store.Entry) string { return json.Encoding() }},
	store.String: {copyString, stringEncoding},
	store.List:   {list.CopyInSteps, func(e *store.Entry) string { return list.Of(e).Encoding() }},
	store.Hash:   {hash.CopyInSteps, func(e *store.Entry) string { return hash.Of(e).Encoding() }},
	store.Set:    {set.CopyInSteps, func(e *store.Entry) string { return set.Of(e).Encoding() }},
	store.ZSet:   {zset.CopyInSteps, func(e *store.Entry) string { return zset.Of(e).Encoding() }},
	store.Stream: {stream.CopyInSteps, func(*store.Entry) string { return "stream" }},
}

func copyString(draft, src *store.Entry, pause func() error) (err error) {
	const stepBytes = 8 << 10
	n := len(draft.Resize(len(src.Bytes())))
	for from := 0; from < n && err == nil; from += stepBytes {
		copy(draft.Bytes()[from:], src.Bytes()[from:min(n, from+stepBytes)])
		err = pause()
	}
	return err
}

// maxEmbeddedBytes is the longest string that Redis calls embstr.
const maxEmbeddedBytes = 44

func stringEncoding(e *store.Entry) string {
	if _, ok := resp.ParseInt(e.Bytes()); ok {
		return "int"
	}
	if len(e.Bytes()) <= maxEmbeddedBytes {
		return "embstr"
	}
	return "raw"
}
