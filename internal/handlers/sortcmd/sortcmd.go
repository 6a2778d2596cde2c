// Package sortcmd holds SORT and SORT_RO.
package sortcmd

import (
	"slices"

	"baton/internal/command"
	"baton/internal/config"
	"baton/internal/keyspace"
	"baton/internal/values/list"
)

const (
	reads  = command.RO | command.Access
	stores = command.OW | command.Update
)

// Commands returns SORT and SORT_RO.
func Commands() []command.Spec {
	const categories = command.InSet | command.InSortedSet | command.InList | command.InDangerous
	return []command.Spec{{
		Name: "sort", Arity: -2, Flags: command.Write | command.DenyOOM, Categories: categories,
		Keys: []command.KeySpec{command.Key(1, reads), {Use: reads}, {Use: stores}}, FindKeys: findKeys,
		Summary: "Sorts a list, set or sorted set, and returns or stores the result.", Handler: sort,
	}, {
		Name: "sort_ro", Arity: -2, Flags: command.ReadOnly, Categories: categories,
		Keys: []command.KeySpec{command.Key(1, reads), {Use: reads}}, FindKeys: func([][]byte) []command.KeyAt { return findKeys(nil) },
		Summary: "Returns a list, set or sorted set in sorted order.", Handler: sort,
	}}
}

func findKeys(args [][]byte) []command.KeyAt {
	keys := []command.KeyAt{{Index: 1, Use: reads}}
	for i := 2; i+1 < len(args); i++ {
		switch {
		case command.Is(args[i], "limit"):
			i += 2
		case command.Is(args[i], "get") || command.Is(args[i], "by"):
			i++
		case command.Is(args[i], "store"):
			i++
			keys = append(keys[:1], command.KeyAt{Index: i, Use: stores})
		}
	}
	return keys
}

type request struct {
	descending, alpha bool
	// unsorted is what a BY pattern without a star asks for.
	unsorted      bool
	by            pattern
	gets          []pattern
	offset, count int64
	stores        bool
	destination   []byte
}

func parse(args [][]byte, mayStore bool) (r request, err error) {
	r = request{by: pattern{isElement: true}, count: -1}
	for i := 0; i < len(args) && err == nil; i++ {
		switch option, following := args[i], len(args)-i-1; {
		case command.Is(option, "asc"):
			r.descending = false
		case command.Is(option, "desc"):
			r.descending = true
		case command.Is(option, "alpha"):
			r.alpha = true
		case command.Is(option, "limit") && following >= 2:
			if r.offset, err = command.Int(args[i+1]); err == nil {
				r.count, err = command.Int(args[i+2])
			}
			i += 2
		case command.Is(option, "store") && following >= 1 && mayStore:
			i++
			r.stores, r.destination = true, args[i]
		case command.Is(option, "by") && following >= 1:
			i++
			r.by = parsePattern(args[i])
			r.unsorted = r.unsorted || !r.by.hasStar
		case command.Is(option, "get") && following >= 1:
			i++
			r.gets = append(r.gets, parsePattern(args[i]))
		default:
			err = command.ErrSyntax
		}
	}
	if r.gets == nil {
		r.gets = []pattern{{isElement: true}}
	}
	return r, err
}

func sort(ctx *command.Context) error {
	r, err := parse(ctx.Args[2:], ctx.Spec.Flags.Has(command.Write))
	if err != nil {
		return err
	}
	if option := r.readsOtherKeys(); option != "" && ctx.Settings.ClusterEnabled {
		return command.Errorf("ERR %s option of SORT denied in Cluster mode.", option)
	} else if option != "" && !ctx.Host.ReadsAnyKey(ctx) {
		return command.Errorf("ERR %s option of SORT denied due to insufficient ACL permissions.", option)
	}
	var elements []element
	if source := ctx.Lookup(ctx.Args[1]); source.Exists() {
		if elements, err = r.arrange(ctx, source.Value()); err != nil {
			return err
		}
	}
	count := len(elements) * len(r.gets)
	if r.stores {
		r.store(ctx, elements)
		ctx.Reply.Count(count)
		return nil
	}
	ctx.Reply.Array(count)
	r.eachResult(ctx, elements, func(text []byte, found bool) {
		if found {
			ctx.Reply.Bulk(text)
		} else {
			ctx.Reply.Null()
		}
	})
	return nil
}

// readsOtherKeys returns the option, if there is one, whose pattern makes keys of the elements.
func (r *request) readsOtherKeys() string {
	switch {
	case r.by.hasStar:
		return "BY"
	case slices.ContainsFunc(r.gets, func(get pattern) bool { return get.hasStar }):
		return "GET"
	}
	return ""
}

func (r *request) eachResult(ctx *command.Context, elements []element, take func(text []byte, found bool)) {
	for _, each := range elements {
		for i := range r.gets {
			take(r.gets[i].lookup(ctx, each.text))
		}
	}
}

func (r *request) store(ctx *command.Context, elements []element) {
	if len(elements) == 0 {
		ctx.Delete(r.destination)
		return
	}
	result := list.NewBuilder(ctx.Settings)
	r.eachResult(ctx, elements, func(text []byte, _ bool) { result.Add(text) })
	ctx.DB.Put(r.destination, result.Value(), keyspace.Never)
	ctx.Changed(config.EventList, "sortstore", r.destination)
}
