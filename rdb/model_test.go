package rdb

import (
	"bytes"
	"errors"
	"io"
	"slices"
)

// item is a record with all of its elements, for tests to compare and write again.
type item struct {
	Record
	Texts   [][]byte
	Scores  []float64
	Entries []StreamEntry
	Info    StreamInfo
}

// keep copies text, and makes every empty text nil.
func keep(text []byte) []byte { return append([]byte(nil), text...) }

func readAll(r *Reader) (items []item, err error) {
	for {
		record, err := r.Next()
		if errors.Is(err, io.EOF) {
			return items, nil
		} else if err != nil {
			return items, err
		}
		it := item{Record: *record}
		it.Name, it.Value, it.SizeHint = keep(it.Name), keep(it.Value), 0
		if err := it.readElements(r); err != nil {
			return items, err
		}
		items = append(items, it)
	}
}

func readFile(file []byte) ([]item, error) {
	r, err := NewReader(bytes.NewReader(file))
	if err != nil {
		return nil, err
	}
	return readAll(r)
}

func (it *item) readElements(r *Reader) (err error) {
	switch it.Kind {
	case List, Set:
		err = r.ReadItems(func(text []byte) error {
			it.Texts = append(it.Texts, keep(text))
			return nil
		})
	case Hash:
		err = r.ReadFields(func(field, value []byte) error {
			it.Texts = append(it.Texts, keep(field), keep(value))
			return nil
		})
	case SortedSet:
		err = r.ReadScores(func(member []byte, score float64) error {
			it.Texts, it.Scores = append(it.Texts, keep(member)), append(it.Scores, score)
			return nil
		})
	case Stream:
		it.Info, err = r.ReadStream(func(entry StreamEntry) error {
			kept := StreamEntry{ID: entry.ID}
			for _, text := range entry.Fields {
				kept.Fields = append(kept.Fields, keep(text))
			}
			it.Entries = append(it.Entries, kept)
			return nil
		})
	}
	return err
}

func (it *item) write(w *Writer) error {
	switch it.Kind {
	case String:
		return w.WriteString(it.Key, it.Value)
	case List:
		return w.WriteList(it.Key, len(it.Texts), slices.Values(it.Texts))
	case Set:
		return w.WriteSet(it.Key, len(it.Texts), slices.Values(it.Texts))
	case Hash:
		return w.WriteHash(it.Key, len(it.Texts)/2, func(yield func(_, _ []byte) bool) {
			for i := 0; i < len(it.Texts) && yield(it.Texts[i], it.Texts[i+1]); {
				i += 2
			}
		})
	case SortedSet:
		return w.WriteSortedSet(it.Key, len(it.Texts), func(yield func([]byte, float64) bool) {
			for i := 0; i < len(it.Texts) && yield(it.Texts[i], it.Scores[i]); {
				i++
			}
		})
	case Stream:
		return w.WriteStream(it.Key, slices.Values(it.Entries), it.Info)
	case Aux:
		return w.WriteAux(string(it.Name), string(it.Value))
	case Function:
		return w.WriteFunction(it.Value)
	default:
		return w.WriteResize(it.DB, 1, 0)
	}
}

func encode(open func(io.Writer, Options) *Writer, options Options, items ...item) ([]byte, error) {
	var encoded bytes.Buffer
	w := open(&encoded, options)
	for _, it := range items {
		if err := it.write(w); err != nil {
			return nil, err
		}
	}
	err := w.Close()
	return encoded.Bytes(), err
}

func texts(words ...string) (result [][]byte) {
	for _, word := range words {
		result = append(result, keep([]byte(word)))
	}
	return result
}

func named(kind Kind, db int, name string) Record {
	return Record{Kind: kind, Key: Key{DB: db, Name: []byte(name)}}
}
