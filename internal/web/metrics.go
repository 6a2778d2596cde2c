package web

import (
	"log/slog"
	"net/http"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"baton/internal/version"
)

const (
	namePrefix = "baton_"
	// maxScrapes at a time keeps scrapers from crowding the lock under which they measure.
	maxScrapes = 4
)

// Labels tell apart the samples of one name.
type Labels = prometheus.Labels

// Samples gathers one scrape's figures. Each name gets the prefix baton_.
type Samples struct{ metrics []prometheus.Metric }

// Gauge adds a figure that may fall.
func (s *Samples) Gauge(name, help string, value float64, labels Labels) {
	s.add(prometheus.NewConstMetric(describe(name, help, labels), prometheus.GaugeValue, value))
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
	s.add(prometheus.NewConstMetric(describe(name, help, labels), prometheus.CounterValue, value))
}

// Histogram adds a distribution: upTo has, for each bound, how many of count values did not exceed it.
func (s *Samples) Histogram(name, help string, count uint64, sum float64, upTo map[float64]uint64, labels Labels) {
	s.add(prometheus.NewConstHistogram(describe(name, help, labels), count, sum, upTo))
}

// add passes an error on to the registry, which logs it and serves the other samples.
func (s *Samples) add(metric prometheus.Metric, err error) {
	if err != nil {
		metric = prometheus.NewInvalidMetric(prometheus.NewInvalidDesc(err), err)
	}
	s.metrics = append(s.metrics, metric)
}

func describe(name, help string, labels Labels) *prometheus.Desc {
	valid := make(Labels, len(labels))
	for label, value := range labels {
		valid[label] = strings.ToValidUTF8(value, "\uFFFD")
	}
	return prometheus.NewDesc(namePrefix+name, help, nil, valid)
}

// collector describes nothing ahead of a scrape, since groups, replicas and commands come and go.
type collector func(*Samples)

func (collector) Describe(chan<- *prometheus.Desc) {}

func (measure collector) Collect(out chan<- prometheus.Metric) {
	var samples Samples
	samples.Gauge("build_info", "The version of Baton, as a label.", 1, Labels{"version": version.Baton})
	measure(&samples)
	for _, metric := range samples.metrics {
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
