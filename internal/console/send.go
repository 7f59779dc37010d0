package console

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"slices"
	"strings"
	"time"

	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
)

const (
	// maxPasted bounds the text box, which is held whole so that a refusal can give it back.
	maxPasted    = 1 << 20
	drainTimeout = 5 * time.Second
)

// rehearsal is a recipient id, and what the sandbox's network answers for it.
type rehearsal struct{ Recipient, Outcome string }

var rehearsals = []rehearsal{
	{"BIRCHWATER", "is acknowledged, as for any id not listed here"},
	{"REFUSE", "is refused by its recipient"},
	{"UNKNOWN", "cannot be delivered"},
	{"FORWARD", "is forwarded, and then acknowledged"},
	{"SILENT", "is delivered, and becomes overdue"},
	{"ECHO", "is acknowledged, and comes back to the inbox"},
}

type sendView struct {
	Text, Problem string
	Rehearsals    []rehearsal
	// Sent is set if there is more than one, each of them brief.
	Sent []*ledger.Record
	More int
}

// sample has a control reference of its own, so that it is no duplicate.
func sample(recipient string, now time.Time) string {
	return fmt.Sprintf(`UNB+UNOA:3+ALDERBROOK+%s+%s+%d'
UNH+1+INVOIC:D:96A:UN'
BGM+380+INV-4711+9'
MOA+77:1665.60'
UNT+4+1'
UNZ+1+%[3]d'
`, recipient, now.Format("060102:1504"), now.UnixMilli()%1e9)
}

func showSend(v *visit, status int, view sendView) error {
	view.Rehearsals = rehearsals
	return render(v, status, frame{Page: "send", Title: "Send a file"}, view)
}

func (c *Console) sendPage(v *visit) error {
	if !v.config.IsSandbox() {
		return errNoPage
	}
	var view sendView
	if to := v.URL.Query().Get("sample"); slices.ContainsFunc(rehearsals, func(r rehearsal) bool { return r.Recipient == to }) {
		view.Text = sample(to, v.now)
	}
	return showSend(v, http.StatusOK, view)
}

func (c *Console) send(v *visit) error {
	if !v.config.IsSandbox() {
		return errNoPage
	}
	var view sendView
	records, err := accept(v, &view)
	v.intake.CountRejection(ledger.ViaConsole, err)
	if err != nil {
		// A browser reads no reply until it has sent everything.
		_ = v.control.SetReadDeadline(time.Now().Add(drainTimeout))
		_, _ = io.Copy(io.Discard, v.Body)
	}
	switch {
	case errors.As(err, new(*inbound.Refusal)), errors.Is(err, inbound.ErrUnreadable), errors.Is(err, inbound.ErrBusy):
		told := inbound.Explain(err)
		view.Problem = sentence(told.Error())
		return showSend(v, told.Status, view)
	case err != nil:
		return err
	case len(records) > 1:
		shown := min(len(records), resultsPerPage)
		return showSend(v, http.StatusOK, sendView{Sent: records[:shown], More: len(records) - shown})
	case records[0].Duplicate:
		return v.redirect(recordPath(records[0].ID) + "?done=duplicate")
	}
	return v.redirect(recordPath(records[0].ID))
}

// accept streams the form, whose first part must be the token.
func accept(v *visit, view *sendView) ([]*ledger.Record, error) {
	_, parameters, _ := mime.ParseMediaType(v.Header.Get("Content-Type"))
	form := multipart.NewReader(v, parameters["boundary"])
	first, err := form.NextPart()
	if err != nil {
		return nil, errStaleForm
	}
	if token, err := io.ReadAll(io.LimitReader(first, maxForm)); err != nil || !v.session.gave(string(token)) {
		return nil, errStaleForm
	}
	batch, err := v.intake.Begin(v.Context(), &v.config.Partners[0], ledger.ViaConsole)
	if err != nil {
		return nil, err
	}
	defer batch.Close()
	for {
		part, err := form.NextPart()
		switch {
		case err == io.EOF: //nolint:errorlint // a form that is cut short gives a wrapped EOF
			return batch.Store(v.Context())
		case err != nil:
			err = fmt.Errorf("%w: %w", inbound.ErrUnreadable, err)
		case part.FormName() == "text":
			err = addPasted(batch, part, view)
		default:
			err = addFile(batch, part)
		}
		if err != nil {
			return nil, err
		}
	}
}

func addPasted(batch *inbound.Batch, part io.Reader, view *sendView) error {
	text, err := io.ReadAll(io.LimitReader(part, maxPasted+1))
	switch {
	case err != nil:
		return fmt.Errorf("%w: %w", inbound.ErrUnreadable, err)
	case len(text) > maxPasted:
		return &inbound.Refusal{PastLimit: true, Cause: fmt.Errorf("the text box takes %s; choose a larger file in place of pasting it", size(maxPasted))}
	case len(bytes.TrimSpace(text)) == 0:
		return nil
	}
	// A browser makes CR LF of every line end in a text box.
	view.Text = strings.ReplaceAll(string(text), "\r\n", "\n")
	return batch.Add(strings.NewReader(view.Text))
}

func addFile(batch *inbound.Batch, part *multipart.Part) error {
	content := bufio.NewReader(part)
	if _, err := content.Peek(1); errors.Is(err, io.EOF) && part.FileName() == "" {
		return nil // none was chosen
	}
	if err := batch.Add(content); err != nil {
		return fmt.Errorf("%.100q: %w", part.FileName(), err)
	}
	return nil
}
