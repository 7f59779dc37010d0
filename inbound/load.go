package inbound

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/pedi"
)

// load is one payload of a message from X.400. An EDIM has one, and an IPM may have many.
type load struct {
	open   func() io.Reader
	size   int64
	digest string
	// item is nil if the payload cannot be carried. Then fault says why.
	item        *scan.Item
	fault       error
	mediaType   string
	attachments []mapping.Attachment
	// routes has the way to each name of the sender that has one.
	routes map[interchange.Party]way
}

// unload scans the message's payloads, once for all its recipients.
func (t *transfer) unload(ctx context.Context) (err error) {
	if t.loads != nil {
		return nil
	}
	var loads []*load
	if t.edim == nil {
		loads, err = t.loadsOfLetter()
	} else {
		loads, err = t.loadOfEDIM()
	}
	if err != nil {
		return err
	}
	for _, l := range loads {
		if err := t.findSender(ctx, l); err != nil {
			return err
		}
	}
	t.loads = loads
	return nil
}

func (t *transfer) loadOfEDIM() ([]*load, error) {
	l := &load{open: t.payload.reader, size: t.payload.size, digest: t.payloadDigest, attachments: mapping.Attachments(t.edim)}
	items, mediaType, err := scan.Body(l.open, l.size, &cmp.Or(t.edim.Innermost(), t.edim).Heading, t.limits())
	switch {
	case err != nil && !scan.IsVerdict(err):
		return nil, err
	case err != nil:
		l.fault = err
	case len(items) > 1: // X.435 §8.3.1
		l.fault = fmt.Errorf("it holds %d interchanges, and %w", len(items), errOneInterchange)
	default:
		l.item, l.mediaType = items[0], mediaType
		// These warn of what is dropped or converted, and the partner gets the body part whole.
		l.item.Warnings = slices.DeleteFunc(l.item.Warnings, func(w interchange.Warning) bool {
			return w.Kind == interchange.WarnByteOrderMark || w.Kind == interchange.WarnTextBefore || w.Kind == interchange.WarnTextAfter || w.Kind == interchange.WarnUTF16
		})
	}
	return []*load{l}, nil
}

// carriesEbMSHeader reports whether the heading has an ebMS header that is used for
// a payload. The payload's label does not tell, as its sender may have given none.
func (t *transfer) carriesEbMSHeader(l *load) bool {
	carried, _ := mapping.EbMSOf(t.original()) // the scan has noted one that cannot be read
	return carried != nil && l.item != nil && l.item.Header != nil
}

var errOneInterchange = errors.New("an EDIM may hold one")

// findSender looks up the sender's names, and picks those that the record goes by.
func (t *transfer) findSender(ctx context.Context, l *load) error {
	l.routes = map[interchange.Party]way{}
	for _, name := range t.senderNames(l) {
		if w, err := t.wayTo(ctx, name); err == nil {
			l.routes[name] = w
		} else if !errors.As(err, new(*Refusal)) {
			return err
		}
	}
	if l.item != nil {
		l.item.Choose(
			func(p interchange.Party) int {
				return 2*rankIf(t.unauthorised(l, p) == "") + rankIf(l.routes[p].isOwn())
			},
			func(p interchange.Party) int { return rankIf(t.config.OwnerOf(partyOf(p)) != nil) },
		)
	}
	return nil
}

// maxNames bounds the lookups that one message can cause.
const maxNames = 20

// senderNames returns each name of the sender that the partner would be shown.
func (t *transfer) senderNames(l *load) []interchange.Party {
	if l.item == nil {
		return []interchange.Party{t.sender(l)}
	}
	names := l.item.Senders
	if l.item.Header != nil {
		names = slices.Concat(names, scan.Parties(l.item.Header.Header.From.IDs))
	}
	return names[:min(len(names), 2*maxNames+1)]
}

// sender goes by the payload, which is what the partner reads. The heading
// stands in only where the payload is no interchange.
func (t *transfer) sender(l *load) interchange.Party {
	if l.item != nil {
		return l.item.Sender
	}
	return interchange.Party{ID: t.heading.InterchangeSender.ID, Qualifier: t.heading.InterchangeSender.Qualifier}
}

// isOwn reports whether the way is one for its id alone.
func (w way) isOwn() bool { return w.Route != nil && !w.Default }

func (t *transfer) summarize(l *load, asked pedi.Recipient) ledger.Summary {
	if l.item == nil {
		return ledger.Summary{
			Sender:           ledger.Party(partyOf(t.sender(l))),
			Recipient:        ledger.Party{ID: asked.InterchangeRecipient.ID, Qualifier: asked.InterchangeRecipient.Qualifier},
			ControlReference: asked.ControlReference, MessageTypes: append([]string{}, t.heading.MessageTypes...), Warnings: []string{},
		}
	}
	var more []string
	if len(t.heading.Recipients) > 0 && asked.Name.IsZero() {
		more = append(more, "the heading names none of its recipients as the envelope does, so no notification is sent")
	}
	if asked.Action != "" && asked.Action != pedi.ForAction {
		more = append(more, clip(fmt.Sprintf("the message is not for action, but has the request %s", asked.Action)))
	}
	if t.heading.IncompleteCopy {
		more = append(more, "the message is marked as an incomplete copy: a forwarder has removed a part of it")
	}
	return l.item.Summary(more...)
}
