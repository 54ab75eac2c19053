package command

import (
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

// A valueType is what the commands for any key need to know of a type.
type valueType struct {
	// copy fills an empty draft with the value of src.
	copy func(c *Call, draft, src *store.Entry)
	// encoding returns Redis's nearest name for how a value is held.
	encoding func(*store.Entry) string
}

var valueTypes = [...]valueType{
	store.String: {copyPacked, stringEncoding},
}

func copyPacked(_ *Call, draft, src *store.Entry) { copy(draft.Resize(len(src.Bytes())), src.Bytes()) }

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
