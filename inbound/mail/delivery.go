package mail

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/emersion/go-smtp"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/mailparts"
	"example.com/edibridge/transport/smime"
)

const (
	// unpackingTimeout is how long a mail waits for its turn to be unpacked.
	unpackingTimeout = 30 * time.Second
	// smallGrowth is how much a mail may grow by unpacking, and still give up its turn at once.
	smallGrowth = 256 << 10
)

// delivery is one mail that has arrived whole.
type delivery struct {
	*session
	log     *slog.Logger
	raw     []byte
	message *smime.Entity
	header  smime.Header

	// partner is nil for a stranger.
	partner *config.Partner
	opened  *smime.Opened
	origin  mailparts.Origin
}

func (s *session) receive(raw []byte) *smtp.SMTPError {
	d := &delivery{session: s, raw: raw, log: s.log.With("host", s.conn.host, "sender", shorten(s.sender))}
	var err error
	if d.message, err = mailparts.Read(raw); err != nil {
		return replyFor(&inbound.Refusal{Cause: err}, d.log)
	}
	d.header = d.message.Header()
	d.log = d.log.With("message_id", shorten(d.header.Get("Message-ID")))

	release, err := s.awaitUnpacking()
	if err != nil {
		return replyFor(err, d.log)
	}
	defer release()
	fault := d.open()
	if d.partner != nil {
		d.log = d.log.With("partner", d.partner.Name)
		s.conn.renew()
	}
	if d.origin = d.findOrigin(); d.origin == mailparts.Report {
		return d.takeReport(fault == nil)
	}
	var files []inbound.File
	var notFound error
	// A stranger's mail is searched only if it may be dropped, which is never done in silence.
	if d.opened.Content != nil && (fault == nil || !d.mayAnswer()) {
		files, notFound = d.findFiles()
	}
	if !d.hasGrown(files) {
		release()
	}
	if !d.mayAnswer() && errors.As(notFound, new(*mailparts.NotFoundError)) {
		d.log.Info("an automatic mail without an interchange is dropped", "origin", d.origin, "subject", mailparts.Subject(d.header))
		return done.say("Dropped: it is an automatic mail, and holds no interchange")
	}
	if fault == nil {
		fault = notFound
	}
	if fault != nil {
		return d.refuse(&inbound.Refusal{Cause: fault})
	}
	return d.store(files)
}

func (s *session) awaitUnpacking() (release func(), err error) {
	ctx, cancel := context.WithTimeout(s.ctx, unpackingTimeout)
	defer cancel()
	if s.unpacking.Acquire(ctx, 1) != nil {
		return nil, fmt.Errorf("%w: it is unpacking as much as limits.message_memory allows", inbound.ErrBusy)
	}
	return sync.OnceFunc(func() { s.unpacking.Release(1) }), nil
}

func (d *delivery) hasGrown(files []inbound.File) bool {
	size := 0
	for _, file := range files {
		size += len(file.Content)
		for _, attachment := range file.Attachments {
			size += len(attachment.Data)
		}
	}
	if d.opened.Content != nil {
		size = max(size, len(d.opened.Content.Body()))
	}
	return size > len(d.raw)+smallGrowth
}

// content is what lay under the mail's S/MIME, or the mail if that is out of reach.
func (d *delivery) content() *smime.Entity {
	if d.opened.Content == nil {
		return d.message
	}
	return d.opened.Content
}

func (d *delivery) findOrigin() mailparts.Origin {
	origin := mailparts.OriginOf(d.header)
	if inner := mailparts.OriginOf(d.content().Header()); inner == mailparts.Report || origin.MayAnswer() && !inner.MayAnswer() {
		origin = inner
	}
	if d.sender == "" || !origin.MayAnswer() {
		// Many bounces are plain text, with our mail pasted in.
		if _, returned := mailparts.Returned(d.content().Body(), d.config.Mail.Address); returned {
			return mailparts.Report
		}
	}
	return origin
}

// mayAnswer follows RFC 3834 §2.
func (d *delivery) mayAnswer() bool { return d.sender != "" && d.origin.MayAnswer() }

func (d *delivery) findFiles() ([]inbound.File, error) {
	entity := d.raw
	if len(d.opened.Layers) > 0 {
		entity = d.opened.Content.Bytes()
	}
	parts, err := mailparts.Find(entity, mailparts.Limits{Size: int64(d.config.Limits.MessageSize), Depth: d.config.Limits.MIMEDepth})
	var files []inbound.File
	for i, part := range parts {
		// Without the attachments, a copy of a papiNet document would not count as a duplicate.
		if i == 0 || len(parts[0].Attachments) == 0 || !bytes.Equal(part.Data, parts[0].Data) {
			files = append(files, inbound.File{Name: part.Name, Content: part.Data, Attachments: part.Attachments})
		}
	}
	return files, err
}

// envelope returns the mail as the intake knows it, without its content.
func (d *delivery) envelope() inbound.Message {
	m := inbound.Message{
		Partner: d.partner, Channel: ledger.ViaMail, ID: printable(d.header.Get("Message-ID")),
		Thread: ledger.Thread{ReplyTo: mailparts.NoReply, Subject: mailparts.Subject(d.header), References: mailparts.References(d.header)},
	}
	if d.mayAnswer() {
		m.Thread.ReplyTo = d.replyAddress("Reply-To", "From")
	}
	return m
}

func (d *delivery) store(files []inbound.File) *smtp.SMTPError {
	var leftOut string
	taken, err := d.take(files, "")
	// A refusal has stored nothing. If the mail passes without its attachments, they were the cause.
	if refusal, isRefusal := errors.AsType[*inbound.Refusal](err); isRefusal && len(files[0].Attachments) > 0 {
		cause := printable(refusal.Error())
		if errors.Is(refusal, inbound.ErrReusedID) {
			cause = "the mail was stored without them when it first came"
		}
		leftOut = fmt.Sprintf("Its attachments are left out, and only the interchanges go on: %.300s", cause)
		files[0].Attachments = nil
		taken, err = d.take(files, leftOut)
	}
	if err != nil {
		return d.refuse(err)
	}
	if len(taken.Records) > 0 && taken.Records[0].Duplicate && len(files[0].Attachments) > 0 {
		leftOut = "Its attachments are left out, as the interchange that they go with is a duplicate"
	}
	if leftOut != "" && len(taken.Records) > 0 {
		d.log.Warn("a mail's attachments are left out", "id", taken.Records[0].ID, "detail", leftOut)
	}
	return stored(taken.Records, leftOut)
}

func (d *delivery) take(files []inbound.File, leftOut string) (inbound.Taken, error) {
	m := d.envelope()
	m.Files = files
	if slices.Contains(d.opened.Layers, smime.LayerSigned) {
		m.Evidence = d.raw
	}
	if err := d.planReceipt(&m, leftOut); err != nil {
		return inbound.Taken{}, err
	}
	return d.intake.Take(d.ctx, m)
}

func (d *delivery) refuse(err error) *smtp.SMTPError {
	if _, isRefusal := refusalOf(err); !isRefusal {
		return replyFor(err, d.log)
	}
	if d.origin == mailparts.Reply {
		// To refuse it would make a bounce.
		d.log.Warn("an automatic reply is dropped, though it may hold an interchange", "error", err)
		return done.say("Dropped, as it is an automatic reply, and nothing was stored: " + err.Error())
	}
	d.sendRefusal(err)
	return replyFor(err, d.log)
}
