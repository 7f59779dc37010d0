package console

import (
	"bytes"
	"errors"
	"fmt"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/internal/testkit/store"
)

func TestSearch(t *testing.T) {
	f := newFixture(t, load(t, settings))
	f.login("clerk")
	first := f.accept(order("0001"))
	second := f.accept(interchangeOf("A2", "BIRCH:ZZZ", "2", "INVOIC"))
	f.accept(interchangeOf("A2", "OAK", "3", "INVOIC"))
	f.Change(second.ID, reach(ledger.Refused, ledger.EventNN, "No."))
	fourth := f.Put("OAK", "x", store.FromX400, func(d *ledger.Draft) { d.Arrival.ControlReference, d.Arrival.Reference = "4", "po-77" })

	for text, id := range map[string]ledger.ID{"1": first.ID, "002": second.ID, "po-77": fourth.ID, "a1": first.ID, "BIRCH:ZZZ": second.ID, strings.ToLower(string(first.ID)): first.ID} {
		f.get("/interchanges?q=" + url.QueryEscape(" "+text+" ")).leadsTo(recordPath(id))
	}
	today := first.Received.Local()
	day := func(offset int) string { return today.AddDate(0, 0, offset).Format(time.DateOnly) }
	for query, want := range map[string]string{
		"": "4 3 2 0001", "q=oak": "4 3", "q=Alder": "4 3 2 0001", "q=A2&party=birch": "2", "q=birch&party=alder": "4 2 0001",
		"type=invoic": "3 2", "state=failed": "2", "state=under-way": "4 3 0001", "state=received": "4", "direction=from-x400": "4",
		"q=1&from=" + day(0) + "&to=" + day(0): "0001", "to=" + day(-1): "", "from=" + day(2): "", "q=nothing": "", "q=" + string(ledger.NewID()): "",
	} {
		if got := strings.Join(f.get("/interchanges?"+query).rows(), " "); got != want {
			t.Errorf("%q finds %q, want %q", query, got, want)
		}
	}
	f.get("/interchanges?from=12.3.2026").shows(http.StatusBadRequest, `"12.3.2026" is no date`)
	f.get("/interchanges/"+string(ledger.NewID())).shows(http.StatusNotFound, "No interchange has this id")

	for i := range resultsPerPage {
		f.accept(order(fmt.Sprint(100 + i)))
	}
	page := f.get("/interchanges?q=A1")
	_, older, _ := strings.Cut(page.Body.String(), `rel="next" href="`)
	older, _, _ = strings.Cut(strings.ReplaceAll(older, "&amp;", "&"), `"`)
	if rest := f.get(older).rows(); len(page.rows()) != resultsPerPage || !slices.Equal(rest, []string{"0001"}) {
		t.Errorf("the pages have %q and %q", page.rows(), rest)
	}
}

func TestARecordsPage(t *testing.T) {
	f := newFixture(t, config.Sandbox())
	t.Run("passwords are only in downloads", func(t *testing.T) {
		for _, file := range []string{
			"UNB+UNOA:3+A+B+260312:0915+1+SESAME:AA'UNZ+0+1'",
			"UNB+UNOA:3+A+B+260312:0915+2+SESAME-IS-TOO-LONG-FOR-A-HEADING'UNZ+0+2'",
			"STX=ANA:1+A+B+260312+3+SESAME'END=0'",
			"ISA*03*SESAME    *01*SESAME    *ZZ*A              *ZZ*B              *260312*0915*^*00501*000000004*0*P*:~IEA*0*000000004~",
		} {
			r := f.accept(file)
			f.get(recordPath(r.ID)).shows(http.StatusOK, "Recipient Reference", "••••••").lacks("SESAME")
			download := f.get(recordPath(r.ID) + "/files/payload")
			want := fmt.Sprintf(`attachment; filename="%s-payload.%s"`, r.ID, ledger.FormatOf(r.Syntax).Extension)
			if h := download.Header(); download.Body.String() != file || h.Get("Content-Disposition") != want || h.Get("Content-Type") != ledger.Octets {
				t.Errorf("the download is %v, %q", h, download.Body)
			}
			if !strings.Contains(f.get(recordPath(r.ID)+"/files/content").Body.String(), file) {
				t.Error("the X.400 content lacks the interchange")
			}
			f.get(recordPath(r.ID) + "/files/ack").shows(http.StatusNotFound)
		}
		unread := f.Put("A", "UNB+UNOA:3+A+B+1+1'UNB*UNOA*A*B*1*1*SESAME~", store.FromX400)
		f.get(recordPath(unread.ID)).shows(http.StatusOK, "passwords cannot be found").lacks("SESAME")
	})
	t.Run("a sender's text stays text", func(*testing.T) {
		r := f.accept(strings.Replace(interchangeOf("<script>", "\u202eB\x1b", `"><b>5`, "<i>"), "UNOC", "UNOW", 1))
		for _, path := range []string{"/", "/interchanges?party=%3Cscript%3E", recordPath(r.ID), recordPath(r.ID) + "/cancel"} {
			f.get(path).shows(http.StatusOK, "<script>", `\u202eB␛`).lacks("<script>", `"><b>5`, "<i>", "\u202e")
		}
	})
	t.Run("a large payload is paged", func(*testing.T) {
		var lines strings.Builder
		for i := range 2 * linesPerPage {
			fmt.Fprintf(&lines, "FTX+line%d-%s'", i+3, strings.Repeat("x", 600))
		}
		path := recordPath(f.accept(strings.Replace(order("6"), "UNT", lines.String()+"UNT", 1)).ID)
		f.get(path).shows(http.StatusOK, "line500-", "Next").lacks("line501-", "Previous")
		f.get(path+"?page=2").shows(http.StatusOK, "line501-", "line1000-", "Previous").lacks("line500-", "line1001-")
		f.get(path+"?page=3").shows(http.StatusOK, "UNZ+1+6'").lacks("Next")
		f.get(path+"?page=99999999999999999999").shows(http.StatusOK, "ends before this page")
	})
	t.Run("a damaged payload leaves the history", func(*testing.T) {
		r := f.Put("A", order("7"), func(d *ledger.Draft) { d.Arrival.Syntax, d.Arrival.SHA256, d.Detail = "edifact", "00", "It came." })
		f.get(recordPath(r.ID)).shows(http.StatusOK, "It came.", "The stored payload cannot be read.")
		f.get(recordPath(r.ID)+"/files/payload").shows(http.StatusInternalServerError, "damaged")
	})
}

func TestActions(t *testing.T) {
	f := newFixture(t, load(t, settings))
	f.login("clerk")
	path := recordPath(f.accept(order("1")).ID)
	f.get(path+"/resend").shows(http.StatusConflict, "cannot be sent again")
	f.post(path+"/cancel", f.form(path+"/cancel")).leadsTo(path + "?done=cancelled")
	f.get(path).shows(http.StatusOK, "The operator clerk, in the console, cancelled it").lacks(`id="cancel"`)

	again := f.post(path+"/resend", f.form(path+"/resend")).shows(http.StatusSeeOther).Header().Get("Location")
	f.get(again).shows(http.StatusOK, "The operator clerk, in the console, made it from the record")
	again, _, _ = strings.Cut(again, "?")
	if page := f.get(path).shows(http.StatusOK, "it has since been sent again"); !strings.Contains(page.Body.String(), `href="`+again+`"`) {
		t.Error("the old record has no link to the new one")
	}
	f.post(path+"/resend", f.form(path+"/resend")).leadsTo(again + "?done=duplicate")

	late := f.form(again + "/cancel")
	f.Change(ledger.ID(strings.TrimPrefix(again, "/interchanges/")), (*ledger.Change).Submitted)
	f.post(again+"/cancel", late).shows(http.StatusConflict, "the MTA has it")

	// Here the intake itself would hand over as often as it is asked.
	taken := f.Put("OAK", "x", store.FromX400)
	f.Change(taken.ID, func(c *ledger.Change) { c.Advance(ledger.Acknowledged, ledger.Event{Kind: ledger.EventHandedOver}) })
	path = recordPath(taken.ID) + "/resend"
	form, codes := f.form(path), make(chan int)
	for range 2 {
		go func() { codes <- f.post(path, form).Code }()
	}
	if got := []int{<-codes, <-codes}; slices.Min(got) != http.StatusSeeOther || slices.Max(got) != http.StatusConflict || len(f.get("/interchanges?party=OAK").rows()) != 2 {
		t.Errorf("a double click gives %v", got)
	}
}

func (f *fixture) upload(token, text string, files ...string) reply {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	err := errors.Join(form.WriteField("token", token), form.WriteField("text", text))
	if len(files) == 0 {
		_, _ = form.CreateFormFile("file", "") // as a browser has it
	}
	for i, file := range files {
		part, _ := form.CreateFormFile("file", fmt.Sprint("file", i))
		fmt.Fprint(part, file)
	}
	if err := errors.Join(err, form.Close()); err != nil {
		f.t.Fatal(err)
	}
	return f.request(http.MethodPost, "/send", &body, "Content-Type: "+form.FormDataContentType())
}

func TestTheSandboxTakesFiles(t *testing.T) {
	f := newFixture(t, config.Sandbox())
	token := f.form("/send").Get("token")
	f.upload("stale", order("1")).shows(http.StatusForbidden, "out of date")
	f.upload(token, " \r\n").shows(http.StatusUnprocessableEntity, "holds no file")
	f.upload(token, order("1"), "UNB+UNOA:3+A+B+1+1'").shows(http.StatusUnprocessableEntity, `"file0"`, "truncated", order("1"))
	f.upload(token, strings.Repeat("x", maxPasted+1)).shows(http.StatusRequestEntityTooLarge, "1.0 MiB")
	if rows := f.get("/interchanges").rows(); rows != nil {
		t.Errorf("refused forms have left %q", rows)
	}
	text := sample("MILL", time.Now())
	path := f.upload(token, strings.ReplaceAll(text, "\n", "\r\n")).shows(http.StatusSeeOther).Header().Get("Location")
	f.get(path).shows(http.StatusOK, "It came by the console").lacks("Warnings")
	f.upload(token, "", text).leadsTo(path + "?done=duplicate")
	if rows := f.upload(token, "", order("2")+order("3"), order("4")).rows(); !slices.Equal(rows, []string{"2", "3", "4"}) {
		t.Errorf("two files give %q", rows)
	}
	xml := string(testkit.ReadFile(t, testkit.Root(t, "testdata", "papinet", "invoice.xml")))
	f.get(f.upload(token, "", xml).Header().Get("Location")).shows(http.StatusOK, "papiNet envelope", "</Invoice>")
}
