package integration

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func TestEveryCommandsHelpHasAnExample(t *testing.T) {
	t.Parallel()
	listing, name := regexp.MustCompile(`(?s)Available Commands:\n(.*?)\n\n`), regexp.MustCompile(`(?m)^  (\S+)`)
	visited := 0
	for paths := [][]string{nil}; len(paths) > 0; paths, visited = paths[1:], visited+1 {
		help := runBaton(t, "", append(slices.Clone(paths[0]), "--help")...)
		_, examples, _ := strings.Cut(help.stdout, "Examples:\n")
		if help.code != 0 || !strings.Contains(examples, strings.Join(append([]string{"baton"}, paths[0]...), " ")) {
			t.Errorf("baton %v: %+v", paths[0], help)
		}
		for _, command := range name.FindAllStringSubmatch(listing.FindString(help.stdout), -1) {
			paths = append(paths, append(slices.Clone(paths[0]), command[1]))
		}
	}
	if visited < 10 {
		t.Errorf("found only %d commands", visited)
	}
}

func TestTheShellCompletesCommandsScenariosAndSettings(t *testing.T) {
	t.Parallel()
	for typed, want := range map[string]string{
		"dr":                       "drill",
		"drill stale":              "stale-replica",
		"drill --against r":        "redis",
		"server --appendo":         "--appendonly",
		"sentinel --sentinel down": "down-after-milliseconds",
	} {
		offered := runBaton(t, "", strings.Fields("__completeNoDesc "+typed)...).stdout
		if !slices.Contains(strings.Fields(offered), want) {
			t.Errorf("baton %s offers %q", typed, offered)
		}
	}
}

func TestCommonStumblesGetOneLine(t *testing.T) {
	t.Parallel()
	node := startServer(t, baton(), "http-address 127.0.0.1:0")
	taken := strconv.Itoa(node.Port.Number)
	own := " --bind 127.0.0.1 --dir " + t.TempDir() + " --port "
	for args, want := range map[string]string{
		"server" + own + taken:                          "address already in use",
		"sentinel" + own + taken:                        "address already in use",
		"up --port 0 --sentinel-port 0 --dir /dev/null": "not a directory",
		"up --port 65535":                               "must be from 0 to 65533",
		"check " + t.TempDir():                          "holds no RDB file and no append-only log",
		"completion csh":                                "takes one of bash",
		"drill --sentinel 127.0.0.1:" + taken:           "needs --name",
		"status " + field(t, node, "http_address"):      "that is an HTTP port",
		"check": "one file or folder",
		"drill --name a --sentinel 127.0.0.1:" + taken: "is a data server",
	} {
		runBaton(t, "", strings.Fields(args)...).expectOneLine(t, want)
	}
}
