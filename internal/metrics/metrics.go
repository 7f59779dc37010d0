// Package metrics tells Prometheus how the gateway stands.
//
// Everything is read at the scrape, from the ledger and the configuration in
// force. A label's value is a constant or comes from the configuration, so no
// sender can add a series.
package metrics

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/lifecycle"
)

const (
	// storeTimeout is well within the 10 s that Prometheus gives a scrape by default.
	storeTimeout = 5 * time.Second
	maxScrapes   = 8
)

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("edibridge_"+name, help, labels, nil)
}

var (
	ready        = describe("ready", "1 if the gateway runs and can use its store.")
	reloadOK     = describe("config_last_reload_successful", "0 if the last reload was refused, and an older configuration is in force.")
	reloadTime   = describe("config_last_reload_timestamp_seconds", "When a reload was last tried, or 0.")
	certificates = describe("certificate_expiry_timestamp_seconds", "When a certificate of the configuration ends.", "key", "replaced")
)

// Handler serves the metrics. Its caller checks the credentials.
func Handler(records *ledger.Ledger, life *lifecycle.State, current func() *inbound.Intake) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), collectors.NewBuildInfoCollector(),
		prometheus.CollectorFunc(func(to chan<- prometheus.Metric) {
			s := scrape{to: to, records: records, config: current().Config()}
			s.tally(records.Tally())
			s.settings(life.LastReload())
			s.gauge(ready, truth(s.store() && life.Phase() == lifecycle.Running))
		}),
	)
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes})
}

type scrape struct {
	to      chan<- prometheus.Metric
	records *ledger.Ledger
	config  *config.Config
}

func (s scrape) gauge(d *prometheus.Desc, value float64, labels ...string) {
	s.to <- prometheus.MustNewConstMetric(d, prometheus.GaugeValue, value, labels...)
}

func (s scrape) counter(d *prometheus.Desc, value uint64, labels ...string) {
	s.to <- prometheus.MustNewConstMetric(d, prometheus.CounterValue, float64(value), labels...)
}

// store reports whether the store can be used. Without it, the rest is still worth a scrape.
func (s scrape) store() bool {
	ctx, cancel := context.WithTimeout(context.Background(), storeTimeout)
	defer cancel()
	census, err := s.records.Census(ctx)
	if err != nil {
		return false
	}
	s.census(census)
	return s.records.Ready(ctx) == nil
}

func (s scrape) settings(last lifecycle.Reload) {
	s.gauge(reloadOK, truth(last.Err == nil))
	s.gauge(reloadTime, float64(max(last.Time.Unix(), 0)))
	for _, e := range s.config.Expiries() {
		s.gauge(certificates, float64(e.NotAfter.Unix()), e.Key, strconv.FormatBool(e.Replaced))
	}
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
