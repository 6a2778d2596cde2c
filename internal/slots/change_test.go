package slots

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"baton/internal/testkit"
)

func idOf(name string) string { return strings.Repeat(name, idDigits) }

func registration(name string) Request {
	return Request{Kind: Register, Node: idOf(name), Profile: Profile{Address: name + ":1", Timeout: time.Second}}
}

func applyAll(t *testing.T, m *Map, requests ...Request) *Map {
	t.Helper()
	for _, request := range requests {
		request.Version = m.Version
		next, err := m.Apply(request)
		testkit.Must(t, err)
		m = cmp.Or(next, m)
	}
	return m
}

// twoShards has a with slots 0 to 9 and its replica r, b with none, and c, which has met nobody.
func twoShards(t *testing.T) *Map {
	return applyAll(t, &Map{Cluster: "sentinels"}, registration("a"), registration("b"), registration("c"), registration("r"),
		Request{Kind: Add, Node: idOf("a"), Slots: Ranges{{0, 9}}},
		Request{Kind: Meet, Node: idOf("b"), Other: idOf("a")}, Request{Kind: Meet, Node: idOf("r"), Other: idOf("a")},
		Request{Kind: Replicate, Node: idOf("r"), Other: idOf("a")})
}

func TestRefusals(t *testing.T) {
	a, b, c, r := idOf("a"), idOf("b"), idOf("c"), idOf("r")
	m := applyAll(t, twoShards(t), Request{Kind: Import, Node: b, Slot: 3, Other: a}, Request{Kind: Migrate, Node: a, Slot: 3, Other: b})
	spaced := registration("d")
	spaced.Profile.Hostname = "two words"
	for want, request := range map[string]Request{
		string(ErrOtherSentinels):   {Kind: Fetch, Cluster: "others"},
		string(ErrOutdated):         {Kind: Give, Node: a, Slot: 3, Other: b, Epoch: 1, Version: m.Version - 1},
		string(ErrUnclosed):         {Kind: Give, Node: b, Slot: 3, Other: b, Epoch: 1, Version: m.Version},
		"has not closed":            {Kind: Stabilize, Node: a, Slot: 3, Epoch: 1, Version: m.Version},
		"is importing slot 3":       {Kind: Drop, Node: a, Slots: Only(3), Epoch: 1, Version: m.Version},
		"finish that first":         {Kind: Leave, Node: b, Epoch: 1, Version: m.Version},
		"copy of the data":          {Kind: Leave, Node: a},
		"is up and serves slots":    {Kind: Forget, Node: b, Other: a},
		string(ErrNotEmpty):         {Kind: Replicate, Node: b, Other: a},
		"Unknown node " + c:         {Kind: Replicate, Node: r, Other: c},
		string(ErrNotInMap):         {Kind: Add, Node: idOf("z"), Slots: Only(99)},
		string(ErrSlot):             {Kind: Add, Node: a, Slots: Ranges{{99, 65535}}},
		"without spaces":            spaced,
		"cannot migrate to its own": {Kind: Migrate, Node: a, Slot: 4, Other: a},
	} {
		if next, err := m.Apply(request); next != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", request.Kind, err, want)
		}
	}
}

func TestANodeSeesOnlyItselfUntilItMeetsAnother(t *testing.T) {
	m, router := twoShards(t), NewRouter(idOf("c"), Policy{Endpoint: ByIP})
	router.Learn(m)
	if info := router.Info(); !strings.Contains(info, "known_nodes:1\r") || router.Route(Access{Slot: 3}, Store{}).Refusal != ErrUnbound {
		t.Errorf("before: %s", info)
	}
	router.Learn(applyAll(t, m, Request{Kind: Meet, Node: idOf("b"), Other: idOf("c")}))
	if info := router.Info(); !strings.Contains(info, "known_nodes:4\r") || router.Route(Access{Slot: 3}, Store{}).Refusal != "MOVED 3 a:1" {
		t.Errorf("after: %s", info)
	}
}

func TestANodeLeadsNoShardThatItHasOnlyBeenMovedInto(t *testing.T) {
	m, router := twoShards(t), NewRouter(idOf("b"), Policy{})
	router.Learn(m)
	router.Stand(Standing{Member: router.Self().Member, Epoch: 1})
	router.Learn(applyAll(t, m, Request{Kind: Replicate, Node: idOf("b"), Other: idOf("a")}))
	if router.Leads() || router.Serves(3) {
		t.Error("it took its old group's lead for the new shard's")
	}
}

// Whatever nodes ask for, the map stays sound, and an owner loses a slot only by its own closed request or by vanishing.
func TestRandomRequestsKeepTheMapSound(t *testing.T) {
	random, m, changes := rand.New(rand.NewPCG(1, 1)), twoShards(t), 0
	kinds := []Kind{Register, Meet, Meet, Forget, Leave, Replicate, Add, Drop, Import, Migrate, Stabilize, Give}
	anyName := func() string { return string("abcr"[random.IntN(4)]) }
	for range 3000 {
		request, before := registration(anyName()), fmt.Sprint(m)
		request.Kind, request.Other, request.Version = kinds[random.IntN(len(kinds))], idOf(anyName()), m.Version
		request.Slot, request.Epoch = Slot(random.IntN(4)), random.Uint64N(2)
		request.Slots = Only(request.Slot)
		next, err := m.Apply(request)
		if _, isRefusal := errors.AsType[Refusal](err); (err != nil && !isRefusal) || fmt.Sprint(m) != before {
			t.Fatalf("%+v changed the old map, or failed with %v", request, err)
		}
		if next == nil {
			continue
		}
		testkit.Must(t, next.Check())
		for _, shard := range m.Shards {
			after := next.Shard(shard.ID)
			if after != nil && after.Slots.Len() < shard.Slots.Len() && (request.Epoch == 0 || shard.Node(request.Node) == nil) {
				t.Fatalf("%+v took a slot from %+v", request, shard)
			}
		}
		m, changes = next, changes+1
	}
	if changes < 300 {
		t.Errorf("only %d requests changed anything", changes)
	}
}
