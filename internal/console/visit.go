package console

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
)

// visit is one request, under one configuration. As a reader of its body and a
// writer of its reply it bounds each silence, not the whole of a large transfer.
type visit struct {
	*http.Request
	reply   http.ResponseWriter
	control *http.ResponseController
	intake  *inbound.Intake
	config  *config.Config
	now     time.Time
	// session is nil before a login.
	session *session
}

func (c *Console) newVisit(w http.ResponseWriter, r *http.Request) *visit {
	intake := c.Current()
	return &visit{Request: r, reply: w, control: http.NewResponseController(w), intake: intake, config: intake.Config(), now: c.now()}
}

func (v *visit) Read(p []byte) (int, error) {
	// If a deadline cannot be set the connection is gone, and the read or write will say so.
	_ = v.control.SetReadDeadline(time.Now().Add(patience))
	n, err := v.Body.Read(p)
	if errors.Is(err, io.EOF) {
		_ = v.control.SetReadDeadline(time.Time{})
	}
	return n, err
}

func (v *visit) Write(p []byte) (int, error) {
	_ = v.control.SetWriteDeadline(time.Now().Add(patience))
	return v.reply.Write(p)
}

func (v *visit) redirect(to string) error {
	_ = v.control.SetWriteDeadline(time.Now().Add(patience))
	http.Redirect(v.reply, v.Request, to, http.StatusSeeOther)
	return nil
}

func (v *visit) readForm() error {
	v.Body = http.MaxBytesReader(v.reply, v.Body, maxForm)
	if err := v.ParseForm(); err != nil {
		return faultf(http.StatusBadRequest, "The form cannot be read", "Nothing was done: %v.", err)
	}
	return nil
}

func (v *visit) actor() inbound.Actor {
	if v.session.user == "" {
		return inbound.Actor{Name: "The operator, in the console,"}
	}
	return inbound.Actor{Name: fmt.Sprintf("The operator %s, in the console,", v.session.user)}
}

// faultError is a failure as its page tells it.
type faultError struct {
	status        int
	Title, Detail string
	// Back is the record that it is about, if any.
	Back ledger.ID
}

func (f *faultError) Error() string { return f.Title + ": " + f.Detail }

func faultf(status int, title, format string, args ...any) *faultError {
	return &faultError{status: status, Title: title, Detail: fmt.Sprintf(format, args...)}
}

var errNoPage = faultf(http.StatusNotFound, "There is no such page", "Check the address, or search for the interchange.")

// fail keeps the cause of a fault of ours for the log.
func (c *Console) fail(v *visit, err error) {
	fault, told := errors.AsType[*faultError](err)
	switch {
	case told:
	case errors.Is(err, context.Canceled):
		return
	case errors.Is(err, ledger.ErrNotFound):
		fault = faultf(http.StatusNotFound, "No interchange has this id", "It may be mistyped, or so old that its record has been removed.")
	case errors.Is(err, ledger.ErrDamaged):
		fault = faultf(http.StatusInternalServerError, "The stored record is damaged", "The gateway's log has more.")
	default:
		fault = faultf(http.StatusServiceUnavailable, "The gateway cannot answer now", "Try again. The gateway's log has the cause.")
	}
	if fault.status >= http.StatusInternalServerError {
		c.Log.Error("a console page failed", "path", v.URL.Path, "error", err)
	}
	if err := render(v, fault.status, frame{Page: "fault", Title: fault.Title}, fault); err != nil {
		c.Log.Error("a console page failed", "path", v.URL.Path, "error", err)
		http.Error(v.reply, fault.Error(), fault.status)
	}
}
