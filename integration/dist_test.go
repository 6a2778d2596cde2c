package integration

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"baton/internal/testkit"
	"baton/internal/version"
)

func TestTheArchiveAndThePackageHoldABatonThatTakesTheirConfigs(t *testing.T) {
	t.Parallel()
	testkit.Program(t, "dpkg-deb")
	script, err := filepath.Abs("../packaging/dist.sh")
	testkit.Must(t, err)
	dir := t.TempDir()
	runIn := func(line ...string) string {
		t.Helper()
		command := exec.CommandContext(t.Context(), line[0], line[1:]...)
		command.Dir = dir
		output, err := command.CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %v\n%s", line, err, output)
		}
		return string(output)
	}
	runIn(script, ".", "linux/"+runtime.GOARCH)
	archive := "baton-" + version.Baton + "-linux-" + runtime.GOARCH
	if checked := runIn("sha256sum", "--check", "SHA256SUMS"); strings.Count(checked, ": OK") != 2 {
		t.Fatal(checked)
	}
	runIn("tar", "-xzf", archive+".tar.gz")
	if commit, err := exec.CommandContext(t.Context(), "git", "rev-parse", "HEAD").Output(); err == nil {
		if named := runIn(archive+"/baton", "version"); !strings.Contains(named, "commit "+string(commit[:12])) {
			t.Errorf("the commit is %s, not as in %s", commit, named)
		}
	}
	runIn("dpkg-deb", "--extract", "baton_"+version.Baton+"_"+runtime.GOARCH+".deb", "root")
	for _, kind := range []string{"server", "sentinel"} {
		if checked := runIn(archive+"/baton", "check", archive+"/packaging/"+kind+".conf"); !strings.Contains(checked, "sound config for a "+kind) {
			t.Error(checked)
		}
		unit, err := os.ReadFile(filepath.Join(dir, "root/usr/lib/systemd/system/baton-"+kind+".service"))
		testkit.Must(t, err)
		_, line, _ := strings.Cut(string(unit), "\nExecStart=")
		words := strings.Fields(line)
		if checked := runIn("root"+words[0], "check", "root"+words[2]); words[1] != kind || !strings.Contains(checked, "sound config for a "+kind) {
			t.Errorf("the unit runs %v:\n%s", words[:3], checked)
		}
	}
}
