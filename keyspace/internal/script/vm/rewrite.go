package vm

import (
	"crypto/rand"
	"slices"
	"strings"

	"github.com/yuin/gopher-lua/ast"
)

const (
	maxSyntaxDepth = 1000
	maxLocals      = 200
	maxBranches    = 30000 // in one function; gopher-lua numbers their labels in 17 bits

	// gopher-lua's compiler searches a function's constants in a line, and folds each level of an expression
	// again. This many such steps take about a second.
	maxCompileSteps = 1 << 28

	tooComplex = "function or expression too complex"
)

// standIn begins the string constants that stand for operators until a chunk is linked. No script can spell it.
var standIn = rand.Text()

// A rewriter turns a syntax tree into one that gopher-lua compiles to Lua 5.1's meaning.
type rewriter struct {
	machine  *Machine
	function *scope
	depth    int
	steps    int

	functions int // counts, so far, of function expressions and of break statements
	breaks    int

	operands []string // see site
	indexOf  map[string]int
}

// A scope is what is known of the function being rewritten.
type scope struct {
	outer     *scope
	locals    []string
	constants map[string]bool
	branches  int
	usesArg   bool
}

func newRewriter(m *Machine) *rewriter {
	return &rewriter{machine: m, function: &scope{}, operands: []string{""}, indexOf: map[string]int{"": 0}}
}

func (r *rewriter) enter(node ast.PositionHolder) {
	r.machine.Charge(parseCost)
	r.depth++
	if r.depth > maxSyntaxDepth {
		panic(syntaxError{node.Line(), "chunk has too many syntax levels"})
	}
	r.steps += r.depth
	if r.steps > maxCompileSteps || r.function.branches > maxBranches {
		panic(syntaxError{node.Line(), tooComplex})
	}
}

func (r *rewriter) leave() { r.depth-- }

func (r *rewriter) constant(text string) {
	if r.function.constants == nil {
		r.function.constants = map[string]bool{}
	}
	r.function.constants[text] = true
	r.steps += len(r.function.constants)
}

func (r *rewriter) declare(node ast.PositionHolder, names ...string) {
	r.function.locals = append(r.function.locals, names...)
	if len(r.function.locals) > maxLocals {
		panic(syntaxError{node.Line(), "too many local variables"})
	}
}

// kindOf returns "local", "upvalue" or "global".
func (r *rewriter) kindOf(name string) string {
	kind := "local"
	for function := r.function; function != nil; function, kind = function.outer, "upvalue" {
		r.steps += len(function.locals)
		if slices.Contains(function.locals, name) {
			function.usesArg = function.usesArg || name == "arg"
			return kind
		}
	}
	return "global"
}

// describe names an expression, as it was written, for an error message.
func (r *rewriter) describe(expr ast.Expr) string {
	switch expr := expr.(type) {
	case *ast.IdentExpr:
		return r.kindOf(expr.Value) + " '" + expr.Value + "'"
	case *ast.AttrGetExpr:
		if key, ok := expr.Key.(*ast.StringExpr); ok {
			name, _, _ := strings.Cut(key.Value, "\x00")
			return "field '" + name + "'"
		}
		return "field '?'"
	}
	return ""
}

// position returns the line of node, marked with the names of its operands.
func (r *rewriter) position(node ast.PositionHolder, operands ...ast.Expr) int {
	names := make([]string, len(operands))
	for i, operand := range operands {
		names[i] = r.describe(operand)
	}
	return r.mark(node, strings.Join(names, "\x00"))
}

func (r *rewriter) mark(node ast.PositionHolder, operands string) int {
	index, known := r.indexOf[operands]
	if !known {
		index = len(r.operands)
		r.indexOf[operands], r.operands = index, append(r.operands, operands)
	}
	return index<<lineBits | int(uint32(node.Line()))
}

func at[Node ast.PositionHolder](position int, node Node) Node {
	node.SetLine(position)
	return node
}

// operate returns a call of op that gives one value.
func (r *rewriter) operate(position int, op operator, args ...ast.Expr) *ast.FuncCallExpr {
	name := standIn + string(rune(op))
	r.constant(name)
	return at(position, &ast.FuncCallExpr{Func: at(position, &ast.StringExpr{Value: name}), Args: args, AdjustRet: true})
}

// isMultiple reports whether expr gives any number of values at the end of a list.
func isMultiple(expr ast.Expr) bool {
	switch expr := expr.(type) {
	case *ast.FuncCallExpr:
		return !expr.AdjustRet
	case *ast.Comma3Expr:
		return !expr.AdjustRet
	}
	return false
}

// single holds expr to one value.
func single(expr ast.Expr) ast.Expr {
	switch expr := expr.(type) {
	case *ast.FuncCallExpr:
		expr.AdjustRet = true
	case *ast.Comma3Expr:
		expr.AdjustRet = true
	}
	return expr
}
