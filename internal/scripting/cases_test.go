package scripting

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"baton/internal/resp"
	"baton/internal/testkit"
	"baton/internal/words"
)

// server answers a command line, quoted as for redis-cli.
type server func(line string) string

func startRedis(t *testing.T) server {
	process := exec.CommandContext(t.Context(), testkit.Program(t, "redis-server"), "--port", "0", "--unixsocket", "s", "--save", "")
	process.Dir = t.TempDir()
	testkit.Must(t, process.Start())
	t.Cleanup(func() { _ = process.Wait() })
	var conn net.Conn
	testkit.Eventually(t, "Redis listens", func() bool {
		conn, _ = net.Dial("unix", filepath.Join(process.Dir, "s"))
		return conn != nil
	})
	t.Cleanup(func() { conn.Close() })
	client := resp.NewClient(conn, testkit.Patience)
	return func(line string) string {
		args, err := words.Split([]byte(line))
		testkit.Must(t, err)
		_, err = conn.Write(resp.AppendCommand(nil, args...))
		testkit.Must(t, err)
		reply, err := client.Receive()
		testkit.Must(t, err)
		return reply.String()
	}
}

func evalLine(code string) string { return "EVAL " + strconv.Quote(code) + " 0" }

// playCases runs the files in testdata. Each line is a script, or in commands.txt a command, and
// then Redis's reply, with SHA in place of the script's digest.
func playCases(t *testing.T, ask server) {
	digest := regexp.MustCompile(`script: [0-9a-f]{40}`)
	for _, name := range []string{"language.txt", "library.txt", "api.txt", "commands.txt"} {
		cases, err := os.ReadFile(filepath.Join("testdata", name))
		testkit.Must(t, err)
		for line := range strings.Lines(string(cases)) {
			given, want, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "  => ")
			request := given
			if name != "commands.txt" {
				request = evalLine(given)
			}
			if got := digest.ReplaceAllString(ask(request), "script: SHA"); got != want {
				t.Errorf("%s: %s\n     %s\nwant %s", name, given, got, want)
			}
		}
	}
}

func TestCases(t *testing.T) {
	session, _, host := newSession(t)
	playCases(t, session.Do)
	if host.open != 0 {
		t.Errorf("%d scripts began and did not end", host.open)
	}
}

func TestCasesHoldInRedis(t *testing.T) { playCases(t, startRedis(t)) }
