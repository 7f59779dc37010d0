package console

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/lifecycle"
)

const (
	overviewRefresh = 10 * time.Second
	overviewRows    = 6
	// stuckCandidates is how many of the oldest open records are looked at.
	stuckCandidates = 100
	// stuckAfter is how long a queue may stand before that is worth a look.
	stuckAfter = 5 * time.Minute
	// expiryNotice leaves time to get a certificate and to give it to the partners.
	expiryNotice = 30 * day
)

type overviewView struct {
	// Reload is the last one, if that failed.
	Reload  *lifecycle.Reload
	Damaged bool

	Span  span
	Spans []span
	Chart chart

	UnderWay, Overdue, Failed int
	Stuck                     []stuck
	MoreStuck                 bool
	Latest                    []*ledger.Record
	MTAs, Partners            []peer
	// Expiring are the certificates near their end, and NextExpiry the first of the others.
	Expiring   []certificate
	NextExpiry *config.Expiry
}

type stuck struct {
	*ledger.Record
	Answer answer
}

type peer struct {
	Name, Way, Status, Note string
	Tone                    tone
}

type certificate struct {
	config.Expiry
	Status string
	Tone   tone
}

func (c *Console) overview(v *visit) error {
	census, err := c.Ledger.Census(v.Context())
	if err != nil {
		return err
	}
	view := overviewView{Damaged: c.Ledger.HasGaps(), Overdue: census.Count(ledger.Overdue)}
	if reload := c.Life.LastReload(); reload.Err != nil {
		view.Reload = &reload
	}
	for _, state := range stateGroups[underWay] {
		view.UnderWay += census.Count(state)
	}
	if err := c.addTraffic(v, &view); err != nil {
		return err
	}
	if view.Stuck, view.MoreStuck, err = c.stuck(v); err != nil {
		return err
	}
	latest, err := c.Ledger.Search(v.Context(), ledger.Filter{}, overviewRows)
	if err != nil {
		return err
	}
	if view.Latest, _, err = c.briefs(v.Context(), latest); err != nil {
		return err
	}
	for _, m := range v.config.MTAs {
		view.MTAs = append(view.MTAs, peerOf(m.Name, joined(string(m.Access), m.Address), c.Ledger.Health(census, ledger.MTA(m.Name)), v.now))
	}
	for _, p := range v.config.Partners {
		view.Partners = append(view.Partners, peerOf(p.Name, string(p.DeliverBy), c.Ledger.Health(census, ledger.Partner(p.Name)), v.now))
	}
	// Among many partners, those in trouble must not need looking for.
	rank := map[tone]int{bad: -2, warning: -1}
	slices.SortStableFunc(view.Partners, func(a, b peer) int { return cmp.Compare(rank[a.Tone], rank[b.Tone]) })
	view.Expiring, view.NextExpiry = expiring(v.config.Expiries(), v.now)
	return render(v, http.StatusOK, frame{Page: "overview", Title: "Overview", Refresh: overviewRefresh}, view)
}

func (c *Console) addTraffic(v *visit, view *overviewView) error {
	view.Span = spans[max(0, slices.IndexFunc(spans, func(s span) bool { return s.Key == v.URL.Query().Get("span") }))]
	view.Spans = slices.SortedFunc(slices.Values(spans), func(a, b span) int { return cmp.Compare(a.period, b.period) })
	start := view.Span.start(v.now)
	periods, err := c.Ledger.Traffic(v.Context(), start, view.Span.period, view.Span.periods)
	if err != nil {
		return err
	}
	view.Chart = newChart(view.Span, start, periods)
	for _, s := range view.Chart.Legend {
		if s.Tone == bad {
			view.Failed = s.Count
		}
	}
	return nil
}

// stuck returns the oldest records that are late or held up.
func (c *Console) stuck(v *visit) (found []stuck, more bool, err error) {
	var ids []ledger.ID
	for _, f := range []ledger.Filter{{}, {States: []ledger.State{ledger.Overdue}}, {Owes: ledger.TaskSubmit}} {
		open, err := c.Ledger.SearchOpen(v.Context(), f, stuckCandidates)
		if err != nil {
			return nil, false, err
		}
		ids = append(ids, open...)
	}
	slices.Sort(ids)
	for _, id := range slices.Compact(ids) {
		r, err := c.Ledger.Get(v.Context(), id)
		if isLost(err) {
			continue
		} else if err != nil {
			return nil, false, err
		}
		if a := c.whereabouts(v, r); a.Tone == warning {
			if len(found) == overviewRows {
				return found, true, nil
			}
			found = append(found, stuck{r.Brief(), a})
		}
	}
	return found, false, nil
}

// peerOf claims no more than is known: an idle peer is not called to see whether it is there.
func peerOf(name, way string, h ledger.Health, now time.Time) peer {
	p := peer{Name: name, Way: way, Status: "No trouble", Tone: good}
	if waited := now.Sub(h.Oldest); h.Depth > 0 {
		p.Status, p.Tone = number(h.Depth)+" waiting", moving
		if waited >= stuckAfter {
			p.Tone, p.Note = warning, fmt.Sprintf("The oldest has waited %s.", roughly(waited))
		}
	}
	if h.OnBackup {
		p.Status, p.Tone, p.Note = "On its backup", warning, "It cannot be reached, so its backup is used."
	}
	if h.Holdup != "" {
		p.Status, p.Tone, p.Note = "Unreachable", bad, sentence(h.Holdup)
		if h.Depth > 0 {
			p.Note = fmt.Sprintf("%s waiting, the oldest for %s. %s", number(h.Depth), roughly(max(time.Second, now.Sub(h.Oldest))), p.Note)
		}
	}
	return p
}

// expiring takes the certificates in the order of their ends.
func expiring(all []config.Expiry, now time.Time) (near []certificate, next *config.Expiry) {
	for _, e := range all {
		switch left := e.NotAfter.Sub(now); {
		case e.Replaced:
		case left <= 0:
			near = append(near, certificate{e, "Expired", bad})
		case left < expiryNotice:
			near = append(near, certificate{e, roughly(left) + " left", warning})
		default:
			return near, &e
		}
	}
	return near, nil
}
