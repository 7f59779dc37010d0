package inbound

import (
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/internal/unpack"
	"example.com/edibridge/mapping"
)

// storeTimeout bounds the storing of one batch, however large.
const storeTimeout = time.Hour

// Batch is the files of one request. They are all checked before any is stored.
type Batch struct {
	// ctx is that of the request, which a batch does not outlive.
	ctx     context.Context
	intake  *Intake
	partner *config.Partner
	channel ledger.Channel
	options Options
	spool   spool
	items   []*item
	closed  bool
	// hasOptions is true on a channel that takes them.
	hasOptions bool
	// releases give back the memory of the attachments.
	releases []func()
}

// item is an interchange that has passed the checks that need no ledger.
type item struct {
	*scan.Item
	file        io.ReaderAt
	mediaType   string
	attachments []mapping.Attachment
	draft       ledger.Draft
	// isDuplicate is what the ledger said before anything of the batch was stored.
	isDuplicate bool
}

// Add reads one file to its end, unpacks it if it is gzipped, and checks each
// interchange in it. After an error the batch can only be closed, unless the
// error is [interchange.ErrNoHeader]: then nothing was added.
func (b *Batch) Add(file io.Reader) error {
	if len(b.items) > 0 {
		return b.add(file, nil)
	}
	return b.add(file, b.options.Attachments)
}

// add gives the attachments to the file's first interchange.
func (b *Batch) add(file io.Reader, attachments []mapping.Attachment) error {
	start := b.spool.size
	items, err := b.scan(file)
	if err != nil {
		return err
	}
	spooled := io.NewSectionReader(&b.spool, start, b.spool.size-start)
	for _, found := range items {
		if err := b.addItem(&item{Item: found, file: spooled, attachments: attachments}); err != nil {
			return err
		}
		attachments = nil
	}
	return nil
}

func (b *Batch) addItem(it *item) (err error) {
	if it.draft, err = b.draft(it); err == nil {
		b.items = append(b.items, it)
	}
	return err
}

func (in *Intake) limits() scan.Limits {
	l := in.config.Limits
	return scan.Limits{
		Limits:   interchange.Limits{Interchanges: l.InterchangesPerFile, Size: int64(l.InterchangeSize), SegmentLength: int(l.SegmentLength)},
		XMLDepth: l.XMLDepth,
	}
}

func verdictOf(err error) error { return &Refusal{PastLimit: scan.IsPastLimit(err), Cause: err} }

func (b *Batch) scan(file io.Reader) ([]*scan.Item, error) {
	limits := b.intake.config.Limits
	source := &spoolingReader{from: unpack.Reader(adapterReader{file}), to: &b.spool, limit: limits.FileSize, key: "limits.file_size"}
	items, err := scan.File(source, b.intake.limits())
	switch {
	case source.err != nil:
		return nil, source.err
	case err != nil:
		return nil, verdictOf(err)
	case len(b.items)+len(items) > limits.InterchangesPerFile:
		return nil, pastLimitf("the request holds more than %d interchanges, the limit (limits.interchanges_per_file)", limits.InterchangesPerFile)
	}
	return items, nil
}

// EndsShort reports whether the last interchange lacks its last terminator.
func (b *Batch) EndsShort() bool {
	return len(b.items) > 0 && slices.ContainsFunc(b.items[len(b.items)-1].Warnings, func(w interchange.Warning) bool {
		return w.Kind == interchange.WarnUnterminated
	})
}

// Store puts every interchange on disk, in order, and returns their records.
// After an error other than a [Refusal] some may be stored; when the caller
// sends the batch again, those count as duplicates.
func (b *Batch) Store(ctx context.Context) ([]*ledger.Record, error) {
	return b.store(ctx, func(*ledger.Draft, []*ledger.Record) error { return nil })
}

// store lets finish add to the draft of the last interchange, given the records before it.
func (b *Batch) store(ctx context.Context, finish func(last *ledger.Draft, before []*ledger.Record) error) ([]*ledger.Record, error) {
	if len(b.items) == 0 {
		return nil, refusef("the request holds no file")
	}
	ctx, cancel := storing(ctx)
	defer cancel()
	if turn := b.intake.oneAtATime[b.partner]; turn != nil {
		turn.Lock()
		defer turn.Unlock()
	}
	if err := b.checkReferences(ctx); err != nil {
		return nil, err
	}
	if err := b.checkQueues(); err != nil {
		return nil, err
	}
	var records []*ledger.Record
	for i, it := range b.items {
		if i == len(b.items)-1 {
			if err := finish(&it.draft, records); err != nil {
				return nil, err
			}
		}
		record, err := b.storeOne(ctx, it)
		if err != nil {
			return nil, fmt.Errorf("store %s: %w", describe(it.Envelope), err)
		}
		if record = record.Brief(); record.Duplicate && b.hasOptions {
			warnOfUnusedOptions(record, &it.draft.Arrival)
		}
		records = append(records, record)
	}
	return records, nil
}

// storing returns the context for writes that must not stop halfway because a
// caller hangs up.
func storing(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithoutCancel(ctx), storeTimeout)
}

func (b *Batch) storeOne(ctx context.Context, it *item) (*ledger.Record, error) {
	// Its verdicts come first: once it is stored, a second post is only a duplicate.
	if b.partner.OwnAcknowledgements && !it.isDuplicate && it.Syntax != mapping.PapiNet {
		if err := b.applyVerdicts(ctx, it); err != nil {
			return nil, err
		}
	}
	record, err := b.intake.ledger.Add(ctx, it.draft, b.intake.config.DuplicateWindow)
	if err == nil {
		b.intake.logArrival("interchange accepted", record)
	}
	return record, err
}

func (in *Intake) logArrival(what string, r *ledger.Record) {
	in.log.Info(what, "id", r.ID, "duplicate", r.Duplicate, "partner", r.Partner, "channel", r.Channel,
		"sender", r.Sender.String(), "recipient", r.Recipient.String(), "control_reference", r.ControlReference, "size", r.Size)
}

// Close frees the batch's files and its place among the uploads.
func (b *Batch) Close() {
	if !b.closed {
		b.closed = true
		b.spool.discard()
		for _, release := range b.releases {
			release()
		}
		b.intake.uploads.Release(1)
	}
}
