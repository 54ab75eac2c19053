package vm

import (
	"strconv"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
)

func (r *rewriter) exprs(list []ast.Expr) []ast.Expr {
	for i, expr := range list {
		list[i] = r.expr(expr)
	}
	return list
}

func (r *rewriter) expr(expr ast.Expr) ast.Expr {
	r.enter(expr)
	defer r.leave()
	switch e := expr.(type) {
	case *ast.StringExpr:
		r.constant(e.Value)
	case *ast.IdentExpr:
		if r.kindOf(e.Value) == "global" {
			r.constant(e.Value)
		}
	case *ast.NumberExpr:
		number, ok := ParseNumber(e.Value)
		if !ok {
			panic(syntaxError{e.Line(), "malformed number near '" + e.Value + "'"})
		}
		return r.number(e.Line(), number)
	case *ast.AttrGetExpr:
		e.SetLine(r.position(e, e.Object))
		e.Object, e.Key = r.expr(e.Object), r.expr(e.Key)
	case *ast.FuncCallExpr:
		r.call(e)
	case *ast.ArithmeticOpExpr:
		e.SetLine(r.position(e, e.Lhs, e.Rhs))
		e.Lhs, e.Rhs = r.expr(e.Lhs), r.expr(e.Rhs)
		r.constant(strconv.Itoa(r.steps)) // what it may fold to
	case *ast.UnaryMinusOpExpr:
		e.SetLine(r.position(e, e.Expr))
		e.Expr = r.expr(e.Expr)
	case *ast.UnaryNotOpExpr:
		e.Expr = r.expr(e.Expr)
	case *ast.UnaryLenOpExpr:
		position := r.position(e, e.Expr)
		return r.operate(position, opLength, single(r.expr(e.Expr)))
	case *ast.LogicalOpExpr:
		r.function.branches++
		e.Lhs, e.Rhs = r.expr(e.Lhs), r.expr(e.Rhs)
	case *ast.RelationalOpExpr:
		r.function.branches++
		e.Lhs, e.Rhs = r.expr(e.Lhs), r.expr(e.Rhs)
	case *ast.StringConcatOpExpr:
		return r.concat(e)
	case *ast.TableExpr:
		return r.table(e)
	case *ast.FunctionExpr:
		r.functionBody(e)
	}
	return expr
}

// number spells a numeral so that Go's rules, by which the compiler reads it, give Lua's value.
func (r *rewriter) number(line int, value float64) ast.Expr {
	text := strconv.FormatFloat(value, 'g', -1, 64)
	r.constant(text)
	return at(line, &ast.NumberExpr{Value: text})
}

func (r *rewriter) call(e *ast.FuncCallExpr) {
	if e.Func != nil {
		e.SetLine(r.position(e, e.Func))
		e.Func = r.expr(e.Func)
	} else {
		r.constant(e.Method)
		e.SetLine(r.mark(e, "method '"+e.Method+"'\x00"+r.describe(e.Receiver)))
		e.Receiver = r.expr(e.Receiver)
	}
	r.exprs(e.Args)
}

func (r *rewriter) concat(e *ast.StringConcatOpExpr) ast.Expr {
	var parts []ast.Expr
	var rest ast.Expr = e
	for link, ok := e, true; ok; link, ok = rest.(*ast.StringConcatOpExpr) {
		parts, rest = append(parts, link.Lhs), link.Rhs
	}
	parts = append(parts, single(rest))
	if len(parts) > maxLocals {
		panic(syntaxError{e.Line(), "chunk has too many syntax levels"})
	}
	position := r.position(e, parts...)
	return r.operate(position, opConcat, r.exprs(parts)...)
}

// table keeps a constructor within what gopher-lua compiles rightly. It stores items in batches, and miscounts
// them when a field or a call follows a full batch, when the last field's value is a call, and past 511 batches.
func (r *rewriter) table(e *ast.TableExpr) ast.Expr {
	var tail []ast.Expr
	if last := len(e.Fields) - 1; last >= 0 && e.Fields[last].Key == nil && isMultiple(e.Fields[last].Value) {
		tail, e.Fields = []ast.Expr{e.Fields[last].Value}, e.Fields[:last]
	}
	items, mayBeSparse := 0, false
	for _, field := range e.Fields {
		if field.Key == nil {
			items++
		} else {
			_, named := field.Key.(*ast.StringExpr)
			field.Key, mayBeSparse = r.expr(field.Key), mayBeSparse || !named
		}
		field.Value = single(r.expr(field.Value))
	}
	if items >= lua.FieldsPerFlush && items < len(e.Fields) || items > 511*lua.FieldsPerFlush {
		index := 0.0
		for _, field := range e.Fields {
			if field.Key == nil {
				index++
				field.Key = r.number(e.Line(), index)
			}
		}
	}
	if tail == nil && !mayBeSparse {
		return e
	}
	return r.operate(e.Line(), opFill, append([]ast.Expr{e, r.number(e.Line(), float64(items))}, r.exprs(tail)...)...)
}

func (r *rewriter) functionBody(e *ast.FunctionExpr) {
	r.functions++
	r.function = &scope{outer: r.function}
	r.declare(e, e.ParList.Names...)
	if e.ParList.HasVargs {
		r.declare(e, "arg")
	}
	e.Stmts = r.block(e.Stmts)
	if e.ParList.HasVargs && r.function.usesArg {
		// Lua 5.0's table of extra arguments is built by the call itself, so it is charged here. It is nil in a
		// function that uses "...".
		line := e.Line()
		arg := at(line, &ast.LogicalOpExpr{Operator: "or", Lhs: at(line, &ast.IdentExpr{Value: "arg"}), Rhs: at(line, &ast.TableExpr{})})
		e.Stmts = append([]ast.Stmt{statement(r.operate(line, opFill, arg, r.number(line, 0)))}, e.Stmts...)
	}
	r.function = r.function.outer
}
