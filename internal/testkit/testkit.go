// Package testkit holds what the tests of many packages share.
package testkit

import (
	"os"
	"os/exec"
	"testing"
	"time"
)

// Patience bounds every wait in a test. It is long so that a busy machine fails nothing.
const Patience = 60 * time.Second

// Eventually polls until the condition holds, and fails the test with what it awaited if it never does.
func Eventually(t testing.TB, awaited string, condition func() bool) {
	t.Helper()
	deadline := time.Now().Add(Patience)
	poll := time.NewTicker(2 * time.Millisecond)
	defer poll.Stop()
	for !condition() {
		if (<-poll.C).After(deadline) {
			t.Fatalf("timed out waiting until %s", awaited)
		}
	}
}

// Missing skips a test that lacks something outside the project. In CI it fails instead.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("CI must provide %s", what)
	}
	t.Skipf("needs %s", what)
}

// Program returns the path of a program that the test needs.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, name+" on PATH")
	}
	return path
}

// Must stops the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
