package httpapi

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/gorilla/mux"

	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
)

// name returns the id, or the sender's reference, in the path.
func (c *call) name() string {
	// The server has refused a path that is badly escaped.
	name, _ := url.PathUnescape(mux.Vars(c.Request)["id"])
	return name
}

// record returns the record that the path names. Another partner's is not found.
func (a *API) record(c *call) (*ledger.Record, error) {
	return a.Intake.OneNamed(c.Context(), c.actor().Partner, c.name())
}

func (a *API) show(c *call) error {
	wait, err := parseWait(c.URL.Query().Get("wait"))
	if err != nil {
		return err
	}
	record, err := a.record(c)
	if err != nil {
		return err
	}
	records := []*ledger.Record{record}
	a.await(c, records, wait)
	c.writeJSON(http.StatusOK, jsonType, records[0])
	return nil
}

func (a *API) payload(c *call) error {
	record, err := a.released(c)
	if err != nil {
		return err
	}
	return a.download(c, string(record.ID), ledger.FormatOf(record.Syntax), a.Ledger.Payload(c.Context(), record), record.Size)
}

func (a *API) edim(c *call) error {
	record, err := a.released(c)
	if err != nil {
		return err
	}
	if record.Direction == ledger.FromX400 && !record.Has(ledger.DocContent) {
		return problemf(http.StatusNotFound, "it came in one message with other interchanges; that is kept with the first of them, if all are for one partner")
	}
	content, size, err := a.Ledger.EDIM(c.Context(), record)
	if err != nil {
		return err
	}
	return a.download(c, string(record.ID), ledger.Format{MediaType: ledger.Octets, Extension: "ber"}, content, size)
}

// attachment sends no label of its sender's, which a browser might act on.
func (a *API) attachment(c *call) error {
	record, err := a.released(c)
	if err != nil {
		return err
	}
	number, _ := strconv.Atoi(mux.Vars(c.Request)["number"])
	if number < 1 || number > len(record.Attachments) {
		return problemf(http.StatusNotFound, "attachments are counted from 1, and the record has %d", len(record.Attachments))
	}
	content, size := a.Ledger.Open(c.Context(), record, ledger.DocAttachment(number))
	return a.download(c, fmt.Sprint(record.ID, "-", number), ledger.Format{MediaType: ledger.Octets, Extension: "dat"}, content, size)
}

func (a *API) evidence(c *call) error {
	record, err := a.released(c)
	if err != nil {
		return err
	}
	name := ledger.DocumentName(mux.Vars(c.Request)["name"])
	if !slices.Contains(record.Evidence, name) {
		return problemf(http.StatusNotFound, "the record has no evidence of that name; it has %q", record.Evidence)
	}
	content, size := a.Ledger.Open(c.Context(), record, name)
	return a.download(c, fmt.Sprint(record.ID, "-", name), ledger.Format{MediaType: ledger.Octets, Extension: "mime"}, content, size)
}

func (a *API) ack(c *call) error {
	record, err := a.record(c)
	switch {
	case err != nil:
		return err
	case record.Ack != nil:
		text, size := a.Ledger.Open(c.Context(), record, ledger.DocAck)
		return a.download(c, string(record.ID)+"-ack", ledger.FormatOf(record.Syntax), text, size)
	case record.Direction == ledger.FromX400:
		return problemf(http.StatusNotFound, "an interchange from X.400 is answered by a notification, not by a CONTRL or TA1 of the gateway's")
	case record.Syntax == interchange.TRADACOMS:
		return problemf(http.StatusNotFound, "TRADACOMS has no acknowledgement; the outcome is the record's state, which is %s", record.State)
	case record.Syntax == mapping.PapiNet:
		return problemf(http.StatusNotFound, "a papiNet document has no CONTRL or TA1; the outcome is the record's state, which is %s", record.State)
	case !record.Terms.Acknowledge:
		return problemf(http.StatusNotFound, "the gateway writes no acknowledgement for an acknowledgement, nor where the route's recipient writes its own; the record's state is %s", record.State)
	case record.State.Final():
		return problemf(http.StatusNotFound, "no acknowledgement could be written, and the history says why; the record's state is %s", record.State)
	default:
		return problemf(http.StatusNotFound, "there is no acknowledgement yet; the record's state is %s", record.State)
	}
}

func (a *API) download(c *call, name string, f ledger.Format, content io.Reader, size int64) error {
	buffered := bufio.NewReaderSize(content, int(min(size, 64<<10)))
	if _, err := buffered.Peek(int(min(size, 64<<10))); err != nil {
		return err
	}
	header := c.reply.Header()
	header.Set("Content-Type", f.MediaType)
	header.Set("Content-Disposition", fmt.Sprintf(`attachment; filename="%s.%s"`, name, f.Extension))
	header.Set("Content-Length", strconv.FormatInt(size, 10))
	if c.Method == http.MethodHead {
		return nil
	}
	// It is too late for a problem document; the caller sees a body shorter than its length.
	if _, err := io.Copy(c, buffered); err != nil {
		a.Log.Warn("download cut short", "path", c.URL.Path, "error", err)
	}
	return nil
}
