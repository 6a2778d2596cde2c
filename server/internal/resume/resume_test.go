package resume

import (
	"bufio"
	"bytes"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"baton/internal/resp"
	"baton/replication"
)

// loader reads a log as the server does.
type loader struct {
	Reader
	db int
}

func (l *loader) load(t *rapid.T, log []byte) {
	for source := bufio.NewReader(bytes.NewReader(log)); ; {
		first, err := source.Peek(1)
		if err != nil {
			return
		}
		if first[0] == '#' {
			line, _ := source.ReadString('\n')
			if err := l.PassAnnotation(strings.TrimSpace(line[1:]), l.db); err != nil {
				t.Fatal(err)
			}
			continue
		}
		command, err := resp.ReadValue(source)
		if err != nil {
			t.Fatal(err)
		}
		name, argument := command.Items[0].Text, command.Items[1].Text
		if name == "SELECT" {
			l.db, _ = strconv.Atoi(argument)
		}
		l.PassCommand(len(resp.AppendCommand(nil, name, argument)), l.db, name == "SELECT")
	}
}

func TestAReaderStandsWhereTheStreamDidAtTheLastWrite(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var writer Writer
		var loaded loader
		stream, streamDB := replication.NewStream(), 0
		stream.Record()
		writer.BeginLog(false)
		entryIn := func(t *rapid.T, name string) (entry []byte, db int) {
			if db = rapid.IntRange(0, 2).Draw(t, "db"); db != streamDB {
				entry = resp.AppendCommand(nil, "SELECT", strconv.Itoa(db))
			}
			return resp.AppendCommand(entry, name, "k"), db
		}
		expectStream := func(t *rapid.T) {
			loaded.load(t, writer.Take())
			if want := (Point{stream.Position(), streamDB}); loaded.Point != want {
				t.Fatalf("it stands at %+v, and the stream at %+v", loaded.Point, want)
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"write": func(t *rapid.T) {
				entry, db := entryIn(t, "DEL")
				writer.Reach(stream, streamDB)
				writer.Add(entry, db)
				stream.Append(entry)
				streamDB = db
				expectStream(t)
			},
			"write aside": func(t *rapid.T) {
				entry, db := entryIn(t, "DEL")
				writer.AddAside(entry, streamDB, db)
				if loaded.load(t, writer.Take()); loaded.Point.ID != "" || loaded.db != db {
					t.Fatalf("it stands at %+v, in database %d", loaded.Point, loaded.db)
				}
				writer.Reach(stream, streamDB)
				expectStream(t)
			},
			"change no data": func(t *rapid.T) {
				var entry []byte
				entry, streamDB = entryIn(t, "PING")
				stream.Append(entry)
			},
			"fork": func(*rapid.T) { stream.Fork() },
			"cut": func(*rapid.T) {
				writer.BeginFile()
				writer.Take()
				loaded = loader{}
			},
		})
	})
}

func TestAnAnnotationThatCannotBeReadSaysWhy(t *testing.T) {
	for text, cause := range map[string]string{"baton-at 2 x": "from a newer Baton", "baton-at 1 id x": "damaged", "baton-selects x": "cannot read"} {
		if err := new(Reader).PassAnnotation(text, 0); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: %v", text, err)
		}
	}
}
