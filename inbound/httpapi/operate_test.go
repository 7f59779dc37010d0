package httpapi_test

import (
	"encoding/json"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

func (f *fixture) postWith(caller, query, file string, header ...string) []*ledger.Record {
	f.t.Helper()
	return f.page(f.call(caller, "POST /v1/interchanges?"+query, strings.NewReader(file), header...), 202).Interchanges
}

func (f *fixture) act(caller, name, action string) reply {
	f.t.Helper()
	return f.call(caller, "POST /v1/interchanges/"+url.PathEscape(name)+"/"+action, nil)
}

func (f *fixture) heading(id ledger.ID) pedi.Heading {
	f.t.Helper()
	h, err := f.Record(id).DecodeHeading()
	if err != nil {
		f.t.Fatal(err)
	}
	return h
}

func TestOptionsReachTheHeadingAndOutlastAResend(t *testing.T) {
	f := newFixture(t, "")
	old, other := f.post("alder", order("ALDER", 1))[0].ID, f.post("alder", order("ALDER", 2))[0].ID
	later := time.Now().Add(time.Hour).UTC().Truncate(time.Second)
	options := url.Values{
		"reference": {"PO 7"}, "priority": {"urgent"}, "defer_until": {later.Format(time.RFC3339)}, "expires": {"2d"},
		"notifications": {"nn"}, "obsoletes": {string(old)}, "related": {string(other)},
	}
	form := formPart(`name="file"; filename="a.edi"`, order("ALDER", 4))
	for name := range options {
		form += formPart(`name="`+name+`"`, options.Get(name))
	}
	ids := []ledger.ID{f.postWith("alder", options.Encode(), order("ALDER", 3))[0].ID, f.postWith("alder", "", form+formEnd, formType)[0].ID}
	f.page(f.act("alder", string(ids[0]), "cancel"), 200)
	for _, id := range append(ids, f.page(f.act("alder", string(ids[0]), "resend"), 202).Interchanges[0].ID) {
		r, h := f.Record(id), f.heading(id)
		if r.Reference != "PO 7" || *r.Terms.Priority != mts.PriorityUrgent || !r.Terms.DeferUntil.Equal(later) || !r.Terms.SettleByDelivery || len(r.Options) != 6 {
			t.Errorf("the record is %+v", r)
		}
		if h.Recipients[0].Notifications != pedi.RequestNN || time.Until(h.ExpiryTime).Round(time.Hour) != 48*time.Hour ||
			len(h.ObsoletedEDIMs) != 1 || h.ObsoletedEDIMs[0].Local != string(old) || len(h.RelatedMessages) != 1 || h.RelatedMessages[0].EDIM.Local != string(other) {
			t.Errorf("the heading is %+v", h)
		}
	}
}

func TestAttachmentsInAnyOrder(t *testing.T) {
	f := newFixture(t, "")
	// An attachment that looks like an interchange is still only an attachment.
	first := formPart(`name="attachment"; filename="copy.edi"`, order("ALDER", 9))
	second := formPart("name=\"attachment\"; filename=\"Lieferschein ä.pdf\"\r\nContent-Type: application/pdf", "%PDF\x00\xff")
	records := f.post("alder", first+formPart(`name="f"; filename="a.edi"`, order("ALDER", 1)+order("ALDER", 2))+second+formEnd, formType)
	if len(records) != 2 || len(records[0].Attachments) != 2 || len(records[1].Attachments) != 0 || len(f.heading(records[0].ID).CrossReferences) != 2 {
		t.Fatalf("%+v", records)
	}
	if got := records[0].Attachments[1]; got.Name != "Lieferschein ä.pdf" || got.MediaType != "application/pdf" {
		t.Errorf("%+v", got)
	}
	if got := f.call("alder", "GET /v1/interchanges/"+string(records[0].ID)+"/attachments/2", nil); got.body != "%PDF\x00\xff" {
		t.Errorf("%+v", got)
	}
}

func TestBadOptionsStoreNothing(t *testing.T) {
	f, file := newFixture(t, ""), order("ALDER", 1)
	foreign := string(f.post("elm", order("ELM", 1))[0].ID)
	for _, c := range []struct {
		query  string
		status int
		detail string
	}{
		{"defer_untl=2h", 400, "defer_until"}, {"priority=high", 400, "urgent"}, {"priority=urgent&priority=normal", 400, "twice"},
		{"defer_until=tomorrow", 400, "2h"}, {"defer_until=400d", 400, "a year"}, {"defer_until=2h;wait=1", 400, "cannot be read"},
		{"notifications=all", 400, "pn"}, {"reference=" + strings.Repeat("x", 129), 400, "128"}, {"reference=%FF", 400, "UTF-8"},
		{"obsoletes=42", 400, "ids"}, {"obsoletes=" + foreign, 422, "no record"}, {"expires=1h&defer_until=2h", 422, "expire"},
	} {
		f.isProblem(f.call("alder", "POST /v1/interchanges?"+c.query, strings.NewReader(file)), c.status, c.detail)
	}
	upload, attachment := formPart(`name="f"; filename="a.edi"`, file), formPart(`name="attachment"; filename="a.pdf"`, "%PDF")
	post := func(form string) reply {
		return f.call("alder", "POST /v1/interchanges", strings.NewReader(form+formEnd), formType)
	}
	f.isProblem(post(upload+formPart(`name="priority"`, "high")), 400, "urgent")
	f.isProblem(post(attachment), 422, "no file")
	f.isProblem(post(upload+strings.Repeat(attachment, 201)), 413, "limits.attachments")
	if stored := f.page(f.call("alder", "GET /v1/interchanges", nil), 200).Interchanges; len(stored) != 0 {
		t.Errorf("%d records were stored", len(stored))
	}
	if got := f.Tally().Rejected[ledger.ViaHTTP]; got != 4 {
		t.Errorf("%d rejections were counted", got)
	}
}

func TestADuplicateSaysThatItsOptionsAreNotUsed(t *testing.T) {
	f, file := newFixture(t, ""), order("ALDER", 1)
	f.postWith("alder", "reference=A&defer_until=1h", file)
	for query, warnings := range map[string]int{"": 0, "reference=A&defer_until=2h": 0, "reference=B&wait=1ms": 1, "priority=urgent": 1} {
		if got := f.postWith("alder", query, file)[0]; !got.Duplicate || got.Reference != "A" || len(got.Warnings) != warnings {
			t.Errorf("%s: %+v", query, got)
		}
	}
}

func TestStatusAndCancelByEitherName(t *testing.T) {
	f := newFixture(t, "")
	for i, reference := range []string{"2026/17", "..", "a+b c%41?#ü"} {
		id := f.postWith("alder", "reference="+url.QueryEscape(reference), order("ALDER", i+1))[0].ID
		var shown ledger.Record
		if err := json.Unmarshal([]byte(f.call("alder", "GET /v1/interchanges/"+url.PathEscape(reference), nil).body), &shown); err != nil || shown.ID != id {
			t.Errorf("%s: %+v, %v", reference, shown, err)
		}
		for _, name := range []string{reference, string(id)} {
			f.isProblem(f.act("elm", name, "cancel"), 404, "no interchange")
			f.isProblem(f.act("elm", name, "resend"), 404, "no interchange")
		}
		for _, name := range []string{reference, string(id)} {
			if got := f.page(f.act("alder", name, "cancel"), 200).Interchanges; len(got) != 1 || got[0].ID != id || got[0].State != ledger.Cancelled {
				t.Errorf("%s: %+v", name, got)
			}
		}
	}
}

func TestAReferenceOfSeveralInterchanges(t *testing.T) {
	f := newFixture(t, "")
	own := f.postWith("alder", "reference=R", order("ALDER", 1)+order("ALDER", 2)+order("ALDER", 3))
	other := f.postWith("elm", "reference=R", order("ELM", 1))[0]
	f.isProblem(f.call("alder", "GET /v1/interchanges/R", nil), 409, "3 interchanges")
	f.isProblem(f.act("alder", "R", "resend"), 409, "3 interchanges")
	f.isProblem(f.act("operator", "R", "cancel"), 409, "both used it")
	if got := f.page(f.call("alder", "GET /v1/interchanges?reference=R", nil), 200).Interchanges; len(got) != 3 {
		t.Errorf("%+v", got)
	}
	f.Change(own[0].ID, (*ledger.Change).Submitted)
	f.isProblem(f.act("alder", "R", "cancel"), 409, "2 of the 3 interchanges with this reference are cancelled; as for "+string(own[0].ID))
	var states []ledger.State
	for _, r := range append(own, other) {
		states = append(states, f.Record(r.ID).State)
	}
	if !slices.Equal(states, []ledger.State{ledger.Submitted, ledger.Cancelled, ledger.Cancelled, ledger.Accepted}) {
		t.Error(states)
	}
}

func TestResend(t *testing.T) {
	f := newFixture(t, "")
	id := f.postWith("alder", "reference=R", order("ALDER", 1))[0].ID
	f.isProblem(f.act("alder", "R", "resend"), 409, "still queued")
	f.Change(id, (*ledger.Change).Submitted)
	f.isProblem(f.act("alder", "R", "cancel"), 409, "the MTA has it")
	if got := f.page(f.act("operator", "R", "resend"), 202).Interchanges[0]; got.ID != id || !slices.Contains(got.Pending, ledger.TaskResend) {
		t.Errorf("as the same message: %+v", got)
	}
	if history := f.Record(id).History; !strings.HasPrefix(history[len(history)-1].Detail, "The operator, by HTTP,") {
		t.Errorf("%+v", history)
	}
	f.Change(id, func(c *ledger.Change) { c.Advance(ledger.Refused, ledger.Event{Kind: ledger.EventNN}) })
	again, twice := f.page(f.act("alder", "R", "resend"), 202).Interchanges[0], f.page(f.act("alder", string(id), "resend"), 202).Interchanges[0]
	if again.ID == id || again.State != ledger.Accepted || twice.ID != again.ID || !twice.Duplicate {
		t.Errorf("after the refusal: %+v, and then %+v", again, twice)
	}
	if got := f.page(f.act("alder", "R", "cancel"), 200).Interchanges; len(got) != 1 || got[0].ID != again.ID {
		t.Errorf("the reference cancels %+v", got)
	}
}

func TestWhatHasExpiredIsNotResent(t *testing.T) {
	f := newFixture(t, "")
	id := f.Put("ALDER", order("ALDER", 1), func(d *ledger.Draft) {
		d.Arrival.MessageTypes, d.Arrival.Warnings = []string{}, []string{}
		d.Arrival.Options = map[string]string{"expires": "2020-01-01T00:00:00Z"}
	}).ID
	f.page(f.act("alder", string(id), "cancel"), 200)
	f.isProblem(f.act("alder", string(id), "resend"), 409, "expire at 2020")
}

func TestAPartnerProbesOnlyByID(t *testing.T) {
	f := newFixture(t, "")
	probe := func(caller, body string) reply { return f.call(caller, "POST /v1/probes", strings.NewReader(body)) }
	f.isProblem(probe("alder", `{"address":"S=x;A=net;C=ZZ"}`), 403, "operator")
	f.isProblem(probe("alder", `{"recipient":{"id":"BIRCH"},"mta":"MTA"}`), 403, "operator")
	var sent ledger.Probe
	if err := json.Unmarshal([]byte(probe("alder", `{"recipient":{"id":"BIRCH"}}`).body), &sent); err != nil || sent.Result != ledger.ProbePending {
		t.Fatalf("%+v, %v", sent, err)
	}
	for caller, want := range map[string]int{"alder": 200, "operator": 200, "elm": 404} {
		if got := f.call(caller, "GET /v1/probes/"+string(sent.ID), nil); got.status != want {
			t.Errorf("%s: %+v", caller, got)
		}
	}
}
