package web

import (
	"log/slog"
	"net/http"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"baton/internal/diagnostics"
	"baton/internal/version"
)

const (
	namePrefix = "baton_"
	// maxScrapes at a time keeps scrapers from crowding the lock under which they measure.
	maxScrapes = 4
)

// Labels tell apart the samples of one name.
type Labels = prometheus.Labels

// Samples gathers one scrape's figures. Each name gets the prefix baton_. Adding one does next to no work, since
// the caller may hold a lock that commands wait for.
type Samples struct{ all []sample }

type sample struct {
	name, help string
	labels     Labels
	kind       prometheus.ValueType
	value      float64
	// spread makes the sample a histogram.
	spread *diagnostics.Spread
}

// Gauge adds a figure that may fall.
func (s *Samples) Gauge(name, help string, value float64, labels Labels) {
	s.all = append(s.all, sample{name: name, help: help, labels: labels, kind: prometheus.GaugeValue, value: value})
}

// Flag adds a gauge that is 1 or 0.
func (s *Samples) Flag(name, help string, isSet bool, labels Labels) {
	value := 0.0
	if isSet {
		value = 1
	}
	s.Gauge(name, help, value, labels)
}

// Counter adds a figure that only rises.
func (s *Samples) Counter(name, help string, value float64, labels Labels) {
	s.all = append(s.all, sample{name: name, help: help, labels: labels, kind: prometheus.CounterValue, value: value})
}

// Histogram adds a distribution of durations.
func (s *Samples) Histogram(name, help string, spread diagnostics.Spread, labels Labels) {
	s.all = append(s.all, sample{name: name, help: help, labels: labels, spread: &spread})
}

func (s sample) metric() (prometheus.Metric, error) {
	labels := make(Labels, len(s.labels))
	for label, value := range s.labels {
		labels[label] = strings.ToValidUTF8(value, "\uFFFD")
	}
	description := prometheus.NewDesc(namePrefix+s.name, s.help, nil, labels)
	if s.spread != nil {
		return prometheus.NewConstHistogram(description, s.spread.Count, s.spread.Sum, s.spread.Under)
	}
	return prometheus.NewConstMetric(description, s.kind, s.value)
}

// collector describes nothing ahead of a scrape, since groups, replicas and commands come and go.
type collector func(*Samples)

func (collector) Describe(chan<- *prometheus.Desc) {}

func (measure collector) Collect(out chan<- prometheus.Metric) {
	var samples Samples
	samples.Gauge("build_info", "The version of Baton, as a label.", 1, Labels{"version": version.Baton})
	measure(&samples)
	for _, sample := range samples.all {
		metric, err := sample.metric()
		if err != nil {
			metric = prometheus.NewInvalidMetric(prometheus.NewInvalidDesc(err), err) // it is logged, and the others are served
		}
		out <- metric
	}
}

func metricsHandler(measure collector, log *slog.Logger) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(measure, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn), ErrorHandling: promhttp.ContinueOnError, MaxRequestsInFlight: maxScrapes,
	})
}
