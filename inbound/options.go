package inbound

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

const (
	maxReference = 128
	maxDeferral  = 366 * 24 * time.Hour
)

// ErrBadOption is wrapped by the errors of [Options.Set].
var ErrBadOption = errors.New("an option is wrong")

// Options are what a sender asks for beside its files. They hold for each
// interchange of a batch, but for the attachments, which go with the first.
type Options struct {
	// Reference is the caller's own name for what it sends.
	Reference           string
	Priority            *mts.Priority
	DeferUntil, Expires time.Time
	// Notifications is nil for all three. Without a PN, delivery settles the interchange.
	Notifications      *pedi.Notifications
	Obsoletes, Related []ledger.ID
	Attachments        []mapping.Attachment
}

var optionSetters = map[string]func(*Options, string) error{
	"reference": func(o *Options, text string) error {
		if o.Reference = text; len(text) > maxReference || !utf8.ValidString(text) {
			return fmt.Errorf("write up to %d bytes of UTF-8", maxReference)
		}
		return nil
	},
	"priority": func(o *Options, text string) error {
		for _, p := range []mts.Priority{mts.PriorityNormal, mts.PriorityNonUrgent, mts.PriorityUrgent} {
			if strings.EqualFold(text, p.String()) {
				o.Priority = &p
				return nil
			}
		}
		return errors.New("write normal, non-urgent or urgent")
	},
	"defer_until": func(o *Options, text string) (err error) {
		if o.DeferUntil, err = parseTime(text); time.Until(o.DeferUntil) > maxDeferral {
			return errors.New("it may lie a year ahead at most")
		}
		return err
	},
	"expires": func(o *Options, text string) (err error) {
		if o.Expires, err = parseTime(text); err != nil {
			return err
		}
		return pedi.CheckTime(o.Expires)
	},
	"notifications": func(o *Options, text string) error {
		o.Notifications = new(pedi.Notifications)
		for word := range strings.SplitSeq(strings.ToLower(text), ",") {
			asked, ok := map[string]pedi.Notifications{"pn": pedi.RequestPN, "nn": pedi.RequestNN, "fn": pedi.RequestFN, "none": 0}[strings.TrimSpace(word)]
			if !ok {
				return errors.New("write none, or some of pn, nn and fn with commas between")
			}
			*o.Notifications |= asked
		}
		return nil
	},
	"obsoletes": func(o *Options, text string) error { return addIDs(&o.Obsoletes, text) },
	"related":   func(o *Options, text string) error { return addIDs(&o.Related, text) },
}

// OptionNames lists the names that [Options.Set] takes.
func OptionNames() []string { return slices.Sorted(maps.Keys(optionSetters)) }

// Set reads one option from its text, as every channel writes it.
func (o *Options) Set(name, text string) error {
	set := optionSetters[name]
	if set == nil {
		return fmt.Errorf("%w: %.50q is none of %s", ErrBadOption, name, strings.Join(OptionNames(), ", "))
	}
	if err := set(o, strings.TrimSpace(text)); err != nil {
		return fmt.Errorf("%w: %s is %.100q; %w", ErrBadOption, name, text, err)
	}
	return nil
}

// ReadOptions refuses what it does not know: with a mistyped deferral, a file
// would leave at once. An empty text counts as none.
func ReadOptions(values map[string][]string) (o Options, err error) {
	for name, texts := range values {
		if len(texts) > 1 && name != "obsoletes" && name != "related" {
			return o, fmt.Errorf("%w: %.50q is given twice", ErrBadOption, name)
		}
		if text := strings.Join(texts, ","); text != "" || optionSetters[name] == nil {
			if err := o.Set(name, text); err != nil {
				return o, err
			}
		}
	}
	return o, nil
}

func parseTime(text string) (time.Time, error) {
	if after, err := config.ParseDuration(text); err == nil && after >= 0 {
		return time.Now().UTC().Add(after), nil
	}
	// A plus sign that was not escaped in a URL arrives as a space.
	at, err := time.Parse(time.RFC3339, strings.ReplaceAll(text, " ", "+"))
	if err != nil || at.UTC().Year() < 1 {
		return at, errors.New("write a time such as 2026-03-12T09:00:00Z, or a length of time from now such as 2h")
	}
	return at.UTC(), nil
}

func addIDs(ids *[]ledger.ID, text string) error {
	for word := range strings.SplitSeq(strings.ToUpper(text), ",") {
		id := ledger.ID(strings.TrimSpace(word))
		if *ids = append(*ids, id); !id.Valid() || len(*ids) > maxReferences {
			return fmt.Errorf("write the ids of up to %d records, with commas between", maxReferences)
		}
	}
	return nil
}

// written returns the options but for the reference, as [Options.Set] reads them.
func (o *Options) written() map[string]string {
	texts := map[string]string{}
	if o.Priority != nil {
		texts["priority"] = o.Priority.String()
	}
	if o.Notifications != nil {
		texts["notifications"] = cmp.Or(o.Notifications.String(), "none")
	}
	for name, at := range map[string]time.Time{"defer_until": o.DeferUntil, "expires": o.Expires} {
		if !at.IsZero() {
			texts[name] = at.UTC().Format(time.RFC3339)
		}
	}
	for name, ids := range map[string][]ledger.ID{"obsoletes": o.Obsoletes, "related": o.Related} {
		for _, id := range ids {
			texts[name] = strings.TrimPrefix(texts[name]+","+string(id), ",")
		}
	}
	if len(texts) == 0 {
		return nil
	}
	return texts
}

// optionsOf returns what a record was sent with, less its attachments.
func optionsOf(r *ledger.Record) (Options, error) {
	o := Options{Reference: r.Reference, Priority: r.Terms.Priority}
	for name, text := range r.Options {
		if err := o.Set(name, text); err != nil {
			return o, err
		}
	}
	return o, nil
}

// SetOptions may come at any time before [Batch.Store]. After a file, it costs a second reading of that.
func (b *Batch) SetOptions(o Options) error {
	if !o.Expires.IsZero() && (o.Expires.Before(time.Now()) || !o.Expires.After(o.DeferUntil)) {
		return refusef("it would expire at %s, before it is sent", o.Expires.Format(time.RFC3339))
	}
	b.options, b.hasOptions = o, true
	for i, it := range b.items {
		if i == 0 {
			it.attachments = o.Attachments
		}
		var err error
		if it.draft, err = b.draft(it); err != nil {
			return err
		}
	}
	return nil
}

// ReadAttachment adds a file to o, whose memory counts until the batch is closed.
func (b *Batch) ReadAttachment(o *Options, label mapping.Attachment, file io.Reader) error {
	data, release, err := b.intake.ReadWhole(b.ctx, io.LimitReader(file, int64(maxAttached)+1))
	if err != nil {
		return err
	}
	label.Data, b.releases = data, append(b.releases, release)
	o.Attachments = append(o.Attachments, label)
	return b.intake.checkAttachments(o.Attachments)
}

// warnOfUnusedOptions tells the sender of a duplicate that the first record stands as it is.
func warnOfUnusedOptions(first *ledger.Record, asked *ledger.Arrival) {
	differs := asked.Reference != "" && asked.Reference != first.Reference || len(asked.Attachments) > len(first.Attachments)
	for name, text := range asked.Options {
		// A length of time gives another moment at each try.
		isTime := name == "defer_until" || name == "expires"
		differs = differs || first.Options[name] == "" || !isTime && first.Options[name] != text
	}
	if differs {
		first.Warnings = append(slices.Clip(first.Warnings), "it is a duplicate, and keeps the options, reference and attachments that it first came with")
	}
}

// applyOptions comes after the route has had its say.
func (b *Batch) applyOptions(d *ledger.Draft, h *pedi.Heading) error {
	o := &b.options
	if d.Terms.Priority = o.Priority; o.DeferUntil.After(time.Now()) {
		d.Terms.DeferUntil = o.DeferUntil
		d.Detail += fmt.Sprintf(" It is deferred until %s.", o.DeferUntil.Format(time.RFC3339))
		if !h.ExpiryTime.IsZero() {
			h.ExpiryTime = h.ExpiryTime.Add(time.Until(o.DeferUntil)).Truncate(time.Second)
		}
	}
	if !o.Expires.IsZero() {
		h.ExpiryTime = o.Expires.Truncate(time.Second)
	}
	if first := &h.Recipients[0]; o.Notifications != nil {
		if *o.Notifications&pedi.RequestPN == 0 && first.NotificationSecurity|first.ReceptionSecurity != 0 {
			return refusef("its route asks for a signed notification, so the option notifications must have pn")
		}
		first.Notifications = *o.Notifications
		d.Terms.SettleByDelivery = d.Terms.SettleByDelivery || first.Notifications&pedi.RequestPN == 0
	}
	for _, id := range o.Obsoletes {
		identifier, err := b.identifierOf(id, true)
		if err != nil {
			return err
		}
		h.ObsoletedEDIMs = append(h.ObsoletedEDIMs, identifier)
	}
	for _, id := range o.Related {
		identifier, err := b.identifierOf(id, false)
		if err != nil {
			return err
		}
		h.RelatedMessages = append(h.RelatedMessages, pedi.RelatedMessage{EDIM: identifier})
	}
	return nil
}

// identifierOf returns what X.400 calls one of the partner's records.
func (b *Batch) identifierOf(id ledger.ID, mustBeSent bool) (pedi.Identifier, error) {
	r, err := b.intake.Record(b.ctx, b.partner, id)
	switch {
	case errors.Is(err, ledger.ErrNotFound):
		return pedi.Identifier{}, refusef("the partner %s has no record %s", b.partner.Name, id)
	case err != nil:
		return pedi.Identifier{}, err
	case r.Direction == ledger.ToX400:
		h, err := r.DecodeHeading()
		return h.ThisEDIM, err
	case mustBeSent:
		return pedi.Identifier{}, refusef("the record %s came from X.400, and only its sender can obsolete it", id)
	case r.EDIM == nil:
		return pedi.Identifier{}, refusef("the record %s has no identifier on X.400", id)
	}
	user, _ := address.Parse(r.EDIM.User) // the local part alone still tells its originator which it is
	return pedi.Identifier{User: user, Local: r.EDIM.ID}, nil
}
