package logging

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"baton/internal/config"
	"baton/internal/testkit"
)

func expectLines(t *testing.T, got, want string) {
	t.Helper()
	if got = regexp.MustCompile(`time=\S+ `).ReplaceAllString(got, ""); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestLevelChangesReachDerivedLoggers(t *testing.T) {
	lines := []string{"debug", "verbose", "notice", "warning", "error"}
	for level, hiddenLines := range map[config.LogLevel]int{
		config.LogDebug: 0, config.LogVerbose: 1, config.LogNotice: 2, config.LogWarning: 3, config.LogNothing: 5,
	} {
		var console, want strings.Builder
		log, err := Open(&config.Process{}, &console)
		testkit.Must(t, err)
		derived := log.With("n", 1)
		log.SetLevel(level)
		derived.Debug("m")
		derived.Log(t.Context(), LevelVerbose, "m")
		derived.Info("m")
		derived.Warn("m")
		derived.Error("m")
		for _, name := range lines[hiddenLines:] {
			want.WriteString("level=" + name + " msg=m n=1\n")
		}
		expectLines(t, console.String(), want.String())
	}
}

func TestUsersTextStaysOnOneLine(t *testing.T) {
	var console strings.Builder
	log, err := Open(&config.Process{}, &console)
	testkit.Must(t, err)
	log.Info("a\nb", "name", "x\r\n\x1b[0m", "level", []byte("\xff\n"))
	expectLines(t, console.String(), `level=notice msg="a\nb" name="x\r\n\x1b[0m" level="\xff\n"`+"\n")
}

func TestFileIsFollowedThroughRotationAndLoss(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "logs")
	path := filepath.Join(folder, "baton.log")
	var console strings.Builder
	if _, err := Open(&config.Process{LogFile: path}, &console); err == nil || !strings.Contains(err.Error(), "logfile: open "+path) {
		t.Fatalf("a missing folder gave %v", err)
	}

	testkit.Must(t, os.Mkdir(folder, 0o700))
	log, err := Open(&config.Process{LogFile: path}, &console)
	testkit.Must(t, err)
	log.Info("one")
	log.Info("two")
	testkit.Must(t, os.Rename(path, path+".1"))
	log.Info("three")
	for name, want := range map[string]string{path + ".1": "level=notice msg=one\nlevel=notice msg=two\n", path: "level=notice msg=three\n"} {
		data, err := os.ReadFile(name)
		testkit.Must(t, err)
		expectLines(t, string(data), want)
	}

	testkit.Must(t, os.RemoveAll(folder))
	log.Info("four")
	expectLines(t, console.String(), `logfile_error="open `+path+`: no such file or directory" level=notice msg=four`+"\n")
}

func TestJSONStaysJSONWhenTheFileIsLost(t *testing.T) {
	folder := t.TempDir()
	var console strings.Builder
	log, err := Open(&config.Process{Dir: folder, LogFile: "baton.log", LogFormat: config.LogJSON}, &console)
	testkit.Must(t, err)
	testkit.Must(t, os.RemoveAll(folder))
	log.Warn("a\nb", "name", `"}`)
	var line map[string]string
	testkit.Must(t, json.Unmarshal([]byte(console.String()), &line))
	if line["level"] != "warning" || line["msg"] != "a\nb" || line["name"] != `"}` || !strings.Contains(line["logfile_error"], folder) {
		t.Errorf("got %s", console.String())
	}
}
