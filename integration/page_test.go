package integration

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"baton/internal/local"
	"baton/internal/resp"
	"baton/internal/status"
	"baton/internal/testkit"
)

// browser is a tab of headless Chromium.
type browser struct {
	t   *testing.T
	tab context.Context
}

func openPage(t *testing.T, url string) browser {
	options := append(slices.Clone(chromedp.DefaultExecAllocatorOptions[:]), chromedp.ExecPath(testkit.Program(t, "chromium")),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE "+local.Host), chromedp.Flag("no-proxy-server", true))
	program, quit := chromedp.NewExecAllocator(t.Context(), options...)
	t.Cleanup(quit)
	tab, closeTab := chromedp.NewContext(program)
	t.Cleanup(closeTab)
	testkit.Must(t, chromedp.Do(tab, chromedp.EmulateViewport(1000, 400), chromedp.Navigate(url)))
	return browser{t, tab}
}

// texts returns the text of each element that a selector matches.
func (b browser) texts(selector string) []string {
	b.t.Helper()
	texts, err := chromedp.Run(b.tab, chromedp.Evaluate[[]string](fmt.Sprintf("[...document.querySelectorAll(%q)].map(e => e.textContent)", selector)))
	testkit.Must(b.t, err)
	return texts
}

func (b browser) await(selector, want string) {
	b.t.Helper()
	testkit.Eventually(b.t, fmt.Sprintf("%s shows %q", selector, want), func() bool {
		return slices.ContainsFunc(b.texts(selector), func(text string) bool { return strings.Contains(text, want) })
	})
}

// photograph keeps a picture in each colour scheme, if the test runs with -artifacts.
func (b browser) photograph(name string) {
	b.t.Helper()
	for _, scheme := range []string{"light", "dark"} {
		features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
		_, err := chromedp.Call(b.tab, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features})
		testkit.Must(b.t, err)
		picture, err := chromedp.Run(b.tab, chromedp.FullScreenshot(100))
		testkit.Must(b.t, err)
		testkit.Must(b.t, os.WriteFile(filepath.Join(b.t.ArtifactDir(), name+"-"+scheme+".png"), picture, 0o600))
	}
}

// startRefuser listens as a node would, and answers every command with an error.
func startRefuser(t *testing.T, reply string) (port int) {
	listener, err := net.Listen("tcp", local.Host+":0")
	testkit.Must(t, err)
	t.Cleanup(func() { listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				defer conn.Close()
				for client, err := resp.NewClient(conn, 0), error(nil); err == nil; {
					if _, err = client.Receive(); err == nil {
						_, err = fmt.Fprintf(conn, "-%s\r\n", reply)
					}
				}
			}()
		}
	}()
	return listener.Addr().(*net.TCPAddr).Port
}

func TestPageFollowsAFailoverAndShowsNamesAsText(t *testing.T) {
	t.Parallel()
	testkit.Program(t, "chromium")
	group := startGroup(t, local.Plan{SentinelLines: []string{httpLine}})
	old, sentinel := group.Nodes[0], group.Sentinels[0]
	page := openPage(t, "http://"+string(siteOf(t, sentinel)))
	page.await(".state", "healthy")
	page.await(".node.primary", old.Address())
	page.await(".sentinel", "leader")

	lagging := connect(t, group.Nodes[1])
	lagging.Play("CLIENT PAUSE 3600000 WRITE => +OK")
	connect(t, old).Play("SET k " + strings.Repeat("v", 5000) + " => +OK\nWAIT 1 0 => 1")
	page.await(".node.replica", " KB")

	old.Kill()
	page.await(".node.primary", group.Nodes[2].Address())
	page.await(".node.bad", old.Address())
	page.await(".failover", "it has the highest position")
	length := awaitState(t, sentinel, status.Exposed).History.Recent[0].Length()
	if length.Seconds() < 1 {
		page.await(".failover .length", strconv.FormatInt(length.Milliseconds(), 10)+" ms")
	}
	page.photograph("exposed")

	lagging.Play("CLIENT UNPAUSE => +OK")
	start(t, old)
	awaitState(t, sentinel, status.Healthy)
	commands := connect(t, sentinel)
	commands.Await("SENTINEL FAILOVER mymaster", "+OK")
	page.await(".failover", "was meant to take over")
	page.await(".state", "healthy")
	page.photograph("healthy")

	const name, reply = `</title></h2><img/src=x/onerror=alert(1)>&amp;`, `ERR <script>alert(2)</script>`
	commands.Await(fmt.Sprintf("SENTINEL MONITOR %s %s %d 2", name, local.Host, startRefuser(t, reply)), "+OK")
	page.await("h2", name)
	page.await("title", name)
	page.await(".problem", reply)
	if smuggled := page.texts("main img, main script"); len(smuggled) > 0 {
		t.Errorf("a name became %d elements", len(smuggled))
	}
	page.photograph("hostile")

	sentinel.Kill()
	page.await("#stale:not([hidden])", "No report from this sentinel")
}
