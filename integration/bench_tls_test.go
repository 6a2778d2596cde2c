package integration

import (
	"strings"
	"testing"

	"baton/internal/local"
	"baton/internal/testkit/certs"
)

func BenchmarkTLS(b *testing.B) {
	pair := certs.NewAuthority(b).Issue("node")
	compare(b, 3, func(t testing.TB, programs local.Programs) figures {
		node, measured := startSecureServer(t, onCore(0, programs.Server...), pair, `save ""`), figures{}
		for name, load := range map[string]string{"pipeline 1": "-n 100000", "pipeline 16": "-n 1000000 -P 16"} {
			for figure, value := range runLoad(t, node, strings.Join(tlsFlags(pair), " ")+" -t set,get -c 50 -r 100000 -d 32 "+load) {
				measured[name+": "+figure] = value
			}
		}
		return measured
	})
}
