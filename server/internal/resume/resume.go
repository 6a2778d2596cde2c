// Package resume ties the append-only log to the replication stream, so that a log cut at any point gives an exact
// position to go on from. The log holds the stream's own bytes, less what changes no data, and annotations, which
// Redis skips:
//
//	#baton-at 1 id offset epoch previous-id previous-end [marked]
//	    The data stands here, and each command that follows moves the offset by its size.
//	#baton-aside
//	    What follows is not in the stream. Unless it is a SELECT, the position is unknown.
//	#baton-selects size
//	    The SELECTs in the next so many bytes are in the stream. After "marked", any other SELECT counts as
//	    aside: Redis begins with one when it adds to a log that a crash has left open.
package resume

import "baton/replication"

const (
	atAnnotation      = "baton-at"
	annotationFormat  = 1
	asideAnnotation   = "baton-aside"
	selectsAnnotation = "baton-selects"
	markedWord        = "marked"
	noPreviousID      = "-"
)

// noDatabase, as any negative number, says that none is selected.
const noDatabase = -1

// Point is where data stands in the stream, and which database is selected there. It has no ID if that is unknown.
type Point struct {
	replication.Position
	DB int
}
