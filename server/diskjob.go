package server

import "time"

// diskRetryDelay is the wait before a failed save or rewrite is tried again unasked.
const diskRetryDelay = time.Second

// diskJob is what saving and rewriting both keep of their runs.
type diskJob struct {
	scheduled bool
	count     int64
	startedAt time.Time
	// lastTime and err tell of the last run that ended.
	lastTime time.Duration
	err      error
}

func (d *diskJob) begin(now time.Time) { d.scheduled, d.startedAt = false, now }

func (d *diskJob) end(now time.Time) { d.lastTime = now.Sub(d.startedAt) }

func (d *diskJob) hasJustFailed(now time.Time) bool {
	return d.err != nil && now.Sub(d.startedAt) < d.lastTime+diskRetryDelay
}

// phase ends the reply to the command that asked for a run.
func (d *diskJob) phase() string { return either(d.scheduled, "scheduled", "started") }
