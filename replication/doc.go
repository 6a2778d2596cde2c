// Package replication carries a server's writes to its replicas, in Redis's wire protocol. It moves
// bytes and counts them; what they mean is the server's business.
//
// # The protocol
//
//  1. A [Stream] is a sequence of bytes with a random id. An offset counts the bytes so far. The
//     latest bytes stay in a backlog, which every replica reads at its own offset.
//  2. A replica ([Link]) connects and sends PING, then REPLCONF with its port and abilities, and
//     between Batons `REPLCONF baton`, in which each side says who it is.
//  3. It sends `PSYNC id offset+1`. With 100 bytes of stream A, that is `PSYNC A 101`.
//  4. If the primary ([Source]) shares that history and still has byte 101, it answers `+CONTINUE`
//     and streams from there. Otherwise it answers `+FULLRESYNC id 500`, sends a snapshot of its
//     data at offset 500, and streams from byte 501.
//  5. A replica adds what it has applied to its own stream, so its replicas see the same offsets.
//  6. It reports its offset with `REPLCONF ACK`: on a timer, and when the stream has a
//     `REPLCONF GETACK`.
//  7. A replica that is promoted at offset 500 takes a new id, B, and remembers that A was its
//     history up to 500. So `PSYNC A 480` continues, and `PSYNC A 520` gets a snapshot.
//  8. In a group that sentinels manage, a new primary's first entry is `PING baton-epoch:N`, which
//     Redis passes over. A stream's epoch is that of the last such marker in it.
//
// # Locking
//
// A Stream, a Source, its Replicas and a Link are guarded by their server's one lock. Their methods
// need it, and their goroutines take it. None of them waits for a socket or a disk while it is held.
package replication
