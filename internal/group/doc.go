// Package group holds the rules of a replication group: what the sentinels record, what they order, and
// what a node does about it. It does no I/O and reads no clock, so a simulation runs the same code as a server.
//
// The promise: a write that W members acknowledged to the primary is held by every later primary.
//
// # The protocol
//
//  1. The sentinels agree, by Raft, on one [Record] per group. Their leader sends it to the nodes as
//     `BATON <json>`, an [Order]. Every order is answered with the node's [Report] in a bulk string, or an error.
//  2. A node keeps the newest record that it has seen. That record's epoch is its promise: it refuses older
//     records, and primaries of older epochs. Its role follows from the record: with no primary named it is
//     fenced, with this very process named it leads, and otherwise it follows.
//  3. The first record names the monitored primary, which is enrolled as it runs. Its replicas learn the
//     record from it, in the handshake.
//  4. A replica sends `REPLCONF baton <json>` before PSYNC, and gets the primary's [Identity] in a bulk string.
//     Only acknowledgements of members, on links made in this epoch, count for WAIT.
//  5. A primary's first entry in the stream is its epoch marker, so a [Position] says whose writes a node holds.
//  6. A node is intact while it surely holds all that it ever acknowledged. A restart ends that, unless its
//     files hold everything. Catching up with a primary, or being promoted, restores it.
//  7. To fail over, the leader records the next epoch with no primary, which fences the nodes. Of N members,
//     N−W intact answers include a copy of every confirmed write, and leave the old primary too few to confirm
//     another. The highest position is recorded as primary and promoted; then the others are told.
//  8. A switchover first freezes the primary until the target has caught up, then goes on as a failover that
//     also waits for the old primary's answer.
//
// # What a server does
//
// It keeps one [Node], made by [Start]. Each rule takes the [Facts] of the moment and returns a [Step].
// Steps are taken one at a time: from gathering the facts to the end of the action, no other step may begin.
// Commands and the stream may run while the state is written.
//
//  1. If the rule returns an error, reply with its text, which starts with a code. Nothing has changed.
//  2. If Step.Persist is set, replace the state file with Step.Node.State.Encode() and fsync it. If that fails,
//     reply with the error, take [Node.Unstored] instead, and report Facts.DiskFailure until a write succeeds.
//  3. Under the command lock, make Step.Node the current Node and carry out Step.Action (see [Action]).
//     Then count acknowledgements again for those who wait, since the members may have changed.
//  4. Only now gather the facts anew, and reply with [Node.Report].
//
// Connections that have sent BATON are never paused, never refused for the node's role, and not closed on
// demotion. While the data loads, BATON is answered with LOADING.
//
// On a managed node ([Node.Managed]) also:
//
//   - WAIT counts each node id once, among the links that [Node.Counts] accepts. Its target is never below the
//     end of this epoch's marker.
//   - A replica sends REPLCONF ACK at least every [Settings.Heartbeat], and never before PSYNC has succeeded and
//     its snapshot is loaded. With Facts.SyncsAlways it acknowledges only what is fsynced, and a primary's WAIT
//     also waits for its own fsync.
//   - While [Node.Isolated] holds, writes are refused with [ErrIsolated], and waiting clients are let go.
//   - A member without a link to a primary asks the other members who they are, for [Node.Discover].
//   - REPLICAOF is refused with [ErrManaged]; REPLICAOF NO ONE FORCE is [Node.Leave].
//   - FAILOVER and SIGTERM on a primary raise a [Wish], if [Node.CanHandOver]. The wish ends with the next
//     action other than None and Freeze, or when the server withdraws it (ABORT, TIMEOUT). After SIGTERM the
//     server runs on until it is told to Follow, Promote or Thaw, or some seconds have passed.
package group
