package resume

import (
	"fmt"
	"strings"

	"baton/replication"
)

// Reader follows a log while it is loaded. Its Point starts as that of the log's base.
type Reader struct {
	Point    Point
	counting bool
	// If marked is set, a SELECT is the stream's only before the offset selectsEnd.
	marked     bool
	selectsEnd int64
}

// PassCommand takes a command's size in the log, and the database that is selected after it.
func (r *Reader) PassCommand(sizeBytes, db int, isSelect bool) {
	if isSelect && r.marked && r.Point.Offset >= r.selectsEnd {
		r.counting = false
	}
	if r.counting {
		r.Point.Offset, r.Point.DB = r.Point.Offset+int64(sizeBytes), db
	} else if !isSelect {
		r.Point = Point{}
	}
}

// PassAnnotation takes an annotation that stands where db is selected. It passes over those of other programs.
func (r *Reader) PassAnnotation(text string, db int) error {
	var err error
	switch name, fields, _ := strings.Cut(text, " "); name {
	case asideAnnotation:
		r.counting = false
	case selectsAnnotation:
		_, err = fmt.Sscan(fields, &r.selectsEnd)
		r.selectsEnd += r.Point.Offset
	case atAnnotation:
		err = r.passPosition(fields, db)
	}
	if err != nil {
		return fmt.Errorf("cannot read annotation %.100q: %w", text, err)
	}
	return nil
}

func (r *Reader) passPosition(fields string, db int) error {
	var format int
	var at replication.Position
	_, err := fmt.Sscan(fields, &format, &at.ID, &at.Offset, &at.Epoch, &at.PreviousID, &at.PreviousEnd)
	if format > annotationFormat {
		return fmt.Errorf("it has format %d, from a newer Baton; this one reads format %d", format, annotationFormat)
	}
	if err != nil {
		return fmt.Errorf("it is damaged: %w", err)
	}
	if at.PreviousID == noPreviousID {
		at.PreviousID = ""
	}
	*r = Reader{Point: Point{at, db}, counting: true, marked: strings.HasSuffix(fields, " "+markedWord)}
	return nil
}
