package call

import "ebb/resp"

// TextField and NumberField write a key and its value in a map.
func (c *Call) TextField(name, value string) {
	c.Reply.BulkString(name)
	c.Reply.BulkString(value)
}

func (c *Call) NumberField(name string, n int64) {
	c.Reply.BulkString(name)
	c.Reply.Int64(n)
}

// ReplyStrings replies with an array of strings.
func (c *Call) ReplyStrings(items ...string) error {
	WriteStrings(c.Reply, c.Reply.Array, items)
	return nil
}

// WriteStrings writes an aggregate of bulk strings.
func WriteStrings(w *resp.Writer, begin func(int) error, items []string) {
	_ = begin(len(items)) // a Writer's error sticks
	for _, item := range items {
		w.BulkString(item)
	}
}

// A Label is a name that applies or does not.
type Label struct {
	applies bool
	name    string
}

// Named returns the names of the labels that apply.
func Named(labels ...Label) (names []string) {
	for _, l := range labels {
		if l.applies {
			names = append(names, l.name)
		}
	}
	return names
}

// If returns a label.
func If(applies bool, name string) Label { return Label{applies, name} }

// DoubleText writes a number that is already text as a double.
func (c *Call) DoubleText(digits []byte) {
	if !c.Reply.RESP3 {
		c.Reply.Bulk(digits)
		return
	}
	c.Reply.Raw([]byte{','})
	c.Reply.Raw(digits)
	c.Reply.Raw(lineEnd)
}
