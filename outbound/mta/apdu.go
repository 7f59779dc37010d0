package mta

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"reflect"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/internal/protect"
	"example.com/edibridge/outbound"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/secure"
)

var errNoKey = errors.New("it is to be signed, and x400.keys is now empty")

// maker makes the APDU of a parcel for one MTA.
type maker struct {
	config   *config.Config
	mta      *config.MTA
	parcel   *outbound.Parcel
	evidence []ledger.Document
}

// apdu returns nil if there is nothing to send. Every call gives the same APDU.
func (m *maker) apdu(ctx context.Context) (mts.APDU, error) {
	p := m.parcel
	var message *mts.Message
	var err error
	switch {
	case p.Task == ledger.TaskReport && m.mta.IsMailbox():
		return nil, nil // it was owed before the link became a mailbox, and only an MTA can report
	case p.Task == ledger.TaskReport:
		return m.stored(ctx, ledger.DocReport)
	case p.Task == ledger.TaskForward, p.Terms.Probe:
		return m.stored(ctx, ledger.DocAPDU)
	case p.Task == ledger.TaskNotification:
		message, err = m.notification(ctx)
	case p.Task == ledger.TaskIPN:
		message, err = notice.IPN(ctx, p.Ledger, p.Record)
	default:
		message, err = m.message(ctx)
	}
	if message == nil || err != nil {
		return nil, err
	}
	return message, nil
}

func (m *maker) stored(ctx context.Context, name ledger.DocumentName) (mts.APDU, error) {
	encoded, _ := m.parcel.Ledger.Open(ctx, m.parcel.Record, name)
	apdu, err := mts.Decode(encoded)
	if errors.Is(err, mts.ErrMalformed) {
		return nil, fmt.Errorf("%w: %w", ledger.ErrDamaged, err)
	}
	switch apdu := apdu.(type) {
	case *mts.Message:
		m.fit(&apdu.Envelope)
	case *mts.Probe:
		m.fit(&apdu.Envelope)
	}
	return apdu, err
}

// fit adapts an envelope to the link.
func (m *maker) fit(e *mts.Envelope) {
	switch {
	case m.mta.IsMailbox():
		e.ContentID = m.parcel.ID.ContentID()
	case m.mta.Access == config.AccessP11984:
		e.LatestDelivery = time.Time{} // 1984 has none, and the heading's expiry time still holds
	}
}

func (m *maker) message(ctx context.Context) (*mts.Message, error) {
	p, own := m.parcel, m.config.X400
	message, err := p.Ledger.Message(ctx, p.Record, own.MTAName, mts.DomainOf(own.Address))
	if err != nil {
		return nil, err
	}
	if m.fit(&message.Envelope); !p.Terms.Sign {
		return message, nil
	}
	return message, m.sign(ctx, &message.Envelope)
}

func (m *maker) sign(ctx context.Context, e *mts.Envelope) error {
	p, key := m.parcel, protect.X400Key(m.config)
	if key == nil {
		return errNoKey
	}
	content, err := p.Ledger.SignedContent(ctx, p.Record)
	if err != nil {
		return err
	}
	proof, err := secure.Sign(e, content, key)
	if err != nil {
		return err
	}
	kept, err := ledger.ReadJSON[ledger.Signed](ctx, p.Ledger, p.Record, ledger.DocProof)
	if err != nil || reflect.DeepEqual(kept.Proof, proof) {
		return err
	}
	// The notification that it checks may come before the transfer is confirmed.
	document, err := ledger.JSON(ledger.DocProof, ledger.Signed{Proof: proof})
	if err != nil {
		return err
	}
	return p.Keep(ctx, document)
}

// notification adds to the stored one the proof that was asked for.
func (m *maker) notification(ctx context.Context) (*mts.Message, error) {
	p := m.parcel
	stored, err := p.Ledger.Read(ctx, p.Record, ledger.DocNotification)
	if err != nil {
		return nil, err
	}
	n, envelope, err := notice.Open(stored)
	if err != nil {
		return nil, err
	}
	receipt, err := ledger.ReadJSON[secure.Receipt](ctx, p.Ledger, p.Record, ledger.DocProofOwed)
	if err != nil {
		return nil, err
	}
	key := protect.X400Key(m.config)
	if receipt.Sign && key == nil {
		return nil, errNoKey
	}
	content, proof, err := receipt.Complete(envelope, n, key)
	if err == nil && proof.Signed() {
		var document ledger.Document
		document, err = ledger.JSON(ledger.DocNotificationProof, ledger.Signed{Proof: proof, Content: content})
		m.evidence = []ledger.Document{document}
	}
	return &mts.Message{Envelope: *envelope, Content: bytes.NewReader(content), ContentSize: int64(len(content))}, err
}
