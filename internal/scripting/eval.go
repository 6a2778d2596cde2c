package scripting

import (
	"crypto/sha1"
	"encoding/hex"

	lua "github.com/yuin/gopher-lua"

	"baton/internal/command"
)

const errNoScript command.Error = "NOSCRIPT No matching script. Please use EVAL."

type digest [sha1.Size]byte

// script is a compiled script, or a function from a library.
type script struct {
	// name is a script's SHA-1 in hex, or a function's name.
	name  string
	flags Flags
	code  *lua.LFunction
}

func (e *Engine) cached(hexDigest []byte) *script {
	var key digest
	if len(hexDigest) != hex.EncodedLen(len(key)) {
		return nil
	}
	if _, err := hex.Decode(key[:], hexDigest); err != nil {
		return nil
	}
	return e.scripts[key]
}

func (e *Engine) compile(source []byte) (*script, error) {
	key := digest(sha1.Sum(source))
	if known := e.scripts[key]; known != nil {
		return known, nil
	}
	flags, text, err := scriptHeader(source)
	if err != nil {
		return nil, err
	}
	if e.evals == nil {
		e.evals = newEvalInterpreter(e)
	}
	code, err := e.evals.machine.Compile(string(text), "user_script")
	if err != nil {
		return nil, command.Errorf("ERR Error compiling script (new function): %v", err)
	}
	compiled := &script{name: hex.EncodeToString(key[:]), flags: flags, code: code}
	e.scripts[key] = compiled
	e.scriptBytes += len(source)
	return compiled, nil
}

// splitKeys parts what follows the number of keys.
func splitKeys(args [][]byte) (keys, values [][]byte, err error) {
	count, err := command.Int(args[2])
	rest := args[3:]
	switch {
	case err != nil:
		return nil, nil, err
	case count > int64(len(rest)):
		return nil, nil, command.Error("ERR Number of keys can't be greater than number of args")
	case count < 0:
		return nil, nil, command.Error("ERR Number of keys can't be negative")
	}
	return rest[:count], rest[count:], nil
}

func (e *Engine) eval(ctx *command.Context) error {
	keys, values, err := splitKeys(ctx.Args)
	if err != nil {
		return err
	}
	script, err := e.compile(ctx.Args[1])
	if err != nil {
		return err
	}
	return e.evals.runScript(ctx, script, keys, values)
}

func (e *Engine) evalSHA(ctx *command.Context) error {
	if len(ctx.Args[1]) != hex.EncodedLen(sha1.Size) {
		return errNoScript
	}
	keys, values, err := splitKeys(ctx.Args)
	if err != nil {
		return err
	}
	script := e.cached(ctx.Args[1])
	if script == nil {
		return errNoScript
	}
	return e.evals.runScript(ctx, script, keys, values)
}

func (e *Engine) scriptLoad(ctx *command.Context) error {
	script, err := e.compile(ctx.Args[2])
	if err == nil {
		ctx.Reply.BulkString(script.name)
	}
	return err
}

func (e *Engine) scriptExists(ctx *command.Context) error {
	ctx.Reply.Array(len(ctx.Args) - 2)
	for _, name := range ctx.Args[2:] {
		ctx.Reply.Flag(e.cached(name) != nil)
	}
	return nil
}

func (e *Engine) scriptFlush(ctx *command.Context) error {
	if !isFlushMode(ctx.Args[2:]) {
		return command.Error("ERR SCRIPT FLUSH only support SYNC|ASYNC option")
	}
	e.evals, e.scripts, e.scriptBytes = nil, map[digest]*script{}, 0
	ctx.Reply.OK()
	return nil
}

func scriptDebug(ctx *command.Context) error {
	switch mode := ctx.Args[2]; {
	case command.Is(mode, "no"):
		ctx.Reply.OK()
		return nil
	case command.Is(mode, "yes"), command.Is(mode, "sync"):
		return command.Error("ERR SCRIPT DEBUG is not supported: Baton has no Lua debugger")
	}
	return command.Error("ERR Use SCRIPT DEBUG YES/SYNC/NO")
}
