// Package webtest asks an http-address, for tests.
package webtest

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"baton/internal/testkit"
)

// Site is a HOST:PORT that speaks HTTP.
type Site string

// Ask returns the status code and the body, as "200 ok".
func (s Site) Ask(t testing.TB, method, path string) string {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, "http://"+string(s)+path, nil)
	testkit.Must(t, err)
	request.Close = true
	response, err := (&http.Client{Timeout: testkit.Patience}).Do(request)
	testkit.Must(t, err)
	body, err := io.ReadAll(response.Body)
	testkit.Must(t, err)
	testkit.Must(t, response.Body.Close())
	return fmt.Sprintf("%d %s", response.StatusCode, strings.TrimSpace(string(body)))
}

// Await waits until the answer to a GET starts as wanted.
func (s Site) Await(t testing.TB, path, want string) {
	t.Helper()
	testkit.Eventually(t, path+" answers "+want, func() bool { return strings.HasPrefix(s.Ask(t, http.MethodGet, path), want) })
}

// Metrics are a scrape's values, by name with labels.
type Metrics map[string]float64

// Scrape reads /metrics.
func (s Site) Scrape(t testing.TB) Metrics {
	t.Helper()
	text, isOK := strings.CutPrefix(s.Ask(t, http.MethodGet, "/metrics"), "200 ")
	if !isOK {
		t.Fatalf("/metrics answers %s", text)
	}
	metrics := Metrics{}
	for line := range strings.SplitSeq(text, "\n") {
		if end := strings.LastIndexByte(line, ' '); !strings.HasPrefix(line, "#") {
			value, err := strconv.ParseFloat(line[end+1:], 64)
			testkit.Must(t, err)
			metrics[line[:end]] = value
		}
	}
	return metrics
}

// Expect fails the test unless each wanted metric is there, with that value.
func (m Metrics) Expect(t testing.TB, wanted Metrics) {
	t.Helper()
	for name, want := range wanted {
		if got, found := m[name]; !found || got != want {
			t.Errorf("%s is %v (present: %t), want %v", name, got, found, want)
		}
	}
}

// ExpectPositive fails the test unless each named metric is above zero.
func (m Metrics) ExpectPositive(t testing.TB, names ...string) {
	t.Helper()
	for _, name := range names {
		if m[name] <= 0 {
			t.Errorf("%s is missing or zero", name)
		}
	}
}
