package config

import (
	"math"
	"time"
)

// ClientLimits bounds what the clients of a server or a sentinel may take.
type ClientLimits struct {
	MaxClients                  int
	Timeout                     time.Duration // 0 keeps idle clients
	TCPKeepAlive                time.Duration // 0 sends no probes
	ProtoMaxBulkLenBytes        int64
	ClientQueryBufferLimitBytes int64
	ClientOutputBufferLimit     OutputBufferLimits
}

// table takes the defaults in which a server and a sentinel differ.
func (l *ClientLimits) table(bulkSize, querySize, normalOutputSize string) table {
	return table{
		{"maxclients", "10000", integer(&l.MaxClients, 1, math.MaxUint32), effective},
		{"timeout", "0", duration(&l.Timeout, time.Second, 0, maxInt32), effective},
		{"tcp-keepalive", "300", duration(&l.TCPKeepAlive, time.Second, 0, maxInt32), effective},
		{"proto-max-bulk-len", bulkSize, memory(&l.ProtoMaxBulkLenBytes, 1<<20, maxInt64), effective},
		{"client-query-buffer-limit", querySize, memory(&l.ClientQueryBufferLimitBytes, 1<<20, maxInt64), effective},
		{"client-output-buffer-limit", "normal " + normalOutputSize + " 0 0 replica 256mb 64mb 60 pubsub 32mb 8mb 60",
			outputBufferLimits(&l.ClientOutputBufferLimit), effective | piecewise},
	}
}

// OutputBufferLimits holds the limit of each class of client.
type OutputBufferLimits struct {
	Normal, Replica, PubSub OutputBufferLimit
}

// maxUnauthenticatedOutputBytes is enough for the refusals of a long pipeline.
const maxUnauthenticatedOutputBytes = 256 << 10

// For returns the limit of a client that is no replica.
func (l *OutputBufferLimits) For(unauthenticated, subscribed bool) OutputBufferLimit {
	switch {
	case unauthenticated:
		return OutputBufferLimit{HardBytes: maxUnauthenticatedOutputBytes}
	case subscribed:
		return l.PubSub
	}
	return l.Normal
}

// OutputBufferLimit cuts a client off at HardBytes, or after SoftPeriod above SoftBytes. 0 bytes is no limit.
type OutputBufferLimit struct {
	HardBytes, SoftBytes int64
	SoftPeriod           time.Duration
}

// IsHardAt reports whether so many bytes of output reach the hard limit.
func (l OutputBufferLimit) IsHardAt(size int64) bool { return l.HardBytes > 0 && size >= l.HardBytes }

// CutsOff judges a client's output. It keeps overSoftSince, which is zero while that is below the soft limit.
func (l OutputBufferLimit) CutsOff(size int64, overSoftSince *time.Time, now time.Time) bool {
	switch {
	case l.IsHardAt(size):
		return true
	case l.SoftBytes == 0 || size < l.SoftBytes:
		*overSoftSince = time.Time{}
		return false
	case overSoftSince.IsZero():
		*overSoftSince = now
	}
	return now.Sub(*overSoftSince) > l.SoftPeriod
}
