package console

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
)

// confirmation says what an action will do, before it is done.
type confirmation struct {
	*ledger.Record
	Action, Button, Effect, Risk string
	// Resends is how many there had been when the form was made.
	Resends int
}

// canResend and canCancel decide on a button. The intake decides on the action.
func canResend(r *ledger.Record) bool {
	if r.Direction == ledger.FromX400 {
		return !r.State.Failed() && r.Terms.Forward == nil && !r.Owes(ledger.TaskHandOver)
	}
	return r.State.Failed() || !r.Owes(ledger.TaskSubmit) && !r.Owes(ledger.TaskTurn) && !r.Owes(ledger.TaskResend)
}

func canCancel(r *ledger.Record) bool {
	task, queued := r.Task(ledger.TaskSubmit)
	return !r.State.Final() && (queued && !task.Tried || r.Owes(ledger.TaskTurn))
}

func resends(r *ledger.Record) (count int) {
	for _, e := range r.History {
		if e.Kind == ledger.EventResent {
			count++
		}
	}
	return count
}

func (c *Console) confirmResend(v *visit) error {
	r, err := v.record()
	if err != nil {
		return err
	}
	view := confirmation{Record: r, Action: "resend", Button: "Send again", Resends: resends(r)}
	switch {
	case !canResend(r):
		return notDone(r.ID, "It cannot be sent again as it stands. "+c.whereabouts(v, r).Sentence)
	case r.Direction == ledger.FromX400:
		view.Effect = fmt.Sprintf("The partner %s gets the same bytes once more, under a new record. Its sender on X.400 hears nothing of that.", r.Partner)
		view.Risk = "The partner has had it already. Unless their software checks control references, they will book it twice."
	case r.State.Failed():
		view.Effect = "The same bytes get a new try, under a new record and by today's route."
		view.Risk = fmt.Sprintf("If the partner %s has sent a corrected one in its place, the recipient gets both.", r.Partner)
	default:
		view.Effect = "It goes to X.400 once more as the same message, with the same identifier, so that its recipient can tell it for a duplicate."
		view.Risk = "X.400 has taken it once already. A recipient that does not check for duplicates will book it twice."
	}
	return render(v, http.StatusOK, frame{Page: "confirm", Title: "Send it again?"}, view)
}

func (c *Console) confirmCancel(v *visit) error {
	r, err := v.record()
	if err != nil {
		return err
	}
	if !canCancel(r) {
		return notDone(r.ID, "It cannot be cancelled as it stands. "+c.whereabouts(v, r).Sentence)
	}
	return render(v, http.StatusOK, frame{Page: "confirm", Title: "Cancel it?"}, confirmation{
		Record: r, Action: "cancel", Button: "Cancel the interchange",
		Effect: "It is taken off the queue, and its recipient never gets it. It can be sent again later.",
	})
}

func notDone(id ledger.ID, why string) error {
	return &faultError{status: http.StatusConflict, Title: "Nothing was done", Detail: why, Back: id}
}

// refused tells an action that may not be done from one that failed.
func refused(id ledger.ID, err error) error {
	if errors.Is(err, inbound.ErrCannotResend) || errors.Is(err, ledger.ErrTooLate) || errors.As(err, new(*inbound.Refusal)) {
		return notDone(id, sentence(err.Error()))
	}
	return err
}

// resend acts once for each form, so that neither a double click nor two people at once double an invoice.
func (c *Console) resend(v *visit) error {
	c.resending.Lock()
	defer c.resending.Unlock()
	r, err := v.record()
	if err != nil {
		return err
	}
	if v.PostForm.Get("resends") != strconv.Itoa(resends(r)) {
		return notDone(r.ID, "It has been sent again since this form was opened. Its timeline says by whom.")
	}
	again, err := v.intake.Resend(v.Context(), v.actor(), r.ID)
	switch {
	case err != nil:
		return refused(r.ID, err)
	case again.Duplicate:
		return v.redirect(recordPath(again.ID) + "?done=duplicate")
	}
	c.Log.Info("console resend", "user", v.session.user, "id", r.ID, "as", again.ID)
	return v.redirect(recordPath(again.ID) + "?done=resent")
}

func (c *Console) cancel(v *visit) error {
	r, err := v.record()
	if err != nil {
		return err
	}
	if _, err := v.intake.Cancel(v.Context(), v.actor(), r.ID); err != nil {
		return refused(r.ID, err)
	}
	c.Log.Info("console cancel", "user", v.session.user, "id", r.ID)
	return v.redirect(recordPath(r.ID) + "?done=cancelled")
}
