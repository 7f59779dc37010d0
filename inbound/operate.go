package inbound

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/scan"
)

// ErrCannotResend means that a record is not one to send again. The text after it says why.
var ErrCannotResend = errors.New("it cannot be sent again")

// Actor is who asks for something to be done to a record.
type Actor struct {
	// Partner is nil for the operator, who may act on any record.
	Partner *config.Partner
	// Name starts a sentence in the history, as in "The operator ann, in the console,".
	Name string
}

// Config returns the settings that this intake goes by.
func (in *Intake) Config() *config.Config { return in.config }

// Record returns a partner's record, or anyone's if p is nil. Another's is not found.
func (in *Intake) Record(ctx context.Context, p *config.Partner, id ledger.ID) (*ledger.Record, error) {
	r, err := in.ledger.Get(ctx, ledger.ID(strings.ToUpper(strings.TrimSpace(string(id)))))
	if err == nil && (r.IsErrand() || p != nil && !strings.EqualFold(r.Partner, p.Name)) {
		return nil, ledger.ErrNotFound
	}
	return r, err
}

// Cancel ends an interchange of which nothing has left, and returns its record.
// Otherwise the error matches [ledger.ErrTooLate].
func (in *Intake) Cancel(ctx context.Context, by Actor, id ledger.ID) (*ledger.Record, error) {
	r, err := in.Record(ctx, by.Partner, id)
	if err != nil {
		return nil, err
	}
	ctx, cancel := storing(ctx)
	defer cancel()
	if err := in.ledger.Cancel(ctx, r.ID, by.Name); err != nil {
		return nil, err
	}
	return in.ledger.Get(ctx, r.ID)
}

// Resend sends an interchange again, and returns the record that does so.
//
// One that has failed gets a new record, by today's route. Any other toward X.400
// goes as the same message, which its recipient can tell for a duplicate. One from
// X.400 is handed over again in a new record, of which its originator hears nothing.
func (in *Intake) Resend(ctx context.Context, by Actor, id ledger.ID) (*ledger.Record, error) {
	r, err := in.Record(ctx, by.Partner, id)
	if err != nil {
		return nil, err
	}
	ctx, cancel := storing(ctx)
	defer cancel()
	var again *ledger.Record
	switch {
	case r.Direction == ledger.ToX400 && !r.State.Failed():
		return in.submitAgain(ctx, by, r.ID)
	case r.Direction == ledger.ToX400:
		again, err = in.tryAgain(ctx, by, r)
	default:
		again, err = in.handOverAgain(ctx, by, r)
	}
	if err != nil || again.Duplicate {
		return again, err
	}
	return again, in.ledger.Update(ctx, r.ID, func(_ *ledger.Record, c *ledger.Change) error {
		c.Audit(ledger.Event{Kind: ledger.EventResent, Detail: fmt.Sprintf("%s sent it again, as the record %s.", by.Name, again.ID)})
		return nil
	})
}

func (in *Intake) submitAgain(ctx context.Context, by Actor, id ledger.ID) (*ledger.Record, error) {
	err := in.ledger.Update(ctx, id, func(r *ledger.Record, c *ledger.Change) error {
		switch {
		case r.Owes(ledger.TaskSubmit), r.Owes(ledger.TaskTurn):
			return fmt.Errorf("%w: it is still queued, and the gateway keeps trying", ErrCannotResend)
		case r.State.Failed():
			return fmt.Errorf("%w: it has just become %s; ask once more for a new try", ErrCannotResend, r.State)
		case !r.Owes(ledger.TaskResend):
			c.Audit(ledger.Event{Kind: ledger.EventResent, Detail: by.Name + " had it sent again, as the same message."})
			c.Owe(ledger.TaskResend)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return in.ledger.Get(ctx, id)
}

func (in *Intake) partnerOf(r *ledger.Record) (*config.Partner, error) {
	if p := in.config.FindPartner(r.Partner); p != nil {
		return p, nil
	}
	return nil, fmt.Errorf("%w: its partner %q is not in the configuration", ErrCannotResend, r.Partner)
}

func (in *Intake) tryAgain(ctx context.Context, by Actor, r *ledger.Record) (*ledger.Record, error) {
	partner, err := in.partnerOf(r)
	if err != nil {
		return nil, err
	}
	b, err := in.Begin(ctx, partner, r.Channel)
	if err != nil {
		return nil, err
	}
	defer b.Close()
	// Without what it obsoletes, its recipient would act on both.
	options, err := optionsOf(r)
	if err == nil {
		err = b.SetOptions(options)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %s; its partner has to send it anew", ErrCannotResend, err.Error())
	}
	if err := b.addStored(ctx, r); err != nil {
		return nil, err
	}
	d := &b.items[0].draft
	d.Arrival.MessageID, d.Terms.Thread = r.MessageID, r.Terms.Thread
	d.Detail = fmt.Sprintf("%s made it from the record %s, which is %s.", by.Name, r.ID, r.State)
	records, err := b.Store(ctx)
	if err != nil {
		return nil, err
	}
	return records[0], nil
}

func (b *Batch) addStored(ctx context.Context, r *ledger.Record) error {
	l := b.intake.ledger
	attachments, err := l.Attachments(ctx, r)
	if err != nil {
		return err
	}
	if r.Channel != ledger.ViaEbMS {
		return b.add(l.Payload(ctx, r), attachments)
	}
	envelope, err := l.Read(ctx, r, ledger.DocEbMS)
	if err != nil {
		return err
	}
	header, err := scan.ReadHeader(envelope)
	if err != nil {
		return fmt.Errorf("%w: %w", ledger.ErrDamaged, err)
	}
	payload, err := l.Read(ctx, r, ledger.DocPayload)
	if err != nil {
		return err
	}
	return b.addPayload(File{MediaType: r.MediaType, Content: payload, Attachments: attachments}, header)
}

func (in *Intake) handOverAgain(ctx context.Context, by Actor, r *ledger.Record) (*ledger.Record, error) {
	switch {
	case r.State.Failed():
		return nil, fmt.Errorf("%w: its originator takes it for refused, and has to send it", ErrCannotResend)
	case r.Terms.Forward != nil:
		return nil, fmt.Errorf("%w: a rule has forwarded it, and no partner has it", ErrCannotResend)
	case r.Owes(ledger.TaskHandOver):
		return nil, fmt.Errorf("%w: it still waits for its partner", ErrCannotResend)
	}
	if _, err := in.partnerOf(r); err != nil {
		return nil, err
	}
	d := ledger.Draft{
		ID: ledger.NewID(), Arrival: r.Arrival, Terms: ledger.Terms{OverdueAfter: r.Terms.OverdueAfter},
		Detail: fmt.Sprintf("%s made it from the record %s, to hand that over again.", by.Name, r.ID),
		Tasks:  []ledger.TaskKind{ledger.TaskHandOver},
	}
	d.Distinguish(string(d.ID))
	names := []ledger.DocumentName{ledger.DocPayload, ledger.DocEbMS}
	for i := range r.Attachments {
		names = append(names, ledger.DocAttachment(i+1))
	}
	for _, name := range names {
		if _, size := in.ledger.Open(ctx, r, name); r.Has(name) {
			d.Documents = append(d.Documents, ledger.Document{Name: name, Size: size, Open: func() io.Reader {
				content, _ := in.ledger.Open(ctx, r, name)
				return content
			}})
		}
	}
	return in.ledger.Add(ctx, d, in.config.DuplicateWindow)
}
