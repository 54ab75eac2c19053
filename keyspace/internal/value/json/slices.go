package json

// At is Child as an Item.
func (v Value) At(step Step) Item { return Item{Value: v.Child(step), Step: step} }

// Key is Name for a caller that does not pause.
func (it Item) Key() []byte { return it.Name().Bytes() }

// Key is Name for a key that is no Value yet.
func (p *Printer) Key(key []byte) { p.Name(NewString(key)) }
