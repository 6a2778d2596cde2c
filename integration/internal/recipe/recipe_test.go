package recipe

import (
	"os"
	"strings"
	"testing"

	"baton/internal/testkit"
)

func TestTheManualShowsThisCode(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/guarantees.md")
	testkit.Must(t, err)
	for _, name := range []string{"confirm.go", "queue.go", "lock.go"} {
		source, err := os.ReadFile(name)
		testkit.Must(t, err)
		_, code, _ := strings.Cut(string(source), "\n)\n\n")
		if !strings.Contains(string(manual), "```go\n"+code+"```\n") {
			t.Errorf("docs/guarantees.md lacks the code of %s:\n%s", name, code)
		}
	}
}
