package inbound

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
	"example.com/edibridge/soap"
)

// Anyone who knows a partner's AS2 name can cause a negative receipt.
const (
	refusalsPerSecond = 1
	refusalBurst      = 100
)

// maxMessageID is far above what any product writes, and keeps a record small.
const maxMessageID = 998

// ErrReusedID is the cause of a [Refusal] of other bytes under a known Message-ID.
var ErrReusedID = errors.New("the Message-ID is that of an earlier message with other content")

// Message is an AS2, ebMS or mail message of an authenticated partner, opened.
type Message struct {
	Partner *config.Partner
	Channel ledger.Channel
	// ID is the Message-ID. A message without one is never a repeat, though its
	// interchanges may be duplicates.
	ID     string
	Files  []File
	Thread ledger.Thread
	// EbMS is the header around the one file of an ebMS message.
	EbMS *soap.Message
	// Turn, if set, keeps the message from X.400 until those before it have come.
	Turn *ledger.Turn
	// Objection, if set, refuses the message unless it is a repeat.
	Objection error
	// Evidence, if set, is kept as the message that came.
	Evidence []byte
	// AlwaysAcknowledge makes a positive acknowledgement due, whatever the interchanges ask for.
	AlwaysAcknowledge bool

	// Receipt, if set, makes the positive receipt. It is kept, and a repeat of the
	// message gets it again, unless the repeat differs in Form: a digest of what
	// else the receipt depends on, such as the MIC and the options asked for.
	Receipt func() ([]byte, error)
	Form    string
	// Task is empty if the adapter gives the receipt as its answer. Otherwise it is
	// [ledger.TaskReceipt] or [ledger.TaskOutcome], and Request is for the sender.
	Task    ledger.TaskKind
	Request json.RawMessage
	// TellOutcome asks for a [ledger.TaskOutcome] beside a receipt that is given at once.
	TellOutcome bool
}

// File is one payload of a message.
type File struct {
	Name, MediaType string
	Content         []byte
	Attachments     []mapping.Attachment
}

// Taken is a message that is on disk.
type Taken struct {
	// Records is empty for a repeat.
	Records []*ledger.Record
	Receipt []byte
}

// Take stores a message's interchanges. Its id and its receipt go into the same
// synced write as the last of them. A [Refusal] does not use up the id.
func (in *Intake) Take(ctx context.Context, m Message) (Taken, error) {
	taken, err := in.take(ctx, m)
	if in.CountRejection(m.Channel, err); err == nil && len(taken.Records) == 0 {
		in.ledger.CountDuplicate(m.Channel)
	}
	if err == nil && m.Turn != nil {
		err = in.releaseInOrder(ctx, m.Partner)
	}
	return taken, err
}

func (in *Intake) take(ctx context.Context, m Message) (Taken, error) {
	if len(m.ID) > maxMessageID {
		return Taken{}, refusef("the Message-ID is longer than %d characters", maxMessageID)
	}
	identity := m.identity()
	if m.ID != "" {
		defer in.messages.take(identity)()
		first, err := in.ledger.FindMessage(ctx, identity, in.config.DuplicateWindow)
		if err != nil {
			return Taken{}, err
		}
		if first != nil {
			return in.repeat(ctx, m, identity, first)
		}
	}
	if m.Objection != nil {
		return Taken{}, &Refusal{Cause: m.Objection}
	}
	if m.Turn != nil {
		if err := in.checkRoomToWait(ctx, m.Partner, m.Turn); err != nil {
			return Taken{}, err
		}
	}
	b, err := in.Begin(ctx, m.Partner, m.Channel)
	if err != nil {
		return Taken{}, err
	}
	defer b.Close()
	for _, file := range m.Files {
		if err := b.addFile(file, m.EbMS); err != nil && file.Name != "" {
			return Taken{}, fmt.Errorf("%q: %w", file.Name, err)
		} else if err != nil {
			return Taken{}, err
		}
	}
	for _, it := range b.items {
		it.draft.Terms.AlwaysAcknowledge = it.draft.Terms.AlwaysAcknowledge || m.AlwaysAcknowledge
		if it.draft.Arrival.MessageID, it.draft.Terms.Thread = m.ID, m.Thread; !it.draft.Fits() {
			return Taken{}, pastLimitf("the message's header is too long to be stored")
		}
	}
	return b.storeMessage(ctx, m, identity)
}

func (b *Batch) addFile(file File, header *soap.Message) error {
	if header != nil {
		return b.addPayload(file, header)
	}
	return b.add(bytes.NewReader(file.Content), file.Attachments)
}

func (m *Message) identity() ledger.Message {
	digest := sha256.New()
	for _, file := range m.Files {
		fmt.Fprintf(digest, "%d:", len(file.Content))
		digest.Write(file.Content)
		for _, attachment := range file.Attachments {
			fmt.Fprintf(digest, "+%d:", len(attachment.Data))
			digest.Write(attachment.Data)
		}
	}
	if m.EbMS != nil {
		h := &m.EbMS.Header
		fmt.Fprintf(digest, "%q %q %q %q", h.From.IDs, h.To.IDs, h.Service, h.Action)
	}
	return ledger.Message{Channel: m.Channel, From: m.Partner.Name, ID: m.ID, Digest: hex.EncodeToString(digest.Sum(nil)), Form: m.Form}
}

func (b *Batch) storeMessage(ctx context.Context, m Message, identity ledger.Message) (taken Taken, err error) {
	var ids []ledger.ID
	complete := func(d *ledger.Draft, last ledger.ID) error {
		if m.ID != "" {
			d.Message = &identity
		}
		if d.Terms.Turn = m.Turn; m.Turn != nil {
			d.Tasks = []ledger.TaskKind{ledger.TaskTurn}
			d.Detail += " It leaves after those before it in its conversation."
		}
		if m.TellOutcome {
			d.Tasks = append(d.Tasks, ledger.TaskOutcome)
		}
		if m.Evidence != nil {
			d.Documents = append(d.Documents, ledger.Bytes(ledger.DocMessageIn, m.Evidence))
		}
		return m.addReceipt(d, taken.Receipt, append(ids, last))
	}
	if m.Receipt != nil {
		if taken.Receipt, err = m.Receipt(); err != nil {
			return Taken{}, err
		}
	}
	taken.Records, err = b.store(ctx, func(last *ledger.Draft, before []*ledger.Record) error {
		for _, r := range before {
			ids = append(ids, r.ID)
		}
		return complete(last, last.ID)
	})
	if err != nil {
		return Taken{}, err
	}
	if last := taken.Records[len(taken.Records)-1]; last.Duplicate {
		// Nothing was written for it, so the message needs a write of its own.
		d := m.errand("It came with interchanges that were known.")
		if err := complete(&d, last.ID); err != nil {
			return Taken{}, err
		}
		err = b.intake.addErrand(ctx, d)
	}
	return taken, err
}

func (m *Message) errand(detail string) ledger.Draft {
	return ledger.Draft{
		ID: ledger.NewID(), Detail: detail, Terms: ledger.Terms{Thread: m.Thread},
		Arrival: ledger.Arrival{Channel: m.Channel, Partner: m.Partner.Name, MessageID: m.ID},
	}
}

// addReceipt keeps the plan even where no task needs it, as a repeat may.
func (m *Message) addReceipt(d *ledger.Draft, receipt []byte, records []ledger.ID) error {
	if receipt != nil {
		d.Documents = append(d.Documents, ledger.Bytes(ledger.DocReceiptOut, receipt))
	}
	if m.Task != "" {
		d.Tasks = append(d.Tasks, m.Task)
	}
	plan, err := ledger.ReceiptPlan{Records: records, Request: m.Request}.Document()
	d.Documents = append(d.Documents, plan)
	return err
}

func (in *Intake) addErrand(ctx context.Context, d ledger.Draft) error {
	ctx, cancel := storing(ctx)
	defer cancel()
	if _, err := in.ledger.AddErrand(ctx, d); err != nil {
		return fmt.Errorf("store the answer to a message: %w", err)
	}
	return nil
}

func (in *Intake) repeat(ctx context.Context, m Message, identity ledger.Message, first *ledger.Record) (taken Taken, err error) {
	known := first.Message()
	switch {
	case known.Digest != identity.Digest:
		return Taken{}, &Refusal{Cause: ErrReusedID}
	case m.Receipt == nil:
	case known.Form == identity.Form && first.Has(ledger.DocReceiptOut):
		taken.Receipt, err = in.ledger.Read(ctx, first, ledger.DocReceiptOut)
	default:
		taken.Receipt, err = m.Receipt()
	}
	in.log.Info("message repeated, and not sent on again", "partner", m.Partner.Name, "channel", m.Channel, "message_id", m.ID)
	if err != nil || m.Task == "" || first.Owes(m.Task) && known.Form == identity.Form {
		return taken, err
	}
	plan, err := in.ledger.ReceiptPlan(ctx, first)
	if err != nil {
		return Taken{}, err
	}
	d := m.errand("It came again.")
	if err := m.addReceipt(&d, taken.Receipt, plan.Records); err != nil {
		return Taken{}, err
	}
	return taken, in.addErrand(ctx, d)
}

// Outcome returns the last record of a partner's message, or nil if that is not known.
func (in *Intake) Outcome(ctx context.Context, p *config.Partner, channel ledger.Channel, id string) (*ledger.Record, error) {
	first, err := in.ledger.FindMessage(ctx, ledger.Message{Channel: channel, From: p.Name, ID: id}, in.config.DuplicateWindow)
	if first == nil || !first.IsErrand() {
		return first, err
	}
	plan, err := in.ledger.ReceiptPlan(ctx, first)
	if err != nil {
		return nil, err
	}
	return in.ledger.Get(ctx, plan.Records[len(plan.Records)-1])
}

// SendAnswer has an answer to a message that is not taken, such as a negative
// receipt, sent on its own. Of m it uses the partner, channel, id, thread and
// request. After an error, such as [ErrBusy] for too many of them, the adapter
// should give it as its reply.
func (in *Intake) SendAnswer(ctx context.Context, m Message, receipt []byte) error {
	if len(m.ID) > maxMessageID || !in.refusals[m.Partner].Allow() {
		return ErrBusy
	}
	m.Task = ledger.TaskReceipt
	d := m.errand("It was not taken.")
	if err := m.addReceipt(&d, receipt, nil); err != nil {
		return err
	}
	return in.addErrand(ctx, d)
}
