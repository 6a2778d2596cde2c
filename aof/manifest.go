package aof

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"baton/internal/resp"
	"baton/internal/vfs"
	"baton/internal/words"
)

const (
	manifestSuffix   = ".manifest"
	maxManifestBytes = 16 << 20
)

// role is a file's type in the manifest.
type role string

const (
	roleBase role = "b"
	roleIncr role = "i"
	// roleHistory marks a file that was replaced and awaits removal.
	roleHistory role = "h"
)

// part is a line of the manifest: file NAME seq NUMBER type ROLE.
type part struct {
	name     string
	sequence int64
	role     role
}

type manifest []part

func (m manifest) with(wanted role) manifest {
	return slices.DeleteFunc(slices.Clone(m), func(p part) bool { return p.role != wanted })
}

// live returns the files that hold the data, in loading order.
func (m manifest) live() manifest { return append(m.with(roleBase), m.with(roleIncr)...) }

func (m manifest) lists(name string) bool {
	return slices.ContainsFunc(m, func(p part) bool { return p.name == name })
}

// lastSequence returns the highest number among the files of a role, or 0.
func (m manifest) lastSequence(of role) (last int64) {
	for _, p := range m {
		if p.role == of {
			last = max(last, p.sequence)
		}
	}
	return last
}

func (m manifest) encode() (text []byte) {
	for _, p := range m {
		name := words.AppendQuoted(nil, []byte(p.name))
		if len(name) == len(p.name)+2 && !strings.ContainsAny(p.name, " '") {
			name = []byte(p.name)
		}
		text = fmt.Appendf(text, "file %s seq %d type %s\n", name, p.sequence, p.role)
	}
	return text
}

func readManifest(files vfs.FS, path string) (manifest, error) {
	if size, err := files.Size(path); err != nil {
		return nil, err
	} else if size > maxManifestBytes {
		return nil, &Error{path, 0, fmt.Errorf("%w: too large for a manifest", ErrDamaged)}
	}
	text, err := vfs.ReadFile(files, path)
	if err != nil {
		return nil, err
	}
	var m manifest
	var offset int64
	for line := range bytes.Lines(text) {
		if line[0] != '#' {
			if m, err = m.addLine(line); err != nil {
				return nil, &Error{path, offset, fmt.Errorf("%w: %w", ErrDamaged, err)}
			}
		}
		offset += int64(len(line))
	}
	if len(m.live()) == 0 {
		return nil, &Error{path, offset, fmt.Errorf("%w: the manifest lists no file", ErrDamaged)}
	}
	return m, nil
}

func (m manifest) addLine(line []byte) (manifest, error) {
	fields, err := words.Split(line)
	if err != nil {
		return nil, err
	}
	var p part
	for ; len(fields) >= 2; fields = fields[2:] {
		// Later versions of Redis add fields that loading does not need.
		switch strings.ToLower(string(fields[0])) {
		case "file":
			p.name = string(fields[1])
		case "seq":
			p.sequence, _ = resp.ParseInt(fields[1])
		case "type":
			p.role = role(fields[1])
		}
	}
	switch {
	case len(fields) > 0 || p.sequence < 1 || !slices.Contains([]role{roleBase, roleIncr, roleHistory}, p.role):
		return nil, errors.New("expected: file NAME seq NUMBER type b|i|h")
	case p.name != filepath.Base(p.name) || !filepath.IsLocal(p.name):
		return nil, fmt.Errorf("%q is not a plain file name", p.name)
	case m.lists(p.name):
		return nil, fmt.Errorf("%q is listed twice", p.name)
	case p.role == roleBase && m.lastSequence(roleBase) > 0:
		return nil, errors.New("a second base file")
	case p.role == roleIncr && p.sequence <= m.lastSequence(roleIncr):
		return nil, errors.New("incr files are out of order")
	}
	return append(m, p), nil
}
