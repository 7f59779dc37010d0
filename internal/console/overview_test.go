package console

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

func TestOverview(t *testing.T) {
	f := newFixture(t, config.Sandbox())
	f.get("/").shows(http.StatusOK, "No interchange has arrived yet.", "Nothing is overdue").lacks("reload", "damaged")

	f.Change(f.accept(order("1")).ID, reach(ledger.Acknowledged, ledger.EventPN, "Yes."))
	f.Change(f.accept(order("2")).ID, reach(ledger.Refused, ledger.EventNN, "No."))
	f.Change(f.accept(order("3")).ID, reach(ledger.Overdue, ledger.EventDeadline, "Late."))
	f.accept(order("4"))
	latest := []string{"4", "3", "2", "1"}
	page := f.get("/?span=1h").shows(http.StatusOK, "Arrived4in 60 minutes", "Unfinished2", "Overdue1", "Failed1", "Acknowledged 1", "1 waiting")
	if rows := page.rows(); !slices.Equal(rows, append([]string{"3"}, latest...)) {
		t.Errorf("the stuck and the latest are %q", rows)
	}

	f.SetHoldup(ledger.MTA("SANDBOX"), "the line is down")
	f.console.Life.Reloaded(errors.New("line 7: no such key"))
	page = f.get("/").shows(http.StatusOK, "Unreachable", "1 waiting, the oldest for", "The line is down.", "line 7: no such key")
	if rows := page.rows(); !slices.Equal(rows, append([]string{"3", "4"}, latest...)) {
		t.Errorf("with the MTA down, the stuck and the latest are %q", rows)
	}
	f.console.Life.Reloaded(nil)
	f.get("/").lacks("reload")

	var partners strings.Builder
	for i := range 8 {
		fmt.Fprintf(&partners, "  - {name: elm%d, ids: [{id: E%[1]d}], folder: {in: in%[1]d}}\n", i)
	}
	f.reload(load(t, strings.Replace(settings, "operator:", partners.String()+"operator:", 1)))
	f.login("clerk")
	f.SetHoldup(ledger.Partner("elm7"), "it is away")
	if shown, folded, _ := strings.Cut(f.get("/").text(), "4 more"); !strings.Contains(shown, "It is away.") || !strings.Contains(folded, "elm6") {
		t.Errorf("among many partners, one in trouble is not in sight: %s", strings.Fields(shown))
	}
}

func TestOverviewTellsOfDamage(t *testing.T) {
	f := newFixture(t, config.Sandbox())
	for _, payload := range []string{"first", "the-one-to-damage", "last"} {
		f.Put("A", payload)
	}
	reopened := f.Reopen(func(dir string) {
		blocks, _ := filepath.Glob(filepath.Join(dir, "*", "*", "streams", "*", "msgs", "*.blk"))
		for _, block := range blocks {
			if err := os.WriteFile(block, bytes.ReplaceAll(testkit.ReadFile(t, block), []byte("to-damage"), []byte("XXXXXXXXX")), 0o600); err != nil {
				t.Fatal(err)
			}
		}
	})
	fixtureOn(t, reopened, config.Sandbox()).get("/").shows(http.StatusOK, "The store is damaged.")
}

func TestExpiring(t *testing.T) {
	now := time.Now()
	ending := func(key string, days time.Duration) config.Expiry {
		return config.Expiry{Key: key, NotAfter: now.Add(days * day), Replaced: key == "replaced"}
	}
	near, next := expiring([]config.Expiry{ending("past", -1), ending("replaced", 2), ending("soon", 12), ending("later", 31), ending("last", 99)}, now)
	if len(near) != 2 || near[0].Status != "Expired" || near[1].Status != "12 days left" || next.Key != "later" {
		t.Errorf("%+v, and then %+v", near, next)
	}
}

func TestChart(t *testing.T) {
	now := time.Now()
	for _, s := range spans {
		if end := s.start(now).Add(time.Duration(s.periods) * s.period); !end.After(now) || end.Sub(now) > s.period {
			t.Errorf("the last period of %s ends at %v", s.Key, end)
		}
	}
	c := newChart(spans[0], now, []map[ledger.Class]int{nil, {{State: ledger.Acknowledged}: 30, {State: ledger.Undeliverable}: 5}})
	failed := c.Bars[1].Shares[3]
	if c.Total != 35 || c.Top != 40 || failed.Tone != bad || math.Abs(failed.Height-12.5)+math.Abs(failed.Y-12.5) > 1e-9 {
		t.Errorf("%+v", c)
	}
}
