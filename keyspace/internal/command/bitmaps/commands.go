// Package bitmaps has the commands for strings as arrays of bits.
package bitmaps

import (
	"slices"

	"ebb/keyspace/internal/call"
)

// Commands returns the family's commands.
func Commands() []call.Spec {
	return []call.Spec{{
		Name: "setbit", Arity: 4, Run: setbit,
		Flags: call.Write | call.DenyOOM, Categories: call.Bitmap,
		Keys:   call.Key(1, call.RW|call.Access|call.Update),
		Syntax: "key offset value", Summary: "Sets or clears a bit of a string.",
	}, {
		Name: "getbit", Arity: 3, Run: getbit,
		Flags: call.ReadOnly | call.Fast, Categories: call.Bitmap, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key offset", Summary: "Returns a bit of a string.",
	}, {
		Name: "bitcount", Arity: -2, Run: bitcount,
		Flags: call.ReadOnly, Categories: call.Bitmap, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key [start end [BYTE|BIT]]", Summary: "Counts the set bits of a string.",
	}, {
		Name: "bitpos", Arity: -3, Run: bitpos,
		Flags: call.ReadOnly, Categories: call.Bitmap, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key bit [start [end [BYTE|BIT]]]", Summary: "Finds the first set or clear bit of a string.",
	}, {
		Name: "bitop", Arity: -4, Run: bitop,
		Flags: call.Write | call.DenyOOM, Categories: call.Bitmap,
		Keys:    slices.Concat(call.Key(2, call.OW|call.Update), call.KeyRange(3, -1, 1, call.RO|call.Access)),
		Syntax:  "<AND|OR|XOR|NOT|DIFF|DIFF1|ANDOR|ONE> destkey key [key ...]",
		Summary: "Combines strings bit by bit and stores the result.",
	}, {
		Name: "bitfield", Arity: -2, Run: bitfield,
		Flags: call.Write | call.DenyOOM, Categories: call.Bitmap,
		Keys: call.Key(1, call.RW|call.Access|call.Update|call.VariableFlags), FindKeys: bitfieldKeys,
		Syntax: "key [GET encoding offset|SET encoding offset value|INCRBY encoding offset increment|OVERFLOW " +
			"WRAP|OVERFLOW SAT|OVERFLOW FAIL ...]",
		Summary: "Reads and changes integers of any width within a string.",
	}, {
		Name: "bitfield_ro", Arity: -2, Run: bitfield,
		Flags: call.ReadOnly | call.Fast, Categories: call.Bitmap, Keys: call.Key(1, call.RO|call.Access),
		Syntax: "key [GET encoding offset ...]", Summary: "Reads integers of any width within a string.",
	}}
}
