package sandbox

import (
	"fmt"
	"slices"
	"strconv"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
)

const (
	// maxSyntaxDepth bounds the compiler's recursion. Each elseif or chained operator is a level.
	maxSyntaxDepth = 1000
	// hiddenPrefix starts the names of variables that no script can spell.
	hiddenPrefix = "("
)

// rewriter replaces the syntax that gopher-lua gets wrong, or runs without a bound, with syntax that
// it gets right and with calls of the functions in operators.go.
type rewriter struct {
	// marker starts a string that stands for an operator.
	marker string
	depth  int
	// functions counts those met so far.
	functions int
}

// at gives a new node the line of an old one.
func at[Node ast.PositionHolder](origin ast.PositionHolder, node Node) Node {
	node.SetLine(origin.Line())
	node.SetLastLine(max(origin.Line(), origin.LastLine()))
	return node
}

func (r *rewriter) descend(node ast.PositionHolder) {
	if r.depth++; r.depth > maxSyntaxDepth {
		panic(fmt.Sprintf("%d: chunk has too many syntax levels", node.Line()))
	}
}

func (r *rewriter) block(statements []ast.Stmt) []ast.Stmt {
	for i, statement := range statements {
		r.descend(statement)
		statements[i] = r.statement(statement)
		r.depth--
	}
	return statements
}

func (r *rewriter) statement(statement ast.Stmt) ast.Stmt {
	switch node := statement.(type) {
	case *ast.AssignStmt:
		r.expressions(node.Lhs)
		r.expressions(node.Rhs)
		return assignment(node)
	case *ast.LocalAssignStmt:
		r.expressions(node.Exprs)
		// Only "local function f" has a last line, and only there may f see itself.
		if len(node.Exprs) == 1 && len(node.Names) == 1 && node.LastLine() == 0 && is[*ast.FunctionExpr](node.Exprs[0]) {
			node.Exprs = append(node.Exprs, at(node, &ast.NilExpr{}))
		}
	case *ast.FuncCallStmt:
		node.Expr = r.expression(node.Expr)
	case *ast.DoBlockStmt:
		r.block(node.Stmts)
	case *ast.WhileStmt:
		// The test moves into the body, so that the loop starts where loopBody has it start.
		test := at(node.Condition, &ast.IfStmt{Condition: node.Condition, Then: node.Stmts, Else: []ast.Stmt{at(node, &ast.BreakStmt{})}})
		node.Condition, node.Stmts = at(node, &ast.TrueExpr{}), r.loopBody(node, []ast.Stmt{test})
	case *ast.RepeatStmt:
		node.Condition, node.Stmts = r.expression(node.Condition), r.loopBody(node, node.Stmts)
	case *ast.IfStmt:
		node.Condition = r.expression(node.Condition)
		r.block(node.Then)
		r.block(node.Else)
	case *ast.NumberForStmt:
		node.Init, node.Limit, node.Step = r.bound(node.Init, "initial value"), r.bound(node.Limit, "limit"), r.bound(node.Step, "step")
		node.Stmts = r.loopBody(node, node.Stmts)
	case *ast.GenericForStmt:
		r.expressions(node.Exprs)
		// The compiler leaves a missing state or control value as whatever its register held.
		for len(node.Exprs) < 3 && !isMultiple(node.Exprs[len(node.Exprs)-1]) {
			node.Exprs = append(node.Exprs, at(node, &ast.NilExpr{}))
		}
		node.Stmts = r.loopBody(node, node.Stmts)
	case *ast.FuncDefStmt:
		r.expression(node.Name.Func)
		r.expression(node.Name.Receiver)
		r.expression(node.Func)
	case *ast.ReturnStmt:
		r.expressions(node.Exprs)
	}
	return statement
}

// loopBody starts a loop with a local variable. The compiler misplaces a jump back to a first
// instruction that is a jump too. And a break closes the captured variables of inner blocks only if
// one of the loop's own is captured, which a function that is never made sees to.
func (r *rewriter) loopBody(loop ast.Stmt, body []ast.Stmt) []ast.Stmt {
	const name = hiddenPrefix + "loop"
	start, functions := []ast.Stmt{at(loop, &ast.LocalAssignStmt{Names: []string{name}})}, r.functions
	if r.block(body); r.functions > functions {
		use := at(loop, &ast.ReturnStmt{Exprs: []ast.Expr{at(loop, &ast.IdentExpr{Value: name})}})
		captor := at(loop, &ast.FunctionExpr{ParList: &ast.ParList{}, Stmts: []ast.Stmt{use}})
		never := at(loop, &ast.ReturnStmt{Exprs: []ast.Expr{captor}})
		start = append(start, at(loop, &ast.IfStmt{Condition: at(loop, &ast.FalseExpr{}), Then: []ast.Stmt{never}}))
	}
	return append(start, body...)
}

// bound lets a loop count with a string, such as an item of ARGV.
func (r *rewriter) bound(expression ast.Expr, role string) ast.Expr {
	if expression = r.expression(expression); expression == nil || is[*ast.NumberExpr](expression) {
		return expression
	}
	return r.operator(expression, "bound", at(expression, &ast.StringExpr{Value: role}), single(expression))
}

func (r *rewriter) expressions(expressions []ast.Expr) {
	for i, expression := range expressions {
		expressions[i] = r.expression(expression)
	}
}

func (r *rewriter) expression(expression ast.Expr) ast.Expr {
	if expression == nil {
		return nil
	}
	r.descend(expression)
	defer func() { r.depth-- }()
	switch node := expression.(type) {
	case *ast.NumberExpr:
		number, ok := ParseNumber(node.Value)
		if !ok {
			panic(fmt.Sprintf("%d: malformed number near '%.80s'", node.Line(), node.Value))
		}
		node.Value = strconv.FormatFloat(number, 'e', -1, 64) // a leading zero would mean octal
	case *ast.AttrGetExpr:
		node.Object, node.Key = r.expression(node.Object), r.expression(node.Key)
	case *ast.TableExpr:
		return r.constructor(node)
	case *ast.FuncCallExpr:
		node.Func, node.Receiver = r.expression(node.Func), r.expression(node.Receiver)
		r.expressions(node.Args)
	case *ast.LogicalOpExpr:
		node.Lhs, node.Rhs = r.expression(node.Lhs), r.expression(node.Rhs)
	case *ast.RelationalOpExpr:
		node.Lhs, node.Rhs = r.expression(node.Lhs), r.expression(node.Rhs)
	case *ast.ArithmeticOpExpr:
		node.Lhs, node.Rhs = r.expression(node.Lhs), r.expression(node.Rhs)
	case *ast.StringConcatOpExpr:
		return r.concatenation(node)
	case *ast.UnaryMinusOpExpr:
		node.Expr = r.expression(node.Expr)
	case *ast.UnaryNotOpExpr:
		node.Expr = r.expression(node.Expr)
	case *ast.UnaryLenOpExpr:
		return r.operator(node, "length", single(r.expression(node.Expr)))
	case *ast.FunctionExpr:
		r.functions++
		r.block(node.Stmts)
	}
	return expression
}

func (r *rewriter) operator(origin ast.Expr, name string, args ...ast.Expr) ast.Expr {
	return at(origin, &ast.FuncCallExpr{Func: at(origin, &ast.StringExpr{Value: r.marker + name}), Args: args, AdjustRet: true})
}

func (r *rewriter) concatenation(first *ast.StringConcatOpExpr) ast.Expr {
	var operands []ast.Expr
	var rest ast.Expr
	for link, more := first, true; more; link, more = rest.(*ast.StringConcatOpExpr) {
		operands, rest = append(operands, r.expression(link.Lhs)), link.Rhs
	}
	return r.operator(first, "concatenate", append(operands, single(r.expression(rest)))...)
}

// constructor steers around the compiler's faults in storing items in batches of FieldsPerFlush.
func (r *rewriter) constructor(table *ast.TableExpr) ast.Expr {
	const maxBatches = 511
	items := 0
	for _, field := range table.Fields {
		field.Key, field.Value = r.expression(field.Key), r.expression(field.Value)
		if field.Key == nil {
			items++
		} else {
			single(field.Value)
		}
	}
	if items < lua.FieldsPerFlush {
		return table
	}
	var tail ast.Expr
	if last := len(table.Fields) - 1; table.Fields[last].Key == nil && isMultiple(table.Fields[last].Value) {
		tail, table.Fields, items = table.Fields[last].Value, table.Fields[:last], items-1
	}
	numbered, index := items < len(table.Fields) || items > maxBatches*lua.FieldsPerFlush, 0
	for _, field := range table.Fields {
		if single(field.Value); numbered && field.Key == nil {
			index++
			field.Key = at(field.Value, &ast.NumberExpr{Value: strconv.Itoa(index)})
		}
	}
	if tail == nil {
		return table
	}
	return r.operator(table, "extend", table, at(table, &ast.NumberExpr{Value: strconv.Itoa(items)}), tail)
}

// assignment works all values out before it stores one. The compiler writes to a local variable
// while its old value is still needed, as in "a, b = b, a".
func assignment(node *ast.AssignStmt) ast.Stmt {
	if len(node.Lhs) == 1 && len(node.Rhs) == 1 && (is[*ast.AttrGetExpr](node.Lhs[0]) || isOneStep(node.Rhs[0])) {
		return node
	}
	var before, stores []ast.Stmt
	hidden := func(origin ast.Expr, role string, index int) *ast.IdentExpr {
		return at(origin, &ast.IdentExpr{Value: hiddenPrefix + role + strconv.Itoa(index)})
	}
	hold := func(value ast.Expr, role string, index int) ast.Expr {
		if is[ast.ConstExpr](value) {
			return value
		}
		holder := hidden(value, role, index)
		before = append(before, at(node, &ast.LocalAssignStmt{Names: []string{holder.Value}, Exprs: []ast.Expr{value}}))
		return holder
	}
	values := at(node, &ast.LocalAssignStmt{Exprs: node.Rhs})
	for i, target := range node.Lhs {
		if field, ok := target.(*ast.AttrGetExpr); ok {
			field.Object, field.Key = hold(field.Object, "table", i), hold(field.Key, "key", i)
		}
		value := hidden(target, "value", i)
		values.Names = append(values.Names, value.Value)
		stores = append(stores, at(node, &ast.AssignStmt{Lhs: []ast.Expr{target}, Rhs: []ast.Expr{value}}))
	}
	slices.Reverse(stores)
	return at(node, &ast.DoBlockStmt{Stmts: slices.Concat(before, []ast.Stmt{values}, stores)})
}

// isOneStep reports whether only an expression's last instruction writes its result.
func isOneStep(expression ast.Expr) bool {
	return !is[*ast.FuncCallExpr](expression) && !is[*ast.LogicalOpExpr](expression) && !is[*ast.Comma3Expr](expression)
}

func is[Node ast.Expr](expression ast.Expr) bool {
	_, ok := expression.(Node)
	return ok
}

// isMultiple reports whether an expression stands for any number of values at the end of a list.
func isMultiple(expression ast.Expr) bool {
	switch node := expression.(type) {
	case *ast.FuncCallExpr:
		return !node.AdjustRet
	case *ast.Comma3Expr:
		return !node.AdjustRet
	}
	return false
}

// single puts an expression in parentheses.
func single(expression ast.Expr) ast.Expr {
	switch node := expression.(type) {
	case *ast.FuncCallExpr:
		node.AdjustRet = true
	case *ast.Comma3Expr:
		node.AdjustRet = true
	}
	return expression
}
