package keys

import (
	"ebb/keyspace/internal/call"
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
	// copy fills an empty draft with the value of src.
	copy func(c *call.Call, draft, src *store.Entry)
	// encoding returns Redis's nearest name for how a value is held.
	encoding func(*store.Entry) string
}

var valueTypes = [...]valueType{
	store.JSON:   {copiesWith(json.Copy), func(*store.Entry) string { return json.Encoding() }},
	store.String: {copyPacked, stringEncoding},
	store.List:   {copiesWith(list.Copy), func(e *store.Entry) string { return list.Of(e).Encoding() }},
	store.Hash:   {copiesWith(hash.Copy), func(e *store.Entry) string { return hash.Of(e).Encoding() }},
	store.Set:    {copiesWith(set.Copy), func(e *store.Entry) string { return set.Of(e).Encoding() }},
	store.ZSet:   {copiesWith(zset.Copy), func(e *store.Entry) string { return zset.Of(e).Encoding() }},
	store.Stream: {copiesWith(stream.Copy), func(*store.Entry) string { return "stream" }},
}

func copiesWith(copyValue func(dst, src *store.Entry)) func(*call.Call, *store.Entry, *store.Entry) {
	return func(_ *call.Call, draft, src *store.Entry) { copyValue(draft, src) }
}

func copyPacked(_ *call.Call, draft, src *store.Entry) {
	copy(draft.Resize(len(src.Bytes())), src.Bytes())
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
