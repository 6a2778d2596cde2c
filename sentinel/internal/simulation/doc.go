// Package simulation tests the sentinel's decisions together with the node rules, on seeded schedules of crashes,
// erased disks, pauses, partitions, and delayed and repeated messages. It holds only tests.
//
//	go test ./sentinel/internal/simulation -schedules 100000   # more schedules
//	go test ./sentinel/internal/simulation -seed 42 -v         # one schedule, with its story
//	go test ./sentinel/internal/simulation -mutants            # each safety rule taken out in turn
//
// Further schedules move a slot between two such groups, by the rules of package slots.
//
// Raft is replaced by what the decisions need of it: one sequence of entries that each sentinel learns late.
// Several sentinels may believe that they lead, and any of them may commit.
package simulation
