package compile

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"ebb/keyspace/internal/script/lua"
	"ebb/keyspace/internal/script/lua/code"
)

// reach returns how many registers and constants an instruction needs, and whether it jumps.
func reach(in code.Instruction) (registers, constants int, jumps bool) {
	a, b, c := int(in.A), int(in.B), int(in.C)
	switch op := in.Op; {
	case op == code.Move, op == code.GetItem, op == code.SetItem, code.Negate <= op && op <= code.Length:
		return max(a, b) + 1, 0, false
	case op == code.Load, op == code.GetGlobal, op == code.SetGlobal:
		return a + 1, c + 1, false
	case op == code.GetMethod:
		return max(a+1, b) + 1, c + 1, false
	case op == code.GetField, op == code.SetField, code.Add <= op && op < code.Negate && (op-code.Add)%2 == 1:
		return max(a, b) + 1, c + 1, false
	case op == code.GetIndex, op == code.SetIndex, code.Add <= op && op <= code.Concat:
		return max(a, b, c) + 1, 0, false
	case op == code.Jump:
		return 0, 0, true
	case op == code.JumpIf, op == code.LoadBool:
		return a + 1, 0, true
	case op == code.JumpIfEqual, op == code.JumpIfLess, op == code.JumpIfLessEqual:
		return max(a, b) + 1, 0, true
	case code.JumpIfEqualConstant <= op && op <= code.JumpIfGreaterEqualConstant:
		return a + 1, b + 1, true
	case op == code.ForPrepare, op == code.ForLoop:
		return a + 4, 0, true
	case op == code.ForIn:
		return a + 3 + max(b, 3), 0, true
	case op == code.LoadNil, op == code.Return && !in.Flag:
		return a + b, 0, false
	case op == code.Return, op == code.Close:
		return a, 0, false
	case op == code.Vararg:
		return a + max(c, 0), 0, false
	case op == code.SetList && !in.Flag, op == code.TailCall && !in.Flag:
		return a + 1 + b, 0, false
	case op == code.Call && !in.Flag:
		return a + max(1+b, c), 0, false
	}
	return a + 1, 0, false
}

// verify checks what the machine takes on trust: that no operand is out of range, and that every loop can be stopped.
func verify(p *lua.Proto) error {
	if len(p.Sites) != len(p.Code) || p.Code[len(p.Code)-1].Op != code.Return {
		return fmt.Errorf("%d sites for the code %v", len(p.Sites), p.Code)
	}
	for pc, in := range p.Code {
		registers, constants, jumps := reach(in)
		countsSteps := in.Op == code.Jump || in.Op == code.ForLoop || in.Op == code.ForIn
		if registers > int(p.Registers) || constants > len(p.Constants) ||
			jumps && (uint(pc+1+int(in.C)) >= uint(len(p.Code)) || in.C < 0 && !countsSteps) ||
			(in.Op == code.GetUpvalue || in.Op == code.SetUpvalue) && int(in.B) >= len(p.Captures) ||
			in.Op == code.Closure && int(in.C) >= len(p.Inner) {
			return fmt.Errorf("instruction %d, %+v, with %d registers and %d constants", pc, in, p.Registers, len(p.Constants))
		}
	}
	for _, inner := range p.Inner {
		for _, capture := range inner.Captures {
			if capture.InRegister && capture.Index >= p.Registers ||
				!capture.InRegister && int(capture.Index) >= len(p.Captures) {
				return fmt.Errorf("capture %+v", capture)
			}
		}
		if err := verify(inner); err != nil {
			return err
		}
	}
	return nil
}

func FuzzCompile(f *testing.F) {
	scripts, err := os.ReadFile("../../testdata/language.txt")
	if err != nil {
		f.Fatal(err)
	}
	for source := range strings.Lines(string(scripts)) {
		f.Add(source)
	}
	var constants strings.Builder
	for i := range 300 {
		fmt.Fprintf(&constants, "if a == %d.5 or a < %[1]d then a = a.k%[1]d + %[1]d end ", i)
	}
	f.Add("local a " + constants.String())
	f.Add("local a" + strings.Repeat(", a", 190) + " for k, v in f(" + strings.Repeat("1, ", 50) + "...) do end")
	m := lua.New()
	f.Fuzz(func(t *testing.T, source string) {
		var proto *lua.Proto
		if failure := m.Run(lua.Limits{}, func() { proto, _ = Compile(m, "=fuzz", source) }); failure != nil {
			t.Fatal(failure.Reason)
		}
		if proto == nil {
			return
		}
		if err := verify(proto); err != nil {
			t.Fatal(err)
		}
	})
}
