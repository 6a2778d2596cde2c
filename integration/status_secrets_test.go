package integration

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"

	"baton/internal/local"
	"baton/internal/resp"
	"baton/internal/testkit"
)

func TestNoPasswordReachesStatusMetricsOrLogs(t *testing.T) {
	t.Parallel()
	const password = "swordfish"
	// Redis repeats the arguments of a command that it does not know, as when AUTH is renamed.
	echoing := startRefuser(t, "ERR unknown command 'AUTH', with args beginning with: '"+password+"'")
	shared := []string{httpLine, "loglevel debug", "requirepass " + password}
	group := startGroup(t, local.Plan{
		Nodes: 2, Sentinels: 1, Credentials: resp.Credentials{Password: password},
		NodeLines:     append(shared, "masterauth "+password),
		SentinelLines: append(shared, "sentinel auth-pass mymaster "+password),
	})
	sentinel := group.Sentinels[0]
	for _, command := range []string{
		fmt.Sprintf("SENTINEL MONITOR echoing %s %d 1", local.Host, echoing), "SENTINEL SET echoing auth-pass " + password,
		fmt.Sprintf("SENTINEL MONITOR mistyped %s %d 1", local.Host, group.Nodes[0].Port.Number), "SENTINEL SET mistyped auth-pass " + password + "!",
	} {
		testkit.Eventually(t, command, func() bool {
			_, err := sentinel.Do(t.Context(), strings.Fields(command)...)
			return err == nil
		})
	}

	shown := map[string]string{}
	testkit.Eventually(t, "the status says that two nodes refuse the password", func() bool {
		shown["status"], _ = runStatus(t, "--pass", password, sentinel.Address())
		return strings.Count(shown["status"], "down  ") == 2 && strings.Count(shown["status"], resp.ErrSignInRefused.Error()) >= 2
	})
	shown["a wrong password's status"], _ = runStatus(t, "--pass", password+"?", sentinel.Address())
	shown["status.json"] = siteOf(t, sentinel).Ask(t, http.MethodGet, "/status.json")
	for _, process := range group.All() {
		log, err := os.ReadFile(process.LogPath())
		testkit.Must(t, err)
		shown[process.Name+"'s log"], shown[process.Name+"'s metrics"] = string(log), siteOf(t, process).Ask(t, http.MethodGet, "/metrics")
	}
	for where, text := range shown {
		if text == "" || strings.Contains(text, password) {
			t.Errorf("%s is:\n%s", where, text)
		}
	}
}
