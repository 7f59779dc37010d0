package console

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/gorilla/mux"

	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/console/listing"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/pedi"
)

const (
	linesPerPage = 500
	maxPage      = 1 << 21
	// payloadTimeout bounds the reading up to a late page of a large payload.
	payloadTimeout = 20 * time.Second
	recordRefresh  = 2 * time.Second
)

// notices are what a page may say of the action that led to it.
var notices = map[string]string{
	"duplicate": "Nothing was sent: the gateway has these very bytes from this partner already. This is their record.",
	"resent":    "You have sent it again.",
	"cancelled": "You have cancelled it.",
}

type recordView struct {
	*ledger.Record
	Notice               string
	Answer               answer
	Stages               []stage
	Timeline             []entry
	Files                []file
	CanResend, CanCancel bool
	Content              *content
}

// content is what it takes the payload and the heading to show.
type content struct {
	Fields     []field
	HasHeading bool
	listing.Page
	// Previous and Next are page numbers, or zero.
	Number, Previous, Next int
	// Problem says why no line is shown.
	Problem string
}

func recordPath(id ledger.ID) string { return "/interchanges/" + string(id) }

func (v *visit) record() (*ledger.Record, error) {
	return v.intake.Record(v.Context(), nil, ledger.ID(mux.Vars(v.Request)["id"]))
}

func (c *Console) record(v *visit) error {
	r, err := v.record()
	if err != nil {
		return err
	}
	view := recordView{
		Record: r, Notice: notices[v.URL.Query().Get("done")], Answer: c.whereabouts(v, r), Stages: stages(r), Timeline: timeline(r),
		Files: filesOf(r), CanResend: canResend(r), CanCancel: canCancel(r),
	}
	if v.Header.Get(refreshHeader) == "" {
		page, _ := strconv.Atoi(v.URL.Query().Get("page"))
		view.Content = c.content(v.Context(), r, min(max(page, 1), maxPage))
	}
	f := frame{Page: "record", Title: cmp.Or(typesOf(r), "Interchange") + " " + r.ControlReference}
	if !r.State.Final() || len(r.Pending) > 0 {
		f.Refresh = recordRefresh
	}
	return render(v, http.StatusOK, f, view)
}

// content cannot fail: the history of a damaged payload is needed all the more.
func (c *Console) content(ctx context.Context, r *ledger.Record, page int) *content {
	ctx, cancel := context.WithTimeout(ctx, payloadTimeout)
	defer cancel()
	shown, skip := &content{Number: page, Previous: page - 1}, (page-1)*linesPerPage
	var header *interchange.Envelope
	var err error
	switch r.Syntax {
	case mapping.PapiNet:
		shown.Page, err = listing.XML(c.Ledger.Payload(ctx, r), skip, linesPerPage)
	case interchange.EDIFACT, interchange.X12, interchange.TRADACOMS:
		if header, err = interchange.ReadHeader(c.Ledger.Payload(ctx, r)); err == nil {
			shown.Page, err = listing.Segments(c.Ledger.Payload(ctx, r), header, skip, linesPerPage)
		}
	default:
		shown.Problem = "It is not one whole interchange, so its passwords cannot be found and masked. Download it to read it."
	}
	switch {
	case errors.Is(err, listing.ErrOpaque):
		shown.Problem = sentence(err.Error()) + " Download it to read it."
	case err != nil && ctx.Err() != nil:
		shown.Problem = "This page lies too far into the payload to be reached in time. Download the payload to read it."
	case err != nil:
		c.Log.Error("a payload cannot be read", "id", r.ID, "error", err)
		shown.Problem = "The stored payload cannot be read. The gateway's log has more."
	case shown.More:
		shown.Next = page + 1
	}
	heading := c.heading(ctx, r)
	shown.Fields, shown.HasHeading = fields(r, cmp.Or(header, new(interchange.Envelope)), cmp.Or(heading, new(pedi.Heading))), heading != nil
	return shown
}

// heading returns nil where there is no EDIM, or none that can be read.
func (c *Console) heading(ctx context.Context, r *ledger.Record) (found *pedi.Heading) {
	switch {
	case r.Direction == ledger.FromX400:
		content, _ := c.Ledger.Open(ctx, r, ledger.DocContent)
		// The writer ends the reading where the payload begins, so there is always an error.
		_, _ = pedi.DecodeTo(content, func(h *pedi.Heading) io.Writer {
			found = h
			return refusingWriter{}
		})
	case r.Terms.Carrier == "":
		if h, err := r.DecodeHeading(); err == nil {
			found = &h
		}
	}
	return found
}

type refusingWriter struct{}

func (refusingWriter) Write([]byte) (int, error) { return 0, io.ErrClosedPipe }
