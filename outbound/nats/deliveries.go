package nats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/transport/bus"
	"example.com/edibridge/x400/pedi"
)

const (
	objectHeader     = "Edi-Object"
	attachmentHeader = "Edi-Attachment"

	// maxInline leaves room in a message for the headers.
	maxInline = bus.MaxMessage - 64<<10
	// maxValue is past what any standard allows in an envelope.
	maxValue = 1000
)

// delivery is a message in the stream, and the objects that it names.
type delivery struct {
	sequence uint64
	objects  []string
}

func deliveryAt(sequence uint64, header nats.Header) delivery {
	return delivery{sequence, slices.Concat(header[objectHeader], header[attachmentHeader])}
}

type deliveries struct {
	Publisher
	held map[ledger.ID]delivery
	last uint64
}

// resume reads the stream, and mends what differs from the ledger.
func (d *deliveries) resume(ctx context.Context) error {
	if err := d.readStream(ctx); err != nil {
		return fmt.Errorf("read the deliveries: %w", err)
	}
	var owed []ledger.ID
	var err error
	if d.Delivers {
		if owed, err = d.Ledger.Owing(ctx, ledger.TaskHandOver, d.Partner); err != nil {
			return err
		}
	}
	for _, id := range slices.Sorted(maps.Keys(d.held)) {
		if _, waits := slices.BinarySearch(owed, id); !waits {
			err = cmp.Or(err, d.remove(ctx, id))
		}
	}
	if err == nil && len(d.held) == 0 {
		err = d.Account.RemoveFiles(ctx)
	}
	if err != nil {
		return err
	}
	for _, id := range owed {
		if _, held := d.held[id]; held {
			continue
		}
		r, err := d.Ledger.Get(ctx, id)
		if errors.Is(err, ledger.ErrDamaged) || errors.Is(err, ledger.ErrNotFound) {
			d.Log.Error("a record cannot be delivered", "id", id, "error", err)
		} else if err != nil {
			return err
		} else if err := d.update(ctx, r); err != nil {
			return err
		}
	}
	return nil
}

func (d *deliveries) readStream(ctx context.Context) error {
	info, err := d.Account.Deliveries.Info(ctx)
	if err != nil {
		return err
	}
	d.last = info.State.LastSeq
	for at := uint64(0); at < d.last; {
		msg, err := d.Account.Deliveries.GetMsg(ctx, at+1, jetstream.WithGetMsgSubject(bus.DeliveryPrefix+"*"))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return nil
		} else if err != nil {
			return err
		}
		at = msg.Sequence
		id := ledger.ID(msg.Header.Get(idHeader))
		// One under an earlier spelling of the partner's name would be missed by its service.
		if _, held := d.held[id]; !held && msg.Subject == bus.DeliveryPrefix+d.Partner {
			d.held[id] = deliveryAt(at, msg.Header)
		} else if err := d.Account.Deliveries.DeleteMsg(ctx, at); err != nil {
			return err
		}
	}
	return nil
}

// update adds or removes a record's delivery, as its state calls for.
func (d *deliveries) update(ctx context.Context, r *ledger.Record) error {
	_, held := d.held[r.ID]
	switch waits := d.Delivers && r.Owes(ledger.TaskHandOver); {
	case waits == held:
		return nil
	case held:
		return d.remove(ctx, r.ID)
	}
	err := d.add(ctx, r)
	if errors.Is(err, ledger.ErrDamaged) {
		return d.giveUp(ctx, r.ID, err)
	} else if err != nil {
		return fmt.Errorf("deliver %s: %w", r.ID, err)
	}
	return nil
}

func (d *deliveries) add(ctx context.Context, r *ledger.Record) (err error) {
	msg := &nats.Msg{Subject: bus.DeliveryPrefix + d.Partner, Header: headerOf(r)}
	if r.Size <= maxInline {
		msg.Data, err = d.Ledger.Read(ctx, r, ledger.DocPayload)
	} else {
		msg.Header.Set(objectHeader, string(r.ID))
		err = d.put(ctx, r, ledger.DocPayload, string(r.ID))
	}
	if err != nil {
		return err
	}
	for number := 1; number <= len(r.Attachments); number++ {
		name := fmt.Sprint(r.ID, "-", number)
		msg.Header.Add(attachmentHeader, name)
		if err := d.put(ctx, r, ledger.DocAttachment(number), name); err != nil {
			return err
		}
	}
	stored, err := d.Account.JetStream.PublishMsg(ctx, msg, jetstream.WithExpectLastSequence(d.last))
	if err != nil {
		return err
	}
	d.last, d.held[r.ID] = stored.Sequence, deliveryAt(stored.Sequence, msg.Header)
	return nil
}

func (d *deliveries) put(ctx context.Context, r *ledger.Record, document ledger.DocumentName, name string) error {
	content, size := d.Ledger.Open(ctx, r, document)
	return d.Account.PutFile(ctx, name, content, size)
}

func headerOf(r *ledger.Record) nats.Header {
	return nats.Header{
		idHeader:                {string(r.ID)},
		"Content-Type":          {ledger.FormatOf(r.Syntax).MediaType},
		"Edi-Sender":            {escape(r.Sender.String())},
		"Edi-Recipient":         {escape(r.Recipient.String())},
		"Edi-Control-Reference": {escape(r.ControlReference)},
		"Edi-Size":              {strconv.FormatInt(r.Size, 10)},
		"Edi-Sha256":            {r.SHA256},
	}
}

// escape keeps a sender's text within one header's value.
func escape(text string) string {
	return url.PathEscape(strings.ToValidUTF8(text[:min(len(text), maxValue)], ""))
}

// remove takes the objects first, as nothing else names them.
func (d *deliveries) remove(ctx context.Context, id ledger.ID) error {
	var err error
	for _, name := range d.held[id].objects {
		err = cmp.Or(err, d.Account.RemoveFile(ctx, name))
	}
	if err == nil {
		err = d.Account.Deliveries.DeleteMsg(ctx, d.held[id].sequence)
	}
	if err != nil {
		return fmt.Errorf("remove the delivery of %s: %w", id, err)
	}
	delete(d.held, id)
	return nil
}

// giveUp tells the originator, who alone can mend it by sending it again.
func (d *deliveries) giveUp(ctx context.Context, id ledger.ID, cause error) error {
	return d.Ledger.Update(ctx, id, func(r *ledger.Record, c *ledger.Change) error {
		return notice.Rejected(ctx, d.Ledger, r, c, ledger.TaskHandOver, notice.Verdict{
			Reason: pedi.Reason{Code: pedi.NNUAMSCannotDeliverToUser},
			Kind:   ledger.EventFault, Detail: fmt.Sprintf("It was not sent, because %v.", cause),
		})
	})
}
