// Package code is the instruction set of the Lua machine.
//
// An instruction works on the registers of one call: R[A], R[B] and R[C] below. K[n] is a constant of the function,
// and U[n] one of its upvalues. A jump adds C to the position of the next instruction.
package code

// An Op says what an instruction does.
type Op uint8

// The operations. Each arithmetic operation is followed by its form with a constant.
const (
	Move       Op = iota // R[A] = R[B]
	Load                 // R[A] = K[C]
	LoadNil              // R[A], ..., R[A+B-1] = nil
	LoadBool             // R[A] = Flag; jump
	GetUpvalue           // R[A] = U[B]
	SetUpvalue           // U[B] = R[A]
	GetGlobal            // R[A] = globals[K[C]]
	SetGlobal            // globals[K[C]] = R[A]
	GetIndex             // R[A] = R[B][R[C]]
	GetField             // R[A] = R[B][K[C]], where K[C] is a string
	GetItem              // R[A] = R[B][C]
	GetMethod            // R[A+1] = R[B]; R[A] = R[B][K[C]]
	SetIndex             // R[B][R[C]] = R[A]
	SetField             // R[B][K[C]] = R[A], where K[C] is a string
	SetItem              // R[B][C] = R[A]
	NewTable             // R[A] = a table with room for C items and 2^(B-1) other keys
	SetList              // R[A][C+i] = R[A+i], for i from 1 to B, or to the top if Flag

	Add // R[A] = R[B] + R[C]
	AddConstant
	Subtract
	SubtractConstant
	Multiply
	MultiplyConstant
	Divide
	DivideConstant
	Modulo
	ModuloConstant
	Power
	PowerConstant
	Negate // R[A] = -R[B]
	Not    // R[A] = not R[B]
	Length // R[A] = #R[B]
	Concat // R[A] = R[B] .. ... .. R[C]

	Jump
	JumpIf                     // jump if R[A] is true, or if it is false when Flag is not set; so for those below
	JumpIfEqual                // R[A] == R[B]
	JumpIfEqualConstant        // R[A] == K[B]
	JumpIfLess                 // R[A] < R[B]
	JumpIfLessEqual            // R[A] <= R[B]
	JumpIfLessConstant         // R[A] < K[B], where K[B] is a number; so for those below
	JumpIfLessEqualConstant    // R[A] <= K[B]
	JumpIfGreaterConstant      // R[A] > K[B]
	JumpIfGreaterEqualConstant // R[A] >= K[B]

	ForPrepare // make numbers of R[A], R[A+1] and R[A+2]; R[A] -= R[A+2]; jump
	ForLoop    // R[A] += R[A+2]; unless that has passed R[A+1]: R[A+3] = R[A]; jump
	ForIn      // R[A+3], ..., R[A+2+B] = R[A](R[A+1], R[A+2]); unless R[A+3] is nil: R[A+2] = R[A+3]; jump

	Call     // R[A], ..., R[A+C-1] = R[A](R[A+1], ..., R[A+B]); the arguments go up to the top if Flag
	TailCall // the same, in place of the running call
	Return   // return R[A], ..., R[A+B-1], or up to the top if Flag
	Vararg   // R[A], ..., R[A+C-1] = ...
	Closure  // R[A] = a function made of the inner prototype C
	Close    // detach the upvalues that refer to R[A] and above
)

// All is the C of a Call or Vararg that keeps every value, and leaves the top of the stack after the last.
const All = -1

// An Instruction is an operation and its operands.
type Instruction struct {
	Op   Op
	A, B uint8
	Flag bool
	C    int32
}

// A Capture says where a new closure finds one of its upvalues: in a register or an upvalue of the function around it.
type Capture struct {
	InRegister bool
	Index      uint8
}

// A Site is what error messages say about an instruction.
type Site struct {
	Line int32
	// Operands is an offset into the chunk's descriptions, where those of the operands stand, such as "local 'a'".
	// Each is followed by NUL, and the first two are always there. Offset 0 has two empty ones.
	Operands uint32
}
