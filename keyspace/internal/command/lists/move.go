package lists

import (
	"bytes"
	"cmp"
	"math"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/store"
	"ebb/keyspace/internal/value/list"
	"ebb/resp"
)

// LMOVE source destination LEFT|RIGHT LEFT|RIGHT, and BLMOVE with a timeout after them
func lmove(c *call.Call) error {
	fromBack, err := c.Either(3, "left", "right")
	if err != nil {
		return err
	}
	toBack, err := c.Either(4, "left", "right")
	if err != nil {
		return err
	}
	return moveOrWait(c, endOf(fromBack), endOf(toBack))
}

// RPOPLPUSH source destination, and BRPOPLPUSH with a timeout after them
func rpoplpush(c *call.Call) error { return moveOrWait(c, list.Back, list.Front) }

func moveOrWait(c *call.Call, from, to list.End) (err error) {
	wait, blocking := call.Wait{Keys: c.Args[1:2], Type: store.List}, c.Spec.Is(call.Blocking)
	if blocking {
		wait.Timeout, err = c.Timeout(len(c.Args) - 1)
		if err != nil {
			return err
		}
	}
	source, err := c.DB.Write(c.Arg(1), store.List)
	switch {
	case err != nil:
		return err
	case source == nil && blocking && c.CanWait():
		return c.Block(wait)
	case source == nil:
		return c.Reply.Null()
	}
	err = moveItem(c, source, from, to)
	if err == nil && blocking && c.Logging() {
		c.LogAs([]byte("lmove"), c.Arg(1), c.Arg(2), []byte(listEnds[from].word), []byte(listEnds[to].word))
	}
	return err
}

// moveItem pushes before it pops, so that a refusal loses nothing.
func moveItem(c *call.Call, source *store.Entry, from, to list.End) error {
	destination, err := c.DB.Write(c.Arg(2), store.List)
	if err != nil {
		return err
	}
	cursor := list.Of(source).SeekEnd(from)
	item := cursor.Leave(from)
	if err := c.Reply.Bulk(item); err != nil {
		return err
	}
	if destination == source {
		item = bytes.Clone(item)
	}
	if _, err := pushItems(c, c.Arg(2), destination, to, item); err != nil {
		return err
	}
	dropItems(c, source, from, 1)
	return nil
}

// A transfer is the arguments of LMOVEM.
type transfer struct {
	from, to list.End
	count    int64
	exactly  bool
	oneByOne bool
}

// parseTransfer parses the ends, and the options from argument i on.
func parseTransfer(c *call.Call, i int) (t transfer, err error) {
	fromBack, fromErr := c.Either(3, "left", "right")
	toBack, toErr := c.Either(4, "left", "right")
	t = transfer{from: endOf(fromBack), to: endOf(toBack), count: 1}
	if err := cmp.Or(fromErr, toErr); err != nil || i == len(c.Args) {
		return t, err
	}
	if len(c.Args) != i+3 {
		return t, call.ErrSyntax
	}
	var amountErr, countErr, orderErr error
	t.exactly, amountErr = c.Either(i, "count", "exactly")
	t.count, countErr = c.IntIn(i+1, 1, math.MaxInt64, resp.Error("ERR count should be greater than 0"))
	t.oneByOne, orderErr = c.Either(i+2, "bulk", "obo")
	return t, cmp.Or(amountErr, countErr, orderErr)
}

// LMOVEM source destination LEFT|RIGHT LEFT|RIGHT [COUNT count|EXACTLY count OBO|BULK]
func lmovem(c *call.Call) error {
	t, err := parseTransfer(c, 5)
	if err != nil {
		return err
	}
	switch moved, err := t.run(c); {
	case moved || err != nil:
		return err
	case t.exactly:
		return c.Reply.NullArray()
	}
	return c.Reply.Array(0)
}

// BLMOVEM source destination LEFT|RIGHT LEFT|RIGHT timeout [COUNT count|EXACTLY count OBO|BULK]
func blmovem(c *call.Call) error {
	t, err := parseTransfer(c, 6)
	if err != nil {
		return err
	}
	timeout, err := c.Timeout(5)
	if err != nil {
		return err
	}
	if moved, err := t.run(c); moved || err != nil {
		return err
	}
	return c.Block(call.Wait{Keys: c.Args[1:2], Type: store.List, Timeout: timeout})
}

// A span is n neighbouring items of a list.
type span struct {
	list     list.List
	first, n int
}

// start returns the gap from which a walk that leaves an end meets the span's items.
func (s span) start(from list.End) int {
	if from == list.Back {
		return s.first + s.n
	}
	return s.first
}

// each visits the items, going away from an end, and yields after each.
func (s span) each(c *call.Call, from list.End, visit func(item []byte)) {
	cursor := s.list.Seek(s.start(from))
	for range s.n {
		item := cursor.Leave(from)
		visit(item)
		c.SpendBytes(len(item))
	}
}

// run moves the items and replies with them, if the source has enough.
func (t transfer) run(c *call.Call) (moved bool, err error) {
	source, err := c.DB.Write(c.Arg(1), store.List)
	length := list.Of(source).Len()
	if source == nil || t.exactly && int64(length) < t.count {
		return false, err
	}
	destination, err := c.DB.Write(c.Arg(2), store.List)
	if err != nil {
		return false, err
	}
	items := span{list: list.Of(source), n: int(min(t.count, int64(length)))}
	if t.from == list.Back {
		items.first = length - items.n
	}
	c.Expect(items.n)
	var size list.Amount
	items.each(c, list.Front, size.Add)
	if destination == source {
		// They wait in a draft between leaving and coming back.
		draft := c.DB.Draft(store.List)
		if err := c.DB.ReserveDraft(draft, list.Of(draft).GrowthBy(c.Limits.List, size)); err != nil {
			return false, err
		}
		items.each(c, list.Front, func(item []byte) { list.Of(draft).Push(list.Back, item, c.Limits.List) })
		items = span{list: list.Of(draft), n: items.n}
	}
	return true, t.move(c, items, size, source, destination)
}

func (t transfer) move(c *call.Call, items span, size list.Amount, source, destination *store.Entry) error {
	// Pushed one by one at the end that they came from, the items land in reverse.
	reversed, limits := t.oneByOne && t.from == t.to, c.Limits.List
	growth := list.Of(destination).GrowthBy(limits, size)
	if destination == source {
		growth += list.Of(nil).GrowthBy(limits, list.Amount{}) // it may have to become large again
	}
	// The reply goes first, since nothing leaves once the change has begun. A refusal must not follow it.
	if err := c.DB.ReserveKey(c.Arg(2), growth); err != nil {
		return err
	}
	if err := replyItems(c, items.list, items.start(endOf(reversed)), endOf(reversed), items.n); err != nil {
		return err
	}
	c.BeginChange(0)
	pop := [][]byte{[]byte(listEnds[t.from].pop), c.Arg(1), call.Decimal(int64(items.n))}
	switch destination {
	case source:
		list.Of(source).DropInSteps(t.from, items.n, c.Yield)
		c.LogAs(pop...)
	case nil:
		destination = c.DB.CreateReserved(c.Arg(2), store.List)
	}
	emptied, pushes := list.Of(destination).Len() == 0, c.Record([]byte(listEnds[t.to].push), c.Arg(2))
	items.each(c, endOf(reversed == (t.to == list.Back)), func(item []byte) {
		pushes.Add(item)
		list.Of(destination).Push(t.to, item, limits)
	})
	pushes.Flush()
	c.DB.Changed(destination, db.EventList, listEnds[t.to].push)
	if destination != source {
		dropItems(c, source, t.from, items.n)
		c.LogAs(pop...)
		return nil
	}
	c.DB.Changed(source, db.EventList, listEnds[t.from].pop)
	if emptied && source.HasDeadline() { // the logged pop has deleted the key
		c.LogAs([]byte("PEXPIREAT"), c.Arg(1), call.Decimal(c.Clock.ToUnix(c.DB.Deadline(source))))
	}
	return nil
}
