package integration

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

	"baton/internal/resp"
)

// outsized is a request that asks for far more than it brings, and how its reply begins. With no reply, the
// connection must close.
type outsized struct{ request, reply string }

func outsizedRequests() map[string]outsized {
	const huge = "4000000000"
	encode := func(args ...string) string { return string(resp.AppendCommand(nil, args...)) }
	line := func(text, reply string) outsized { return outsized{encode(strings.Fields(text)...), reply} }
	script := func(code, reply string) outsized { return outsized{encode("EVAL", code, "0"), reply} }
	return map[string]outsized{
		"a claimed argument":            {"*1\r\n$" + huge + "\r\n", "-ERR Protocol error"},
		"a claimed count":               {"*" + huge + "\r\n", "-ERR Protocol error"},
		"SETRANGE":                      line("SETRANGE k "+huge+" x", "-ERR string exceeds"),
		"SETBIT":                        line("SETBIT k "+huge+" 1", "-ERR bit offset"),
		"BITFIELD":                      line("BITFIELD k SET u8 #"+huge+" 1", "-ERR bit offset"),
		"LCS":                           line("LCS long long", "-ERR Insufficient memory"),
		"SRANDMEMBER, too many":         line("SRANDMEMBER set -"+huge, "-ERR value is out of range"),
		"SRANDMEMBER, too long":         line("SRANDMEMBER set -16000000", "-ERR value is out of range"),
		"SCAN":                          line("SCAN 0 COUNT "+huge, `["0"`),
		"SINTERCARD":                    line("SINTERCARD "+huge+" set", "-ERR Number of keys"),
		"MGET of 100 GB":                line("MGET"+strings.Repeat(" long", 100_000), ""),
		"a pattern of many stars":       line("KEYS "+strings.Repeat("a*", 500)+"b", "[]"),
		"string.rep":                    script("return string.rep('x', 2^40)", "-ERR user_script:1: string longer"),
		"unpack":                        script("return unpack({}, 1, 2^31)", "-ERR user_script:1: too many results"),
		"table.insert":                  script("table.insert({}, -2^31, 1)", "-ERR user_script:1: bad argument"),
		"cjson.decode, deeply nested":   script("return cjson.decode(string.rep('[', 1e6))", "-ERR user_script:1: Found too many nested"),
		"cjson.encode of a cycle":       script("local t = {} t[1] = t return cjson.encode(t)", "-ERR user_script:1: Cannot serialise"),
		"cmsgpack.unpack, claimed list": script("return cmsgpack.unpack('\\221\\255\\255\\255\\255')", "-ERR user_script:1: Missing bytes"),
	}
}

// The system ends a server that takes 512 MB or ten seconds of processor time, and that fails the benchmark.
func BenchmarkLimitsUnderACap(b *testing.B) {
	node := start(b, prepare(b, underUlimit(baton().Server, "-d 524288", "-t 10"), `save ""`, "proto-max-bulk-len 16mb",
		"client-output-buffer-limit normal 32mb 0 0"))
	owner, requests := connect(b, node), outsizedRequests()
	owner.Play("SETRANGE long 1000000 x\n SADD set " + strings.Repeat("m", 1000) + "\n SET " + strings.Repeat("a", 5000) + " v")
	fmt.Printf("\n%-58s %12s\n", b.Name(), "CPU ms")
	for _, name := range slices.Sorted(maps.Keys(requests)) {
		fmt.Printf("  %-56s %12.1f\n", name, cpuMilliseconds(b, owner, func() {
			client := connect(b, node)
			defer client.Conn.Close()
			if client.SendRaw(requests[name].request); requests[name].reply == "" {
				client.ExpectClosed()
			} else {
				client.Expect(requests[name].reply + "…")
			}
		}))
	}
	// The reply is nested too deeply for the client to parse.
	cyclic := connect(b, node)
	cyclic.Send(`EVAL "local t = {} t[1] = t return t" 0`, "QUIT")
	if reply, _ := io.ReadAll(cyclic.Conn); !strings.HasSuffix(string(reply), "-ERR reached lua stack limit\r\n+OK\r\n") {
		b.Errorf("a reply that holds itself gave %.100q", reply)
	}
	for range 1000 {
		connect(b, node).SendRaw("*2000000000\r\n$16000000\r\nx")
	}
	owner.Await("INFO clients", "…connected_clients:1001…")
	fmt.Printf("  %-56s %12.1f\n", "peak resident MB, with 1,000 claims of 16 MB pending", residentMB(b, node, "VmHWM"))
}
