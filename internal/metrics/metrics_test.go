package metrics_test

import (
	"errors"
	"maps"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/lifecycle"
	"example.com/edibridge/internal/metrics"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/internal/testkit/store"
)

type fixture struct {
	*store.Store
	t      *testing.T
	life   lifecycle.State
	config *config.Config
}

func newFixture(t *testing.T) *fixture {
	f := &fixture{Store: store.New(t), t: t, config: config.Sandbox()}
	f.config.MTAs[0].Name, f.config.Partners[0].Name = "Mta", "alder"
	if err := f.config.LoadSandboxKeys(t.TempDir()); err != nil {
		t.Fatal(err)
	}
	f.life.Enter(lifecycle.Running)
	return f
}

// scrape returns the gateway's own series, less their prefix.
func (f *fixture) scrape() map[string]float64 {
	f.t.Helper()
	intake, reply := inbound.New(f.config, f.Ledger, f.t.TempDir(), store.Quiet), httptest.NewRecorder()
	metrics.Handler(f.Ledger, &f.life, func() *inbound.Intake { return intake }).
		ServeHTTP(reply, httptest.NewRequestWithContext(f.t.Context(), http.MethodGet, "/metrics", nil))
	if reply.Code != http.StatusOK {
		f.t.Fatalf("%d %s", reply.Code, reply.Body)
	}
	series := map[string]float64{}
	for _, line := range regexp.MustCompile(`(?m)^edibridge_(.*) (\S+)$`).FindAllStringSubmatch(reply.Body.String(), -1) {
		series[line[1]], _ = strconv.ParseFloat(line[2], 64)
	}
	return series
}

func (f *fixture) shows(want map[string]float64) map[string]float64 {
	f.t.Helper()
	series := f.scrape()
	for name, value := range want {
		if got, found := series[name]; !found || got != value {
			f.t.Errorf("%s is %v (there: %v), want %v", name, got, found, value)
		}
	}
	return series
}

func byAS2(d *ledger.Draft) { d.Arrival.Channel = ledger.ViaAS2 }

func TestCountsQueuesAndHealth(t *testing.T) {
	f := newFixture(t)
	before := f.shows(map[string]float64{"ready": 1, "config_last_reload_successful": 1, "config_last_reload_timestamp_seconds": 0})

	done := f.Put("<script>", "1", byAS2)
	f.Put("<script>", "1", byAS2)
	for range 2 {
		f.Change(done.ID, func(c *ledger.Change) {
			c.Submitted()
			c.Advance(ledger.Acknowledged, ledger.Event{Kind: ledger.EventPN})
			c.Note(ledger.Event{Kind: ledger.EventFault})
		})
	}
	oldest := f.Put("A", "2", byAS2).Received
	f.Put("B", "3", byAS2)
	f.Put("C", "4", byAS2, func(d *ledger.Draft) { d.Terms.DeferUntil = time.Now().Add(time.Hour) })
	f.Put("D", "5", byAS2, func(d *ledger.Draft) { d.Arrival.X400.MTA = "GONE" })
	f.Put("E", "6", store.FromX400)
	f.SetHoldup(ledger.MTA("MTA"), "connection refused")
	f.SetOnBackup(ledger.MTA("MTA"), true)
	f.life.Reloaded(errors.New("a bad key"))

	least := time.Since(oldest).Seconds()
	after := f.shows(map[string]float64{
		`interchanges_total{channel="as2",direction="to-x400",state="accepted"}`:     5,
		`interchanges_total{channel="as2",direction="to-x400",state="submitted"}`:    1,
		`interchanges_total{channel="as2",direction="to-x400",state="acknowledged"}`: 1,
		`interchanges_total{channel="x400",direction="from-x400",state="received"}`:  1,
		`acknowledgement_seconds_bucket{direction="to-x400",le="3600"}`:              1,
		`records{direction="to-x400",state="accepted"}`:                              4,
		`duplicates_total{channel="as2"}`:                                            1,

		`queue_depth{kind="mta",peer="Mta"}`: 2, `queue_depth{kind="partner",peer="alder"}`: 1,
		`peer_up{kind="mta",peer="Mta"}`: 0, `peer_up{kind="partner",peer="alder"}`: 1,
		`mta_on_backup{peer="Mta"}`: 1, "deferred_tasks": 1, "orphaned_tasks": 1, "faults_total": 1, "config_last_reload_successful": 0,
	})
	if age := after[`queue_oldest_age_seconds{kind="mta",peer="Mta"}`]; age < least || age > time.Since(oldest).Seconds() {
		t.Errorf("the queue's age is %v, want a little over %v", age, least)
	}
	if took := f.Record(done.ID).Ending().Time.Sub(done.Received).Seconds(); after[`acknowledgement_seconds_sum{direction="to-x400"}`] != took {
		t.Errorf("the time to acknowledgement is not %v: %v", took, after)
	}
	if !slices.Equal(slices.Sorted(maps.Keys(before)), slices.Sorted(maps.Keys(after))) {
		t.Errorf("traffic has changed the series from %v to %v", before, after)
	}

	// What a start reads back is no new traffic.
	f.Store = f.Reopen()
	f.shows(map[string]float64{`interchanges_total{channel="as2",direction="to-x400",state="accepted"}`: 0, `records{direction="to-x400",state="accepted"}`: 4})
	f.Close()
	end := f.config.AS2.Keys[0].Certificate().NotAfter.Unix()
	f.shows(map[string]float64{"ready": 0, `certificate_expiry_timestamp_seconds{key="as2.keys[0]",replaced="false"}`: float64(end)})
}

func TestTheRulesAndTheManualNameTheMetrics(t *testing.T) {
	served := map[string]bool{}
	for series := range newFixture(t).scrape() {
		name, _, _ := strings.Cut(series, "{")
		served[regexp.MustCompile(`_(bucket|sum|count)$`).ReplaceAllString(name, "")] = true
	}
	rules, manual := string(testkit.ReadFile(t, testkit.Root(t, "deploy", "prometheus", "alerts.yml"))), string(testkit.ReadFile(t, testkit.Root(t, "docs", "metrics.md")))
	for _, name := range regexp.MustCompile(`edibridge_(\w+)`).FindAllStringSubmatch(rules, -1) {
		if !served[name[1]] {
			t.Errorf("a rule reads %s, which is not served", name[0])
		}
	}
	names := slices.Collect(maps.Keys(served))
	for _, alert := range regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(rules, -1) {
		names = append(names, alert[1])
	}
	for _, name := range names {
		if !strings.Contains(manual, "`"+name+"`") {
			t.Errorf("docs/metrics.md lacks %s", name)
		}
	}
}

func TestPromtoolPassesTheRules(t *testing.T) {
	promtool := testkit.Tool(t, "promtool")
	file := func(name string) string { return testkit.Root(t, "deploy", "prometheus", name) }
	testkit.Run(t, nil, promtool, "check", "config", "--syntax-only", file("prometheus.yml"))
	testkit.Run(t, nil, promtool, "check", "rules", "--lint-fatal", file("alerts.yml"))
	testkit.Run(t, nil, promtool, "test", "rules", file("alerts_test.yml"))
}
