package streamcmd

import (
	"fmt"
	"testing"

	"baton/internal/command/commandtest"
)

// claimed is the effect of an assignment in group g of stream s.
func claimed(consumer string, id, afterMillis, deliveries, lastID int) string {
	return fmt.Sprintf("XCLAIM s g %s 0 %d-0 TIME %d RETRYCOUNT %d FORCE JUSTID LASTID %d-0",
		consumer, id, commandtest.StartTime+afterMillis, deliveries, lastID)
}

func TestManagingGroups(t *testing.T) {
	newSession(t).Play(`
		XGROUP CREATE new g $ => -` + string(errGroupNeedsKey) + `
		XGROUP CREATE new g $ MKSTREAM => +OK !! xgroup-create new
		XGROUP CREATE new g 0 => -BUSYGROUP Consumer Group name already exists
		XGROUP CREATE s g 0 ENTRIESREAD -2 => -ERR value for ENTRIESREAD must be positive or -1
		XGROUP SETID s g 0 MKSTREAM => -ERR unknown subcommand or wrong number of arguments for 'SETID'. Try XGROUP HELP.
		XGROUP SETID s g 0 => -NOGROUP No such consumer group 'g' for key name 's'
		XGROUP CREATE s g $
		XGROUP SETID s g 3 ENTRIESREAD 3 => +OK !! xgroup-setid s
		XGROUP CREATECONSUMER s g c => 1 !! xgroup-createconsumer s
		XGROUP CREATECONSUMER s g c => 0 >> !!
		XINFO CONSUMERS s g => [["name" "c" "pending" 0 "idle" 0 "inactive" -1]]
		XREADGROUP GROUP g c STREAMS s >
		XGROUP DELCONSUMER s g c => 2 !! xgroup-delconsumer s
		XPENDING s g => [0 nil nil nil]
		XGROUP DESTROY s none => 0 >> !!`)
}

func TestDeliveries(t *testing.T) {
	session := newSession(t)
	session.Play(`
		XGROUP CREATE s g 0
		XREADGROUP GROUP g a COUNT 2 STREAMS s > => [["s" [["1-0" ["f" "1"]] ["2-0" ["f" "2"]]]]] >> ` +
		claimed("a", 1, 0, 1, 1) + "; " + claimed("a", 2, 0, 1, 2) + ` !! xgroup-createconsumer s
		XREADGROUP GROUP g b NOACK STREAMS s > >> XGROUP CREATECONSUMER s g b; XGROUP SETID s g 5-0 ENTRIESREAD 5
		XREADGROUP GROUP g c STREAMS s > => nil >> XGROUP CREATECONSUMER s g c
		XREADGROUP GROUP g c STREAMS s 0 => [["s" []]] >>
		XDEL s 1`)
	session.Keys.Now += 10
	session.Play(`
		XREADGROUP GROUP g a STREAMS s 0 => [["s" [["1-0" nil] ["2-0" ["f" "2"]]]]] >> ` + claimed("a", 2, 10, 2, 5) + `
		XPENDING s g => [2 "1-0" "2-0" [["a" "2"]]]
		XPENDING s g - + 9 => [["1-0" "a" 10 1] ["2-0" "a" 0 2]]
		XPENDING s g IDLE 5 - + 9 a => [["1-0" "a" 10 1]]
		XPENDING s g - + 9 b => []
		XACK s g 1 1 3 => 1 >> XACK s g 1 1 3 !!
		XACK s none 2 => 0 >>
		XGROUP DELCONSUMER s g b
		XGROUP DELCONSUMER s g c
		XINFO STREAM s FULL COUNT 1 => ["length" 4 "radix-tree-keys" 3 "radix-tree-nodes" 4 "last-generated-id" "5-0" ` +
		`"max-deleted-entry-id" "1-0" "entries-added" 5 "recorded-first-entry-id" "2-0" "entries" [["2-0" ["f" "2"]]] "groups" [["name" "g" ` +
		`"last-delivered-id" "5-0" "entries-read" 5 "lag" 0 "pel-count" 1 "pending" [["2-0" "a" 1700000000010 2]] "consumers" [["name" "a" ` +
		`"seen-time" 1700000000010 "active-time" 1700000000000 "pel-count" 1 "pending" [["2-0" 1700000000010 2]]]]]]]`)
}

func TestClaims(t *testing.T) {
	session := newSession(t)
	session.Play(`
		XGROUP CREATE s g 0
		XREADGROUP GROUP g a COUNT 4 STREAMS s >
		XDEL s 2`)
	session.Keys.Now += 10
	session.Play(`
		XCLAIM s g b 11 1 => [] >> XGROUP CREATECONSUMER s g b
		XCLAIM s g b 10 1 5 => [["1-0" ["f" "1"]]] >> ` + claimed("b", 1, 10, 2, 4) + `
		XAUTOCLAIM s g b 10 - COUNT 2 JUSTID => ["4-0" ["3-0"] ["2-0"]] >> ` + claimed("b", 2, 0, 1, 4) + "; " + claimed("b", 3, 10, 1, 4) + `
		XAUTOCLAIM s g b 10 (3 => ["0-0" [["4-0" ["f" "4"]]] []]
		XCLAIM s g b 99 5 FORCE JUSTID IDLE 3 RETRYCOUNT 7 LASTID 5 => ["5-0"] >> XGROUP SETID s g 5-0 ENTRIESREAD 4; ` + claimed("b", 5, 7, 7, 5) + `
		XCLAIM s g b 0 1 IDLE => -ERR Unrecognized XCLAIM option 'IDLE'
		XAUTOCLAIM s g b 0 - COUNT 0 => -ERR COUNT must be > 0
		XCLAIM s none b x 1 => -NOGROUP No such key 's' or consumer group 'none'`)
}

func progress(pending, lastID int, entriesRead, lag string) string {
	return fmt.Sprintf(`XINFO GROUPS s => [["name" "g" "consumers" 1 "pending" %d "last-delivered-id" "%d-0" "entries-read" %s "lag" %s]]`,
		pending, lastID, entriesRead, lag)
}

func TestLag(t *testing.T) {
	newSession(t).Play(`
		XGROUP CREATE s g 0
		XREADGROUP GROUP g a COUNT 1 STREAMS s >
		` + progress(1, 1, "1", "4") + `
		XDEL s 3
		XREADGROUP GROUP g a COUNT 1 STREAMS s >
		` + progress(2, 2, "nil", "nil") + `
		XREADGROUP GROUP g a STREAMS s >
		` + progress(4, 5, "5", "0"))
}

func TestReplicaCountsReplicatedDeliveries(t *testing.T) {
	session := newSession(t)
	session.Replaying = true
	session.Play(`
		XGROUP CREATE s g 0
		` + claimed("a", 1, 50, 1, 1) + ` >> ` + claimed("a", 1, 50, 1, 1) + `
		` + claimed("a", 2, 50, 1, 2) + `
		` + progress(2, 2, "2", "3") + `
		XTRIM s MAXLEN = 1 LIMIT 1 => 4`)
}
