package config

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// Viper's own YAML codec would lose line numbers and read 010 as 8, so this one walks the nodes.

func isYAML(path string) bool {
	extension := strings.ToLower(filepath.Ext(path))
	return extension == ".yaml" || extension == ".yml"
}

// parseYAMLDocument returns a document whose only child is a mapping, or nil if the text holds none.
func parseYAMLDocument(path, text string) (document *yaml.Node, err error) {
	lines, step := strings.Split(text, "\n"), widestTab
	for i, line := range lines {
		if !utf8.ValidString(line) {
			return nil, fmt.Errorf("%s:%d: not valid UTF-8; save the file as UTF-8", path, i+1)
		}
		if content := strings.TrimLeft(line, " "); content != line && content != "" && content[0] != '#' {
			step = min(step, len(line)-len(content))
		}
	}
	// YAML forbids indenting with tabs, but people do, and mix them with spaces. Most likely a tab is one step.
	for _, width := range []int{step, widestTab / 2, widestTab} {
		if document, err = decodeYAML(path, expandTabs(lines, width)); err == nil {
			break
		}
	}
	return document, err
}

const widestTab = 8

func expandTabs(lines []string, width int) string {
	expanded := make([]string, len(lines))
	for i, line := range lines {
		content := strings.TrimLeft(line, " \t")
		expanded[i] = strings.ReplaceAll(line[:len(line)-len(content)], "\t", strings.Repeat(" ", width)) + content
	}
	return strings.Join(expanded, "\n")
}

func decodeYAML(path, text string) (*yaml.Node, error) {
	decoder := yaml.NewDecoder(strings.NewReader(text))
	var document, second yaml.Node
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if err := decoder.Decode(&second); !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("%s: more than one YAML document", path)
	}
	switch root := document.Content[0]; {
	case root.Tag == "!!null":
		root.Kind, root.Tag, root.Value = yaml.MappingNode, "!!map", ""
	case root.Kind != yaml.MappingNode:
		return nil, fmt.Errorf("%s:%d: expected lines of the form `name: value`", path, root.Line)
	}
	return &document, nil
}

func (t table) parseYAML(path, text string) ([]directive, error) {
	document, err := parseYAMLDocument(path, text)
	if document == nil {
		return nil, err
	}
	return t.yamlMapping(path, "", document.Content[0])
}

func (t table) yamlMapping(path, prefix string, mapping *yaml.Node) ([]directive, error) {
	var lines []directive
	for i := 0; i < len(mapping.Content); i += 2 {
		entry, err := t.yamlEntry(path, prefix, mapping.Content[i], mapping.Content[i+1])
		if err != nil {
			return nil, err
		}
		if lines = append(lines, entry...); len(lines) > maxDirectives {
			return nil, fmt.Errorf("%s: %w", path, errTooManyDirectives())
		}
	}
	return lines, nil
}

// yamlEntry reads one key. A list is a line per item for a directive that repeats, else one line's words.
func (t table) yamlEntry(path, prefix string, key, node *yaml.Node) ([]directive, error) {
	origin := func(node *yaml.Node) string { return fmt.Sprintf("%s:%d", path, node.Line) }
	whole := directive{name: prefix + strings.ToLower(key.Value), origin: origin(key)}
	if whole.name == sentinelWord && node.Kind == yaml.MappingNode {
		return t.yamlMapping(path, sentinelPrefix, node)
	}
	repeats, yesOrNo := true, false
	if whole.name != includeDirective && whole.name != sentinelWord {
		row, err := t.lookUp(whole)
		if err != nil {
			return nil, err
		}
		repeats, yesOrNo = row.value.add != nil || row.is(piecewise|perGroup), row.value.yesOrNo
	}
	items := []*yaml.Node{node}
	if node.Kind == yaml.SequenceNode {
		items = node.Content
	}
	var lines []directive
	for _, item := range items {
		word, err := yamlWord(item, yesOrNo)
		if err != nil {
			return nil, whole.fault(err)
		}
		line, err := newDirective(origin(item), whole.name, word)
		if err != nil {
			return nil, err
		}
		lines, whole.arguments = append(lines, line), append(whole.arguments, word)
	}
	switch {
	case len(items) == 0 && !whole.namesOthers():
		whole.arguments = []string{""}
	case repeats:
		return lines, nil
	}
	return []directive{whole}, nil
}

// namesOthers reports a key whose empty list means nothing, rather than an empty value.
func (d directive) namesOthers() bool {
	return d.name == includeDirective || strings.HasPrefix(d.name, sentinelWord)
}

func yamlWord(node *yaml.Node, yesOrNo bool) (word string, err error) {
	if node.Decode(&word) != nil {
		return "", errors.New("expected a value or a list of values")
	}
	if yesOrNo && strings.EqualFold(word, "true") {
		return "yes", nil
	}
	if yesOrNo && strings.EqualFold(word, "false") {
		return "no", nil
	}
	return word, nil
}
