package vm

import (
	"strconv"

	"github.com/yuin/gopher-lua/ast"
)

func (r *rewriter) block(body []ast.Stmt) []ast.Stmt {
	outer := len(r.function.locals)
	r.statements(body)
	r.function.locals = r.function.locals[:outer]
	return body
}

func (r *rewriter) statements(body []ast.Stmt) {
	for i, stmt := range body {
		body[i] = r.stmt(stmt)
	}
}

func (r *rewriter) stmt(stmt ast.Stmt) ast.Stmt {
	r.enter(stmt)
	defer r.leave()
	switch s := stmt.(type) {
	case *ast.AssignStmt:
		return r.assignment(s)
	case *ast.LocalAssignStmt:
		r.local(s)
	case *ast.FuncDefStmt:
		target := s.Name.Func
		if target == nil {
			target = at(s.Line(), &ast.AttrGetExpr{Object: s.Name.Receiver, Key: at(s.Line(), &ast.StringExpr{Value: s.Name.Method})})
			s.Func.ParList.Names = append([]string{"self"}, s.Func.ParList.Names...)
		}
		return r.assignment(at(s.Line(), &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{s.Func}}))
	case *ast.FuncCallStmt:
		s.Expr = r.expr(s.Expr)
	case *ast.ReturnStmt:
		r.exprs(s.Exprs)
	case *ast.DoBlockStmt:
		r.block(s.Stmts)
	case *ast.IfStmt:
		r.function.branches++
		s.Condition = r.expr(s.Condition)
		r.block(s.Then)
		r.block(s.Else)
	case *ast.WhileStmt:
		s.Condition = r.expr(s.Condition)
		body := r.loop(s, nil, s.Stmts, nil)
		// The condition moves into the body, so that the jump back meets the landing first.
		exit := at(s.Line(), &ast.IfStmt{
			Condition: at(s.Line(), &ast.UnaryNotOpExpr{Expr: s.Condition}), Then: []ast.Stmt{at(s.Line(), &ast.BreakStmt{})},
		})
		s.Condition, s.Stmts = at(s.Line(), &ast.TrueExpr{}), landing(s, append([]ast.Stmt{exit}, body...))
	case *ast.RepeatStmt:
		s.Stmts = landing(s, r.loop(s, nil, s.Stmts, &s.Condition))
	case *ast.NumberForStmt:
		s.Init, s.Limit, s.Step = r.bound(s.Init, "initial value"), r.bound(s.Limit, "limit"), r.bound(s.Step, "step")
		s.Stmts = r.loop(s, []string{s.Name}, s.Stmts, nil)
	case *ast.GenericForStmt:
		// gopher-lua pads the list to the number of variables, not to three, unless it is a lone call.
		r.exprs(s.Exprs)
		if len(s.Exprs) > 1 || !isMultiple(s.Exprs[0]) {
			all := r.operate(s.Line(), opPass, s.Exprs...)
			all.AdjustRet, s.Exprs = false, []ast.Expr{all}
		}
		s.Stmts = landing(s, r.loop(s, s.Names, s.Stmts, nil))
	case *ast.BreakStmt:
		r.breaks++
	case *ast.GotoStmt, *ast.LabelStmt:
		panic(syntaxError{s.Line(), "Lua 5.1 has no goto"})
	}
	return stmt
}

func statement(call *ast.FuncCallExpr) ast.Stmt {
	return at(call.Line(), &ast.FuncCallStmt{Expr: call})
}

func (r *rewriter) local(s *ast.LocalAssignStmt) {
	if len(s.Exprs) == 1 {
		if _, ok := s.Exprs[0].(*ast.FunctionExpr); ok {
			// Only its last line tells "local function f" from "local f = function", which must not see itself.
			if s.LastLine() != 0 {
				r.declare(s, s.Names...)
				r.exprs(s.Exprs)
				return
			}
			s.Exprs = append(s.Exprs, at(s.Line(), &ast.NilExpr{}))
		}
	}
	r.exprs(s.Exprs)
	r.declare(s, s.Names...)
}

// bound lets a numeric for take numerals, as in "for i = 1, ARGV[1]".
func (r *rewriter) bound(expr ast.Expr, role string) ast.Expr {
	switch expr.(type) {
	case nil:
		return nil
	case *ast.NumberExpr, *ast.UnaryLenOpExpr:
		return r.expr(expr)
	}
	line := expr.Line()
	return r.operate(line, opLoopBound, r.expr(expr), at(line, &ast.StringExpr{Value: role}))
}

func (r *rewriter) loop(s ast.Stmt, variables []string, body []ast.Stmt, until *ast.Expr) []ast.Stmt {
	r.function.branches += 2
	outer, functions, breaks := len(r.function.locals), r.functions, r.breaks
	r.declare(s, variables...)
	r.statements(body)
	if until != nil {
		*until = r.expr(*until)
	}
	r.function.locals = r.function.locals[:outer]
	if r.functions == functions || r.breaks == breaks {
		return body
	}
	// A break closes upvalues only if a variable of the loop's own block is captured, so give it one:
	// local pin; if false then return function() return pin end end
	r.functions++
	line := s.Line()
	capture := at(line, &ast.FunctionExpr{ParList: &ast.ParList{}, Stmts: returning(at(line, &ast.IdentExpr{Value: "(pin)"}))})
	return append([]ast.Stmt{
		at(line, &ast.LocalAssignStmt{Names: []string{"(pin)"}}),
		at(line, &ast.IfStmt{Condition: at(line, &ast.FalseExpr{}), Then: returning(capture)}),
	}, body...)
}

// landing begins a loop's body with an instruction that is not a jump. gopher-lua miscompiles a jump back to
// another jump, which is what "break" and a constant condition begin with.
func landing(loop ast.Stmt, body []ast.Stmt) []ast.Stmt {
	idle := at(loop.Line(), &ast.LocalAssignStmt{Names: []string{"(landing)"}})
	return append([]ast.Stmt{at(loop.Line(), &ast.DoBlockStmt{Stmts: []ast.Stmt{idle}})}, body...)
}

func returning(expr ast.Expr) []ast.Stmt {
	return []ast.Stmt{at(expr.Line(), &ast.ReturnStmt{Exprs: []ast.Expr{expr}})}
}

// assignment evaluates everything into temporaries before it stores anything. gopher-lua computes straight into
// a local that is assigned, which breaks "a, b = b, a" and "a = f(a)".
func (r *rewriter) assignment(s *ast.AssignStmt) ast.Stmt {
	line := s.Line()
	if len(s.Lhs) == 1 && len(s.Rhs) == 1 {
		if _, toVariable := s.Lhs[0].(*ast.IdentExpr); !toVariable || isOneInstruction(s.Rhs[0]) {
			return r.store(s.Lhs[0], r.expr)(single(r.expr(s.Rhs[0])))
		}
	}
	temporaries := at(line, &ast.LocalAssignStmt{})
	temporary := func() ast.Expr {
		name := "(" + strconv.Itoa(len(temporaries.Names)) + ")"
		temporaries.Names = append(temporaries.Names, name)
		return at(line, &ast.IdentExpr{Value: name})
	}
	stores := make([]func(ast.Expr) ast.Stmt, len(s.Lhs))
	for i, target := range s.Lhs {
		stores[i] = r.store(target, func(part ast.Expr) ast.Expr {
			temporaries.Exprs = append(temporaries.Exprs, r.expr(part))
			return temporary()
		})
	}
	temporaries.Exprs = append(temporaries.Exprs, r.exprs(s.Rhs)...)
	body := make([]ast.Stmt, 1+len(stores))
	body[0] = temporaries
	for i, store := range stores {
		body[len(stores)-i] = store(temporary()) // Lua stores from the right
	}
	return at(line, &ast.DoBlockStmt{Stmts: body})
}

// isOneInstruction reports whether only the last instruction of expr writes its result.
func isOneInstruction(expr ast.Expr) bool {
	switch expr.(type) {
	case ast.ConstExpr, *ast.IdentExpr, *ast.ArithmeticOpExpr, *ast.AttrGetExpr:
		return true
	}
	return false
}

// store returns a maker of the statement that assigns to target. evaluate rewrites target's table and key.
func (r *rewriter) store(target ast.Expr, evaluate func(ast.Expr) ast.Expr) func(value ast.Expr) ast.Stmt {
	switch target := target.(type) {
	case *ast.AttrGetExpr:
		position := r.position(target, target.Object)
		object, key := evaluate(target.Object), evaluate(target.Key)
		return func(value ast.Expr) ast.Stmt { return statement(r.operate(position, opAssign, object, key, value)) }
	case *ast.IdentExpr:
		if r.kindOf(target.Value) == "global" {
			return func(value ast.Expr) ast.Stmt { return statement(r.operate(target.Line(), opAssignGlobal, value)) }
		}
	}
	return func(value ast.Expr) ast.Stmt {
		return at(target.Line(), &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{value}})
	}
}
