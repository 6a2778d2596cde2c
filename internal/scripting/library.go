package scripting

import (
	"maps"
	"slices"
	"strings"

	"baton/internal/command"
)

// library does not change once loaded.
type library struct {
	name, source string
	functions    []*function
}

type function struct {
	script
	// description is nil where none was given.
	description *string
}

// catalog is a set of libraries. A change is made to a copy, which replaces the engine's when all
// has gone well.
type catalog struct {
	libraries map[string]*library
	// functions is keyed in lower case, as Redis finds a function in any.
	functions map[string]*function
}

func newCatalog() catalog {
	return catalog{libraries: map[string]*library{}, functions: map[string]*function{}}
}

func (c catalog) clone() catalog {
	return catalog{libraries: maps.Clone(c.libraries), functions: maps.Clone(c.functions)}
}

func (c catalog) function(name []byte) *function {
	if found := c.functions[string(name)]; found != nil {
		return found
	}
	return c.functions[strings.ToLower(string(name))]
}

func (c catalog) sorted() []*library {
	return slices.SortedFunc(maps.Values(c.libraries), func(left, right *library) int {
		return strings.Compare(left.name, right.name)
	})
}

func (c catalog) add(library *library) error {
	for _, function := range library.functions {
		key := strings.ToLower(function.name)
		if c.functions[key] != nil {
			return command.Errorf("ERR Function %s already exists", function.name)
		}
		c.functions[key] = function
	}
	c.libraries[library.name] = library
	return nil
}

func (c catalog) remove(name string) {
	if library := c.libraries[name]; library != nil {
		for _, function := range library.functions {
			delete(c.functions, strings.ToLower(function.name))
		}
		delete(c.libraries, name)
	}
}

// Libraries returns the source of each library, in the order of their names.
func (e *Engine) Libraries() []string {
	sources := make([]string, 0, len(e.catalog.libraries))
	for _, library := range e.catalog.sorted() {
		sources = append(sources, library.source)
	}
	return sources
}

// ReplaceLibraries makes these the only libraries, or changes nothing and returns why. It sets no
// time limit, as they have been accepted before.
func (e *Engine) ReplaceLibraries(sources []string) error {
	loaded, err := e.loadAll(sources, false)
	if err == nil {
		e.setCatalog(loaded)
	}
	return err
}

// setCatalog takes the lock under which FUNCTION STATS reads, as that may lack the server's.
func (e *Engine) setCatalog(next catalog) {
	e.running.mutex.Lock()
	defer e.running.mutex.Unlock()
	e.catalog = next
}

func (e *Engine) loadAll(sources []string, timed bool) (catalog, error) {
	loaded := newCatalog()
	for _, source := range sources {
		if _, err := e.loadInto(loaded, source, loadOptions{timed: timed}); err != nil {
			return catalog{}, err
		}
	}
	return loaded, nil
}

type loadOptions struct{ replace, timed bool }

// loadInto returns the library's name. After an error the catalog is of no use.
func (e *Engine) loadInto(target catalog, source string, options loadOptions) (string, error) {
	name, code, err := libraryHeader(source)
	if err != nil {
		return "", err
	}
	if target.libraries[name] != nil && !options.replace {
		return "", command.Errorf("ERR Library '%s' already exists", name)
	}
	if e.functions == nil {
		e.functions = newFunctionInterpreter(e)
	}
	library := &library{name: name, source: source}
	if err := e.functions.load(library, code, options.timed); err != nil {
		return "", err
	}
	target.remove(name)
	return name, target.add(library)
}
