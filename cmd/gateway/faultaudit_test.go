//go:build long && linux

package main

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

// audit lets the gateway finish, restarts it, and holds what it then knows against the book.
func (r *faultRun) audit() {
	api := &process{t: r.t, addresses: addresses{HTTP: "http://" + r.http}, token: faultSecret}
	isIdle := func() bool {
		return r.hub.owed.Load() == 0 && !slices.ContainsFunc(ledger.States, func(state ledger.State) bool {
			if state.Final() {
				return false
			}
			status, reply, err := api.try(http.MethodGet, "?limit=1&state="+string(state), nil)
			return err != nil || status != http.StatusOK || len(parse[ledger.Page](r.t, reply).Interchanges) > 0
		})
	}
	r.until("every outcome", isIdle)
	r.gateway.kill(r.t.Context(), 0)
	r.until("the last start", isIdle)

	records := map[string][]*ledger.Record{}
	for cursor, more := "", true; more; more = cursor != "" {
		page := parse[ledger.Page](r.t, api.call(http.StatusOK, http.MethodGet, "?limit=1000&cursor="+cursor, nil))
		for _, listed := range page.Interchanges {
			record := api.record(listed.ID, "")
			r.until("what is owed about "+string(record.ID), func() bool {
				if len(record.Pending) > 0 {
					record = api.record(record.ID, "")
				}
				return len(record.Pending) == 0
			})
			records[record.SHA256] = append(records[record.SHA256], record)
		}
		cursor = string(page.NextCursor)
	}
	r.book.locked(func() { r.book.findings = append(r.book.findings, r.book.judge(records)...) })
	if log := string(testkit.ReadFile(r.t, r.gateway.logFile)); strings.Contains(log, "damaged") {
		r.book.findf("the gateway tells of damage: %.300s", log[max(0, strings.Index(log, "damaged")-150):])
	}
}

// judge takes the gateway's records by the digest of their payloads, newest first.
func (b *faultBook) judge(records map[string][]*ledger.Record) (findings []string) {
	numbers := map[int64]ledger.ID{}
	for digest, found := range records {
		if b.bySHA256[digest] == nil {
			findings = append(findings, fmt.Sprintf("changed: no sender sent the bytes of %s", found[0].ID))
		}
		for _, record := range found {
			if record.Ack == nil {
				continue
			}
			if other, used := numbers[record.Ack.ControlNumber]; used {
				findings = append(findings, fmt.Sprintf("control number: %s and %s share %d", other, record.ID, record.Ack.ControlNumber))
			}
			numbers[record.Ack.ControlNumber] = record.ID
		}
	}
	for digest, it := range b.bySHA256 {
		if fault := b.judgeItem(it, records[digest]); it.promised && fault != "" {
			findings = append(findings, fmt.Sprintf("%s: %s, after %d tries, arrived as %v", fault, it, it.tries, it.ids))
		}
	}
	// Each break of the links may hide the confirmation of one transfer on each.
	breaks := b.tally[tallyKills] + b.tally[tallyExits] + b.tally[tallyOutages] + b.tally[tallyRestarts] + b.tally[tallyDropped]
	if b.tally[tallyRepeated] > breaks*faultAssociations {
		findings = append(findings, fmt.Sprintf("doubled: %d breaks do not explain %d repeats", breaks, b.tally[tallyRepeated]))
	}
	return findings
}

func (b *faultBook) judgeItem(it *faultItem, records []*ledger.Record) string {
	switch {
	case len(it.ids) == 0 || len(records) < len(it.ids):
		return "lost"
	case len(records) > len(it.ids) || len(records) > 1 && !isTriedAnew(it, records):
		return "doubled"
	case len(records) > 1:
		b.tally["refused interchanges that a sender's retry made a new try"]++
	}
	for _, record := range records {
		if fault := b.judgeRecord(it, record); fault != "" {
			return fault
		}
	}
	return ""
}

// isTriedAnew allows for a sender that missed its acknowledgement, and came back
// after the first record had failed. The same bytes are then a new try.
func isTriedAnew(it *faultItem, records []*ledger.Record) bool {
	for i, earlier := range records[1:] {
		end := slices.IndexFunc(earlier.History, func(e ledger.Event) bool { return e.State.Failed() })
		if end < 0 || records[i].Received.Before(earlier.History[end].Time) {
			return false
		}
	}
	return it.tries >= len(records) || it.channel == ledger.ViaFolder
}

func (b *faultBook) judgeRecord(it *faultItem, r *ledger.Record) string {
	outcomes := 0
	for i, e := range r.History[1:] {
		if e.State.Final() && e.State != r.History[i].State {
			outcomes++
		}
	}
	switch answers := b.answers[r.ID]; {
	case !slices.Contains(it.ids, r.ID):
		return "identifier"
	case outcomes != 1 || r.State != it.verdict:
		return fmt.Sprintf("outcome %v, not %s", states(r), it.verdict)
	case it.channel == ledger.ViaX400:
		if answers = b.answers[ledger.ID(faultEDIMID(it))]; len(answers) != 1 || !strings.HasPrefix(answers[0], "pn ") {
			return fmt.Sprintf("notifications %q", answers)
		}
	case it.channel == ledger.ViaEbMS: // a papiNet document gets no CONTRL
	case r.Ack == nil || r.Ack.Positive == it.verdict.Failed():
		return fmt.Sprintf("acknowledgement %+v", r.Ack)
	case len(answers) != 1 || !strings.Contains(answers[0], fmt.Sprintf("'UCI+%d+", it.number)) || !strings.Contains(answers[0], fmt.Sprintf("'UNZ+1+%d'", r.Ack.ControlNumber)):
		return fmt.Sprintf("acknowledgements %q, not one numbered %d", answers, r.Ack.ControlNumber)
	}
	return ""
}

// moves grows while anything reaches the far side for the first time.
func (b *faultBook) moves() (n int) {
	b.locked(func() { n = len(b.copies) + len(b.answers) })
	return n
}

// String gives the figures, and the first findings.
func (b *faultBook) String() string {
	var text strings.Builder
	b.locked(func() {
		for _, what := range slices.Sorted(maps.Keys(b.tally)) {
			fmt.Fprintf(&text, "%7d %s\n", b.tally[what], what)
		}
		fmt.Fprintf(&text, "%7d findings\n%s", len(b.findings), strings.Join(b.findings[:min(len(b.findings), 10)], "\n"))
	})
	return text.String()
}
