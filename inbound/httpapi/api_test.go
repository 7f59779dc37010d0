package httpapi_test

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

const (
	formType = "Content-Type: multipart/form-data; boundary=X"
	formEnd  = "--X--\r\n"
)

func formPart(disposition, content string) string {
	return "--X\r\nContent-Disposition: form-data; " + disposition + "\r\n\r\n" + content + "\r\n"
}

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, text)
	w.Close()
	return packed.String()
}

func TestEveryWayToPostCarriesTheSameBytes(t *testing.T) {
	f, file := newFixture(t, ""), order("ALDER", 1)+"\r\n"
	first := f.post("alder", file)[0]
	if got := f.call("alder", "GET /v1/interchanges/"+string(first.ID)+"/payload", nil); got.body != file || got.header.Get("Content-Type") != "application/edifact" {
		t.Errorf("the payload is %+v", got)
	}
	form := formPart(`name="note"`, "UNBELIEVABLE") + formPart(`name="f"; filename="a.edi"`, file) + formEnd
	for name, c := range map[string]struct {
		body   string
		header []string
	}{
		"curl's default type":        {file, []string{"Content-Type: application/x-www-form-urlencoded"}},
		"a broken type":              {file, []string{"Content-Type: ;;"}},
		"a gzip file":                {gzipped(file), nil},
		"gzip encoding":              {gzipped(file), []string{"Content-Encoding: gzip"}},
		"a form":                     {form, []string{formType}},
		"a gzipped form":             {gzipped(form), []string{formType, "Content-Encoding: gzip"}},
		"gzip in a form":             {formPart(`name="f"; filename="a.gz"`, gzipped(file)) + formEnd, []string{formType}},
		"a form's packed text":       {formPart(`name="text"`, gzipped(file)) + formEnd, []string{formType}},
		"a form's text after a line": {formPart(`name="text"`, "Subject: order\r\n"+file) + formEnd, []string{formType}},
		"a form's text":              {formPart(`name="text"`, file) + formEnd, []string{formType}},
	} {
		if got := f.post("alder", c.body, c.header...); len(got) != 1 || got[0].ID != first.ID || !got[0].Duplicate {
			t.Errorf("%s: %+v", name, got[0])
		}
	}
}

func TestFaultsAreProblemsAndStoreNothing(t *testing.T) {
	f, file := newFixture(t, ""), order("ALDER", 1)
	const post = "POST /v1/interchanges"
	upload := formPart(`name="f"; filename="a.edi"`, file)
	for _, c := range []struct {
		caller, line, body string
		header             []string
		status             int
		detail             string
	}{
		{"", post, file, nil, 401, "Authorization"},
		{"stranger", "GET /v1/interchanges", "", nil, 401, "not known"},
		{"operator", post, file, nil, 403, "cannot send"},
		{"alder", post, file, []string{"Sec-Fetch-Site: cross-site"}, 403, "origin"},
		{"elm", post, file, nil, 422, "not among the ids"},
		{"alder", post, "", nil, 422, "byte offset 0"},
		{"alder", post, file[:70], nil, 422, "byte offset 70"},
		{"alder", post, gzipped(file)[:40], nil, 422, "gzip"},
		{"alder", post, formEnd, []string{formType}, 422, "no file"},
		{"alder", post, upload + formPart(`name="f"; filename="b.edi"`, file[:70]) + formEnd, []string{formType}, 422, `"b.edi"`},
		{"alder", post, upload, []string{formType}, 400, "did not arrive whole"},
		{"alder", post, file, []string{"Content-Encoding: br"}, 415, "gzip"},
		{"alder", post, gzipped(strings.Repeat(file, 2000)), nil, 413, "limits.file_size"},
		{"alder", post, strings.Replace(file, "PO-1", strings.Repeat("'FTX", 20_000), 1), nil, 413, "limit"},
		{"alder", post + "?wait=soon", file, nil, 400, "10s"},
		{"alder", "PUT /v1/interchanges", file, nil, 405, "GET, HEAD, POST"},
		{"alder", "GET /v2", "", nil, 404, "/v1/interchanges"},
		{"alder", "GET /v1/interchanges/nothing", "", nil, 404, "no interchange"},
		{"alder", "GET /v1/interchanges?stat=overdue", "", nil, 400, "state"},
		{"alder", "GET /v1/interchanges?state=late", "", nil, 400, "overdue"},
		{"alder", "GET /v1/interchanges?limit=0", "", nil, 400, "limit"},
		{"alder", "GET /v1/interchanges?cursor=1", "", nil, 400, "next_cursor"},
		{"alder", "GET /v1/interchanges?since=yesterday", "", nil, 400, "24h"},
	} {
		f.isProblem(f.call(c.caller, c.line, strings.NewReader(c.body), c.header...), c.status, c.detail)
	}
	if stored := f.page(f.call("operator", "GET /v1/interchanges", nil), 200).Interchanges; len(stored) != 0 {
		t.Errorf("%d records were stored", len(stored))
	}
}

func TestASenderIsAnsweredWithoutItsWholeBody(t *testing.T) {
	f := newFixture(t, "")
	for length, want := range map[int]int{1000: http.StatusRequestTimeout, 1 << 30: http.StatusRequestEntityTooLarge} {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", strings.TrimPrefix(f.url, "http://"))
		if err != nil {
			t.Fatal(err)
		}
		_ = conn.SetDeadline(time.Now().Add(testkit.Patience))
		fmt.Fprintf(conn, "POST /v1/interchanges HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n%s", token("alder"), length, order("ALDER", 1))
		if line, err := bufio.NewReader(conn).ReadString('\n'); !strings.Contains(line, fmt.Sprint(want)) {
			t.Errorf("with the length %d: %q, %v", length, line, err)
		}
		conn.Close()
	}
}

func TestAPartnerSeesOnlyItsOwn(t *testing.T) {
	f := newFixture(t, "")
	own, other := f.post("alder", order("ALDER", 1))[0], f.post("elm", order("ELM", 1))[0]
	f.Change(other.ID, func(c *ledger.Change) {
		c.Advance(ledger.Acknowledged, ledger.Event{Kind: ledger.EventPN})
		c.Acknowledge(ledger.Ack{}, []byte("UNB"))
	})
	for _, part := range []string{"", "/payload", "/edim", "/ack"} {
		line := "GET /v1/interchanges/" + string(other.ID) + part
		f.isProblem(f.call("alder", line, nil), 404, "no interchange has this id")
		for _, caller := range []string{"elm", "operator"} {
			if got := f.call(caller, line, nil); got.status != 200 {
				t.Errorf("%s, %s: %+v", caller, line, got)
			}
		}
	}
	if got := f.page(f.call("alder", "GET /v1/interchanges", nil), 200).Interchanges; len(got) != 1 || got[0].ID != own.ID {
		t.Errorf("alder sees %+v", got)
	}
	if got := f.page(f.call("alder", "GET /v1/interchanges?partner=elm", nil), 200).Interchanges; len(got) != 0 {
		t.Errorf("alder sees %+v", got)
	}
}

func TestClientCertificates(t *testing.T) {
	f := newFixture(t, withTLS)
	if byCertificate, byToken := f.post("elm.crt", order("ELM", 1))[0], f.post("alder", order("ALDER", 1))[0]; byCertificate.Partner != "elm" || byToken.Partner != "alder" {
		t.Errorf("the partners are %s and %s", byCertificate.Partner, byToken.Partner)
	}
	for _, caller := range []string{"stranger.crt", "expired.crt"} {
		f.isProblem(f.call(caller, "GET /v1/interchanges", nil), 401, "certificate")
	}
}

func TestFiltersAndPages(t *testing.T) {
	f := newFixture(t, "")
	for i := 1; i <= 5; i++ {
		f.post("alder", strings.Replace(order("ALDER", i), "BIRCH", fmt.Sprint("TO", i%3), 1))
	}
	refused := f.post("elm", strings.Replace(order("ELM", 6), "ORDERS", "INVOIC", 1))[0]
	f.Change(refused.ID, func(c *ledger.Change) { c.Advance(ledger.Refused, ledger.Event{Kind: ledger.EventNN}) })
	today := refused.Received.Format(time.DateOnly)
	for query, want := range map[string]string{
		"": "654321", "state=refused": "6", "state=Accepted,overdue": "54321", "direction=to-x400": "654321", "direction=from-x400": "",
		"partner=elm": "6", "sender=ALDER": "54321", "sender=ALDER:ZZZ": "54321", "sender=ALDER:14": "", "sender=ALD": "", "recipient=TO1": "41",
		"control_reference=3": "3", "control_reference=003": "3", "type=INVOIC": "6", "type=INV": "",
		"party=TO1": "41", "party=ELM:ZZZ": "6", "until=1h": "", "until=2999-01-01": "654321", "date=2020-01-01": "", "party=BIRCH&until=" + today: "6", "party=BIRCH&date=" + today: "6",
		"since=1h": "654321", "since=2020-01-01": "654321", "since=2999-01-01T00:00:00+01:00": "", "recipient=TO2&control_reference=5": "5",
	} {
		var got []string
		for cursor, more := ledger.ID(""), true; more; more = cursor != "" {
			page := f.page(f.call("operator", fmt.Sprintf("GET /v1/interchanges?limit=2&cursor=%s&%s", cursor, query), nil), 200)
			for _, r := range page.Interchanges {
				got = append(got, strings.TrimLeft(r.ControlReference, "0"))
			}
			if cursor = page.NextCursor; len(page.Interchanges) > 2 {
				t.Errorf("%s: a page of %d", query, len(page.Interchanges))
			}
		}
		if !slices.Equal(got, strings.Split(want, "")) {
			t.Errorf("%s: %v, want %s", query, got, want)
		}
	}
}

func TestAWaitMayOutlastTheSenderTimeout(t *testing.T) {
	f := newFixture(t, "")
	id := f.post("alder", order("ALDER", 1))[0].ID
	defer time.AfterFunc(1300*time.Millisecond, func() {
		f.Change(id, func(c *ledger.Change) { c.Advance(ledger.Acknowledged, ledger.Event{Kind: ledger.EventPN}) })
	}).Stop()
	got := f.page(f.call("alder", "POST /v1/interchanges?wait=1m", strings.NewReader(order("ALDER", 1))), 202).Interchanges[0]
	if got.State != ledger.Acknowledged || !got.Duplicate {
		t.Errorf("%+v", got)
	}
}

func TestWithoutItsStoreTheGatewayIsAliveAndNotReady(t *testing.T) {
	f := newFixture(t, "")
	if got := f.call("", "GET /readyz", nil); got.status != 200 {
		t.Errorf("before: %+v", got)
	}
	f.Close()
	if got := f.call("", "GET /healthz", nil); got.status != 200 {
		t.Errorf("health: %+v", got)
	}
	f.isProblem(f.call("", "GET /readyz", nil), 503, "store")
	got := f.call("alder", "POST /v1/interchanges", strings.NewReader(order("ALDER", 1)))
	if f.isProblem(got, 503, "try again"); got.header.Get("Retry-After") == "" {
		t.Error("there is no Retry-After")
	}
}
