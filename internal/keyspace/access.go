package keyspace

import "math/rand/v2"

// AccessTracking says what a record's 24 access bits hold: the second of its last use, or, by
// frequency, the minute of its last use (16 bits) and a logarithmic counter (8 bits).
type AccessTracking struct {
	// Suspended makes lookups leave the bits alone.
	Suspended    bool
	ByFrequency  bool
	LogFactor    int
	DecayMinutes int
}

const (
	secondsMask = 1<<24 - 1
	minutesMask = 1<<16 - 1
	// A new key starts above zero, so that it is not the first to be evicted.
	firstFrequency = 5
	// MaxFrequency is where the counter stops.
	MaxFrequency = 255
)

func (k *Keyspace) seconds() uint32 { return uint32(k.Now/1000) & secondsMask }
func (k *Keyspace) minutes() uint32 { return uint32(k.Now/60_000) & minutesMask }

func (k *Keyspace) firstAccess() uint32 {
	if k.Access.ByFrequency {
		return k.minutes()<<8 | firstFrequency
	}
	return k.seconds()
}

func (k *Keyspace) touch(r record) {
	switch {
	case k.Access.Suspended:
	case k.Access.ByFrequency:
		frequency := k.frequency(r)
		odds := float64(max(0, frequency-firstFrequency))*float64(k.Access.LogFactor) + 1
		if frequency < MaxFrequency && rand.Float64()*odds < 1 {
			frequency++
		}
		r.setAccess(k.minutes()<<8 | uint32(frequency))
	case r.access() != k.seconds():
		r.setAccess(k.seconds())
	}
}

func (k *Keyspace) frequency(r record) int {
	frequency := int(r.access() & MaxFrequency)
	if k.Access.DecayMinutes > 0 {
		idleMinutes := (k.minutes() - r.access()>>8) & minutesMask
		frequency -= int(idleMinutes) / k.Access.DecayMinutes
	}
	return max(0, frequency)
}

// IdleSeconds returns how long ago the key was used, unless access is tracked by frequency.
func (e *Entry) IdleSeconds() int64 {
	return int64((e.db.keys.seconds() - e.record().access()) & secondsMask)
}

// SetIdleSeconds backdates the key's last use. It does nothing when access is tracked by frequency.
func (e *Entry) SetIdleSeconds(idle int64) {
	if !e.db.keys.Access.ByFrequency {
		e.record().setAccess((e.db.keys.seconds() - uint32(min(idle, secondsMask))) & secondsMask)
	}
}

// Frequency returns the key's use counter, when access is tracked by frequency.
func (e *Entry) Frequency() int { return e.db.keys.frequency(e.record()) }

// SetFrequency sets the use counter. It does nothing unless access is tracked by frequency.
func (e *Entry) SetFrequency(frequency uint8) {
	if e.db.keys.Access.ByFrequency {
		e.record().setAccess(e.db.keys.minutes()<<8 | uint32(frequency))
	}
}
