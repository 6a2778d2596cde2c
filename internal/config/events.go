package config

import "strings"

// EventClass is a set of the letters of notify-keyspace-events.
type EventClass uint16

// The classes, in the order of eventLetters.
const (
	EventGeneric  EventClass = 1 << iota // g
	EventString                          // $
	EventList                            // l
	EventSet                             // s
	EventHash                            // h
	EventZSet                            // z
	EventExpired                         // x
	EventEvicted                         // e
	EventStream                          // t
	EventModule                          // d
	EventNew                             // n
	EventKeyspace                        // K: publish on __keyspace@N__ channels
	EventKeyevent                        // E: publish on __keyevent@N__ channels
	EventKeyMiss                         // m

	EventAll = EventNew - 1 // A: from g to d
)

const eventLetters = "g$lshzxetdnKEm"

// String spells the set as CONFIG GET does.
func (c EventClass) String() string {
	var letters []byte
	if c&EventAll == EventAll {
		letters = append(letters, 'A')
		c &^= EventAll
	}
	for bit := range len(eventLetters) {
		if c&(1<<bit) != 0 {
			letters = append(letters, eventLetters[bit])
		}
	}
	return string(letters)
}

func eventClasses(field *EventClass) value {
	return scalar(field, EventClass.String, func(letters string) (EventClass, error) {
		var classes EventClass
		for _, letter := range letters {
			switch bit := strings.IndexRune(eventLetters, letter); {
			case letter == 'A':
				classes |= EventAll
			case bit >= 0:
				classes |= 1 << bit
			default:
				return 0, refusal("Invalid event class character. Use 'Ag$lshzxeKEtmdn'.")
			}
		}
		return classes, nil
	})
}
