// Package emsd takes the interchanges that devices submit by EMSD.
package emsd

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/transport/emsd"
)

// Backend stands behind an [emsd.Server].
type Backend struct {
	// Current returns the intake of the configuration in force.
	Current func() *inbound.Intake
	Ledger  *ledger.Ledger
	// Awaited is told that the sender of a submission waits for a record's acknowledgement.
	Awaited func(ledger.ID, emsd.Submitted)
	Log     *slog.Logger
}

// Authenticate finds the partner with a device's address and password.
func (b *Backend) Authenticate(c emsd.Credentials) (emsd.Device, bool) {
	p := b.Current().Config().FindEMSDPartner(c.Address.Digits, c.Password)
	if p == nil {
		return emsd.Device{}, false
	}
	return emsd.Device{Name: p.Name, Login: p.EMSD.Fingerprint()}, true
}

// MaxLength is the protocol's limit, unless the configuration has a lower one.
func (b *Backend) MaxLength() int {
	limits := b.Current().Config().Limits
	return int(min(emsd.MaxContent, limits.FileSize, limits.MessageSize))
}

// Submit returns once each interchange of the message is on disk. EMSD's errors
// carry no text, so the reason for one goes to the log.
func (b *Backend) Submit(ctx context.Context, s emsd.Submitted) error {
	err := b.submit(ctx, s)
	if err == nil {
		return nil
	}
	told := explain(err)
	b.Log.Warn("EMSD message not taken", "partner", s.Device.Name, "from", s.From, "answer", told.Error(), "error", err)
	return told
}

var errLoginChanged = errors.New("the device's credentials have changed since the message began")

func (b *Backend) submit(ctx context.Context, s emsd.Submitted) error {
	intake := b.Current()
	c := intake.Config()
	partner := c.FindPartner(s.Device.Name)
	if partner == nil || partner.EMSD == nil || partner.EMSD.Fingerprint() != s.Device.Login {
		return errLoginChanged
	}
	ipm, err := s.Open()
	if s.Type != emsd.Interpersonal && int(s.Type) != c.EMSD.ContentType {
		err = fmt.Errorf("its content type is %d, and neither 32 nor emsd.content_type, which is %d", s.Type, c.EMSD.ContentType)
	}
	if err != nil {
		err = &inbound.Refusal{Cause: err}
		intake.CountRejection(ledger.ViaEMSD, err)
		return err
	}
	taken, err := intake.Take(ctx, inbound.Message{
		Partner: partner, Channel: ledger.ViaEMSD, ID: s.ID.String(), Files: []inbound.File{{Content: ipm.Body}}, AlwaysAcknowledge: ipm.WantsReceipt,
	})
	if err != nil || !ipm.WantsReceipt {
		return err
	}
	for _, record := range taken.Records {
		if b.Awaited(record.ID, s); record.Duplicate {
			if err := b.acknowledgeAgain(ctx, record.ID, s); err != nil {
				return fmt.Errorf("queue the acknowledgement of a duplicate: %w", err)
			}
		}
	}
	return nil
}

// acknowledgeAgain serves a device that asks about a duplicate, as it has no way to
// fetch an acknowledgement. The errand waits until the record is final.
func (b *Backend) acknowledgeAgain(ctx context.Context, id ledger.ID, s emsd.Submitted) error {
	r, err := b.Ledger.Get(ctx, id)
	if err != nil {
		return err
	}
	willBeDue := !r.State.Final() && (r.AckRequested || r.Terms.AlwaysAcknowledge)
	if !r.Terms.Acknowledge || r.Channel == ledger.ViaEMSD && willBeDue {
		return nil
	}
	plan, err := ledger.ReceiptPlan{Records: []ledger.ID{id}}.Document()
	if err != nil {
		return err
	}
	_, err = b.Ledger.AddErrand(ctx, ledger.Draft{
		ID: ledger.NewID(), Detail: "It asked for the acknowledgement of an interchange that was known.",
		Arrival:   ledger.Arrival{Channel: ledger.ViaEMSD, Partner: s.Device.Name, MessageID: s.ID.String()},
		Documents: []ledger.Document{plan}, Tasks: []ledger.TaskKind{ledger.TaskOutcome},
	})
	return err
}

func explain(err error) emsd.Error {
	refusal, isRefusal := errors.AsType[*inbound.Refusal](err)
	switch {
	case errors.Is(err, errLoginChanged):
		return emsd.Error{Code: emsd.SecurityError, Problem: emsd.WrongCredentials}
	case errors.Is(err, inbound.ErrForeignSender):
		return emsd.Error{Code: emsd.SecurityError, Problem: emsd.ForeignSender}
	case !isRefusal, errors.Is(err, inbound.ErrReusedID): // the clock was set back, and the next try gets another id
		return emsd.Error{Code: emsd.ResourceError}
	case refusal.PastLimit:
		return emsd.Error{Code: emsd.SubmissionControlViolated}
	default:
		return emsd.Error{Code: emsd.ProtocolViolation}
	}
}
