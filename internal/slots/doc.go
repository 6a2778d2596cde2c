// Package slots holds the rules of sharding: the map that the sentinels record, the changes that nodes ask for, and
// where a node sends each command. It does no I/O and reads no clock, so a simulation runs the same code as a server.
//
// A shard is a replication group, and keeps that group's promise. To a primary, something is confirmed once W members
// have acknowledged an offset that it appended afterwards.
//
// # Who may write to a slot
//
//  1. The [Map] lives in the same Raft log as the groups, and reaches a node before any order that promotes it. So a
//     primary knows every map under which an earlier primary of its shard had something confirmed.
//  2. A shard loses a claim only at its own primary's request. The primary first closes the slots ([Router.Close]),
//     and the change is committed only on top of the map that it saw, and only while its epoch lasts. The slots stay
//     closed until it knows the outcome. So no node that can still confirm a write believes in a lost claim.
//
// # Moving a slot
//
// While a slot migrates, the source creates no key in it. A key that it holds is the true one, and a key that it
// lacks belongs to the target.
//
//  3. The source says ASK only once the key's absence is confirmed. A later primary then lacks it too.
//  4. To move keys, the source holds the slot's writes back ([Router.Hold]) and opens a connection to the target, which
//     ends any earlier one for that slot. Then it has its own lead confirmed, so a deposed primary sends nothing, and
//     nothing that was sent before can still arrive. It copies the keys, and deletes them once the target's group has
//     confirmed them.
//  5. After a failure in step 4, and after every promotion, the target may have copies of keys that the source still
//     holds. If the source deleted such a key, the copy would take its place. So the slot is in doubt and takes no
//     writes, until the source has had the target drop those copies, over a connection as in step 4.
//  6. The source hands the slot over, or the target stops importing it, as in step 2, and only once it is confirmed
//     that this side holds no key of the slot.
package slots
