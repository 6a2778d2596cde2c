package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/text/encoding/unicode"
)

const (
	maxFileBytes    = 4 << 20
	maxIncludeDepth = 16
	maxIncludes     = 1000
	maxDirectives   = 20_000
)

func readFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(file, maxFileBytes+1))
	if len(data) > maxFileBytes {
		err = fmt.Errorf("%s: a config file has at most %d bytes", path, maxFileBytes)
	}
	return data, errors.Join(err, file.Close())
}

// decodeText undoes what editors do to a file: byte-order marks, UTF-16 and line ends.
// Other bytes stay as they are. It also returns the line end to write back.
func decodeText(path string, data []byte) (text, newline string, err error) {
	if len(data) >= 2 {
		littleEndian := data[1] == 0 || bytes.HasPrefix(data, []byte("\xff\xfe"))
		bigEndian := data[0] == 0 || bytes.HasPrefix(data, []byte("\xfe\xff"))
		switch {
		case littleEndian:
			data, err = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(data)
		case bigEndian:
			data, err = unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Bytes(data)
		}
	}
	if err != nil || bytes.IndexByte(data, 0) >= 0 {
		return "", "", fmt.Errorf("%s: not a text file in UTF-8 or UTF-16", path)
	}
	newline = "\n"
	if bytes.Contains(data, []byte("\r\n")) {
		newline = "\r\n"
	}
	// Files that were joined with cat have a mark at the start of each part.
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data))
	return strings.ReplaceAll("\n"+text, "\n\ufeff", "\n")[1:], newline, nil
}

// fileReader turns a file and those it includes into one list of directives.
type fileReader struct {
	settings table
	includes int
}

func (r *fileReader) parse(path string, data []byte, depth int) ([]directive, error) {
	text, _, err := decodeText(path, data)
	if err != nil {
		return nil, err
	}
	var lines []directive
	if isYAML(path) {
		lines, err = r.settings.parseYAML(path, text)
	} else {
		lines, err = parseConf(path, text)
	}
	if err != nil {
		return nil, err
	}
	return r.expand(lines, filepath.Dir(path), depth)
}

// expand puts in place of each include what it names.
func (r *fileReader) expand(lines []directive, folder string, depth int) ([]directive, error) {
	var expanded []directive
	for _, line := range lines {
		if line.name != includeDirective {
			line.included = depth > 0
			expanded = append(expanded, line)
			continue
		}
		paths, err := includedPaths(line.arguments, folder)
		if err != nil {
			return nil, line.fault(err)
		}
		for _, path := range paths {
			included, err := r.include(line, path, depth+1)
			if err != nil {
				return nil, err
			}
			if expanded = append(expanded, included...); len(expanded) > maxDirectives {
				return nil, line.fault(errTooManyDirectives())
			}
		}
	}
	return expanded, nil
}

func errTooManyDirectives() error { return fmt.Errorf("more than %d directives", maxDirectives) }

func (r *fileReader) include(line directive, path string, depth int) ([]directive, error) {
	if depth > maxIncludeDepth {
		return nil, line.fault(fmt.Errorf("nested more than %d deep; does a file include itself?", maxIncludeDepth))
	}
	if r.includes++; r.includes > maxIncludes {
		return nil, line.fault(fmt.Errorf("more than %d files", maxIncludes))
	}
	data, err := readFile(path)
	if err != nil {
		return nil, line.fault(err)
	}
	return r.parse(path, data, depth)
}

// includedPaths looks in the working directory, as Redis does, and then beside the including file.
// A pattern may match nothing; a plain name must exist.
func includedPaths(arguments []string, folder string) ([]string, error) {
	if len(arguments) != 1 {
		return nil, errArgumentCount
	}
	pattern := arguments[0]
	paths, err := filepath.Glob(pattern)
	if err == nil && len(paths) == 0 && !filepath.IsAbs(pattern) {
		paths, err = filepath.Glob(filepath.Join(folder, pattern))
	}
	if err == nil && len(paths) == 0 && !strings.ContainsAny(pattern, "*?[") {
		return arguments, nil // opening it will say what is wrong
	}
	return paths, err
}
