package integration

import (
	"testing"

	"baton/internal/local"
)

// Every command of this user has its keys matched. BenchmarkSetAndGet has the same load without checks.
func BenchmarkRestrictedUser(b *testing.B) {
	compare(b, 5, func(t testing.TB, programs local.Programs) figures {
		node := startPinned(t, programs, "user app on >secret ~cache:* ~key:* +@all -@admin +config|get")
		return runLoad(t, node, usualLoad+"--user app -a secret -P 16 -n 2000000 -t set,get")
	})
}
