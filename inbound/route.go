package inbound

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/directory"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// envelopeRoom is allowed for the envelope and the framing around a content's parts.
const envelopeRoom = 4 << 10

// UseDirectory has the intake ask a directory for the ids that no route names.
// Call it before anything is taken in.
func (in *Intake) UseDirectory(d *directory.Directory) { in.directory = d }

// way is a route, and the directory's entry if it came from there.
type way struct {
	*config.Route
	entry *directory.Entry
}

// wayTo tries the routes that name the id, the directory, and the default route.
// Its error is a [Refusal] if nothing leads there.
func (in *Intake) wayTo(ctx context.Context, p interchange.Party) (way, error) {
	if route := in.config.ExplicitRouteTo(partyOf(p)); route != nil {
		return way{Route: route}, nil
	}
	if in.directory != nil {
		switch entry, err := in.directory.LookupAt(ctx, p.ID, p.Qualifier, p.Routing); {
		case err == nil:
			route := in.config.Directory.Route(entry.Addresses[0])
			route.AlsoFrom = entry.Addresses[1:]
			return way{route, entry}, nil
		case errors.Is(err, directory.ErrNotFound):
		case directory.Permanent(err):
			return way{}, refusef("%w: %w", ErrNoRoute, err)
		default:
			// The default route might lead to the wrong recipient.
			in.log.Error("the directory cannot be asked", "error", err)
			return way{}, fmt.Errorf("%w: its directory does not answer", ErrBusy)
		}
	}
	if route := in.config.RouteTo(partyOf(p)); route != nil {
		return way{Route: route}, nil
	}
	return way{}, &Refusal{Cause: ErrNoRoute}
}

// originatorFor returns who sends by an MTA: a mailbox lets only its own user.
func originatorFor(mta *config.MTA, otherwise address.Name) address.Name {
	if mta.IsMailbox() {
		return mta.User
	}
	return otherwise
}

var securities = map[config.Evidence]pedi.Security{config.EvidenceProof: pedi.Proof, config.EvidenceNonRepudiation: pedi.NonRepudiation}

// shape gives a heading and the terms what the route asks for.
func (w way) shape(h *pedi.Heading, t *ledger.Terms) {
	first := &h.Recipients[0]
	first.NotificationSecurity, first.ReceptionSecurity = securities[w.Security.Notification], securities[w.Security.Reception]
	for _, name := range w.CopyTo {
		// Only the first is to act, so only its notification can settle the interchange.
		h.Recipients = append(h.Recipients, pedi.Recipient{Name: name, Action: pedi.ForCopy})
	}
	if h.EDINReceiver.Name = w.EDINReceiver; w.ExpireAfter > 0 {
		h.ExpiryTime = time.Now().UTC().Add(w.ExpireAfter).Truncate(time.Second)
	}
	if w.Content == config.ContentP2 {
		t.Carrier = ledger.Carrier(w.BodyPart)
	}
	t.OverdueAfter, t.SettleByDelivery, t.Sign = w.OverdueAfter, w.SettleBy == config.SettleByDelivery, w.Security.Sign
}

// admit refuses what the link or the recipient is known not to take.
func (w way) admit(mta *config.MTA, d *ledger.Draft, h *pedi.Heading) error {
	size := d.Arrival.Size + int64(len(d.Heading)) + envelopeRoom
	for _, a := range d.Arrival.Attachments {
		size += a.Size + int64(2*(len(a.Name)+len(a.MediaType)+len(a.ContentID))) + 256
	}
	switch {
	case mta.MaxSize > 0 && size > int64(mta.MaxSize):
		return pastLimitf("as an X.400 message it is larger than %s, the limit of the link to %s (max_size)", mta.MaxSize, mta.Name)
	case mta.Access == config.AccessP11984 && (len(d.Arrival.Attachments) > 0 || d.Arrival.Syntax == mapping.PapiNet && len(h.Extensions) > 0):
		return refusef("the link to %s speaks X.400 of 1984, which has no place for attachments or an ebMS header", mta.Name)
	case w.entry == nil:
		return nil
	}
	offer := directory.Offer{BodyPartType: h.BodyPartType, Syntax: h.SyntaxIdentifier, MessageTypes: d.Arrival.MessageTypes, Size: size - envelopeRoom, ContentType: mts.ContentEDI}
	if err := w.entry.Accepts(offer); err != nil {
		return &Refusal{Cause: err}
	}
	return nil
}

// submissionKeys lets a report from a mailbox find its record.
func (in *Intake) submissionKeys(mta *config.MTA, id ledger.ID) []ledger.Key {
	if !mta.IsMailbox() {
		return nil
	}
	return []ledger.Key{ledger.SubmissionKey(id.ContentID())}
}

// mtaNames lists the MTAs for a message to the operator.
func (in *Intake) mtaNames() string {
	names := make([]string, len(in.config.MTAs))
	for i, mta := range in.config.MTAs {
		names[i] = mta.Name
	}
	slices.Sort(names)
	return strings.Join(names, ", ")
}
