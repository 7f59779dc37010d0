package httpapi_test

import (
	"bytes"
	"net/http"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// arrive has an EDIM with one attachment come for alder, and returns its record's path.
func (f *fixture) arrive(id string, obsoletes ...string) (path string) {
	f.t.Helper()
	birch := address.Name{Country: "ZZ", ADMD: "net", Surname: "birch"}
	h := pedi.Heading{
		ThisEDIM:   pedi.Identifier{User: birch, Local: id},
		Recipients: []pedi.Recipient{{Name: address.Name{Country: "ZZ", ADMD: "net", Surname: "edi"}, Notifications: pedi.RequestPN | pedi.RequestNN}},
	}
	for _, old := range obsoletes {
		h.ObsoletedEDIMs = append(h.ObsoletedEDIMs, pedi.Identifier{User: birch, Local: old})
	}
	content, err := pedi.Marshal(&pedi.EDIM{
		Heading: h, Payload: pedi.Payload{Data: []byte("UNB+UNOA:3+BIRCH+ALDER+260312:0915+" + id + "'UNH+1+INVOIC:D:96A:UN'UNT+2+1'UNZ+1+" + id + "'")},
		Additional: mapping.BodyParts([]mapping.Attachment{{Name: "note.txt", Data: []byte("note")}}),
	})
	m := &mts.Message{Content: bytes.NewReader(content)}
	if err == nil {
		m.Envelope, err = mapping.Envelope(h, mapping.Origin{Time: time.Now()})
	}
	if err == nil {
		err = f.intake.Transfer(f.t.Context(), "MTA", m)
	}
	if err != nil {
		f.t.Fatal(err)
	}
	return "/v1/interchanges/" + string(f.page(f.call("alder", "GET /v1/interchanges?control_reference="+id, nil), http.StatusOK).Interchanges[0].ID)
}

func (f *fixture) at(path string) *ledger.Record {
	return f.Record(ledger.ID(strings.TrimPrefix(path, "/v1/interchanges/")))
}

// X.435 §17.3.2.3
func TestWhatIsRefusedIsOnlyForTheOperator(t *testing.T) {
	f := newFixture(t, "")
	path := f.arrive("1")
	// Neither of these gives the partner the interchange.
	f.call("operator", "GET "+path+"/payload", nil)
	f.call("alder", "HEAD "+path+"/payload", nil)
	f.arrive("2", "1")
	for _, document := range []string{"/payload", "/edim", "/attachments/1", "/proof", "/evidence/message-out"} {
		f.isProblem(f.call("alder", "GET "+path+document, nil), http.StatusGone, "only the operator")
	}
	if r := f.call("operator", "GET "+path+"/payload", nil); r.status != http.StatusOK || !strings.HasPrefix(r.body, "UNB") {
		t.Errorf("the operator gets %+v", r)
	}
	if r := f.call("alder", "GET "+path, nil); !strings.Contains(r.body, "edim-obsoleted") {
		t.Errorf("the partner is shown %+v", r)
	}
}

func TestWhatIsDownloadedIsNotWithdrawn(t *testing.T) {
	f := newFixture(t, "")
	for id, document := range map[string]string{"1": "/payload", "2": "/edim", "3": "/attachments/1"} {
		path := f.arrive(id)
		for range 2 {
			if r := f.call("alder", "GET "+path+document, nil); r.status != http.StatusOK {
				t.Fatalf("%s: %+v", document, r)
			}
		}
		successor, old := f.at(f.arrive("9"+id, id)), f.at(path)
		if old.State != ledger.Received || len(old.History) != 2 || !strings.Contains(strings.Join(successor.Warnings, "\n"), string(old.ID)) {
			t.Errorf("after %s it is %s with %+v, and its successor warns %q", document, old.State, old.History, successor.Warnings)
		}
		if r := f.call("alder", "POST /v1/inbox/"+string(old.ID)+"/receipt", nil); r.status != http.StatusOK || f.at(path).State != ledger.Acknowledged {
			t.Errorf("the receipt gets %+v", r)
		}
	}
}
