package sandbox

import (
	"errors"
	"fmt"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/parse"
)

// Compile turns source text into a function. Messages call it by name.
func (m *Machine) Compile(source, name string) (function *lua.LFunction, err error) {
	defer func() {
		// The rewriter, and on some input the compiler, refuse by panicking.
		if refusal := recover(); refusal != nil {
			err = fmt.Errorf("%s:%v", name, refusal)
		}
	}()
	statements, err := parse.Parse(strings.NewReader(source), name)
	if err != nil {
		return nil, syntaxError(err, source, name)
	}
	rewriter := rewriter{marker: m.marker}
	proto, err := lua.Compile(rewriter.block(statements), name)
	if err != nil {
		return nil, syntaxError(err, source, name)
	}
	// Or each run would build a table, arg, that a chunk cannot see.
	proto.IsVarArg &^= lua.VarArgNeedsArg
	m.link(proto)
	return m.root.NewFunctionFromProto(proto), nil
}

// link puts the operators in place of the constants that the rewriter left for them.
func (m *Machine) link(proto *lua.FunctionProto) {
	for i, constant := range proto.Constants {
		if text, ok := constant.(lua.LString); ok {
			if name, marked := strings.CutPrefix(string(text), m.marker); marked {
				proto.Constants[i] = m.operators.RawGetString(name)
			}
		}
	}
	for _, nested := range proto.FunctionPrototypes {
		m.link(nested)
	}
}

func syntaxError(err error, source, name string) error {
	var unparsed *parse.Error
	var uncompiled *lua.CompileError
	switch {
	case errors.As(err, &unparsed):
		line, token, message := unparsed.Pos.Line, unparsed.Token, unparsed.Message
		if line == parse.EOF {
			line, token = 1+strings.Count(source, "\n"), "<eof>"
		}
		if message == "syntax error" || message == "parse error" || message == "Invalid token" {
			message = "unexpected symbol"
		}
		return fmt.Errorf("%s:%d: %s near '%.80s'", name, line, message, token)
	case errors.As(err, &uncompiled):
		return fmt.Errorf("%s:%d: %s", name, uncompiled.Line, uncompiled.Message)
	}
	return err
}
