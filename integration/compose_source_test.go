package integration

import (
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"baton/internal/testkit"
	"baton/internal/testkit/talk"
)

// buildFromSource is a user's plain `docker compose up`, but for the Go image, which cannot be pulled everywhere.
func buildFromSource(t *testing.T, s *stack) {
	s.env = append(s.env, "GO_IMAGE="+s.importToolchain(t))
	s.compose(t, "up", "--detach")
	s.run(t, append([]string{"deploy/await-health.sh"}, s.engine.compose...)...)
	for _, name := range slices.Concat(numbered("node"), numbered("sentinel"), numbered("primary")) {
		talk.Dial(t, s.address(name)).Play("ROLE => -NOAUTH …")
	}
	s.drill(t, []*keyWriter{s.writeWithGoRedis(t), s.writeToPrimaryPort(t)}, containerDrill{"kill", (*stack).killPrimary})
}

// importToolchain makes an image of this machine's Go, with the project's modules as a proxy in files.
func (s *stack) importToolchain(t *testing.T) (tag string) {
	root, cache := s.run(t, "go", "env", "GOROOT"), s.run(t, "go", "env", "GOCACHE")
	proxy := filepath.Join(s.run(t, "go", "env", "GOMODCACHE"), "cache", "download")
	paths := slices.Concat(s.moduleFiles(t, proxy), s.compiledDependencies(t, cache))
	for _, part := range []string{"VERSION", "go.env", "bin", "pkg", "lib", "src"} {
		paths = append(paths, filepath.Join(root, part))
	}
	archive := filepath.Join(t.TempDir(), "toolchain.tar")
	pack := s.command("tar", "--create", "--file", archive, "--dereference", "--exclude", "testdata", "--exclude", "*_test.go",
		"--exclude", filepath.Join(root, "src", "cmd"), "--files-from", "-")
	pack.Stdin = strings.NewReader(strings.Join(paths, "\n"))
	if output, err := pack.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	tag = s.engine.newTag()
	environment := "ENV PATH=" + filepath.Join(root, "bin") + " GOCACHE=" + cache + " GOPROXY=file://" + proxy + " GOTMPDIR=/"
	s.run(t, "docker", "import", "--change", environment, archive, tag)
	return tag
}

func (s *stack) moduleFiles(t *testing.T, proxy string) (paths []string) {
	for modules := json.NewDecoder(strings.NewReader(s.run(t, "go", "mod", "download", "-json"))); modules.More(); {
		var module struct{ Info, Zip string }
		testkit.Must(t, modules.Decode(&module))
		paths = append(paths, module.Info, module.Zip)
	}
	// The module graph also takes the go.mod files of versions that are not built.
	testkit.Must(t, filepath.WalkDir(proxy, func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".mod") {
			paths = append(paths, path)
		}
		return err
	}))
	return paths
}

// compiledDependencies returns the build cache's files for all packages but the project's own. They only save time.
func (s *stack) compiledDependencies(t *testing.T, cache string) (paths []string) {
	const format = `{{if and .Export (not (and .Module .Module.Main))}}{{.BuildID}} {{.Export}}{{end}}`
	for line := range strings.Lines(s.run(t, "env", "CGO_ENABLED=0", "go", "list", "-trimpath", "-deps", "-export", "-f", format, "./cmd/baton")) {
		// A build id begins with the first bytes of the name of the cache's index entry.
		buildID, archive, _ := strings.Cut(strings.TrimSpace(line), " ")
		encoded, _, _ := strings.Cut(buildID, "/")
		action, err := base64.RawURLEncoding.DecodeString(encoded)
		testkit.Must(t, err)
		prefix := hex.EncodeToString(action)
		index, err := filepath.Glob(filepath.Join(cache, prefix[:2], prefix+"*-a"))
		testkit.Must(t, err)
		paths = append(append(paths, index...), archive)
	}
	return paths
}
