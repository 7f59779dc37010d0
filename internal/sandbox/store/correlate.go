package store

import (
	"slices"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// links record the reports, EDINs and other EDIMs that are about an entry. They outlive those.
type links struct {
	Format     int             `json:"format"`
	Reports    []reportLink    `json:"reports,omitempty"`
	EDINs      []edinLink      `json:"edins,omitempty"`
	References []referenceLink `json:"references,omitempty"`
}

type reportLink struct {
	Entry ms.SequenceNumber `json:"entry"`
	// Position is the outcome's place in the report, from 1, and Recipient the
	// index of the envelope's recipient that it is for.
	Position  int           `json:"position"`
	Recipient int           `json:"recipient"`
	Summary   reportSummary `json:"summary"`
}

type edinLink struct {
	Entry ms.SequenceNumber `json:"entry"`
	Type  edinType          `json:"type"`
	// Recipient is the index of the heading's recipient that a delivered EDIN answers for.
	Recipient int  `json:"recipient"`
	Automatic bool `json:"automatic,omitzero"`
}

// edinType is a [pedi.Kind] that JSON can read back.
type edinType int

// reportSummary is the ReportSummary of X.413. A later state has a higher number.
type reportSummary int

const (
	noReportRequested     reportSummary = 0
	noReportReceived      reportSummary = 1
	reportOutstanding     reportSummary = 2
	deliveredToAnother    reportSummary = 4
	undeliveredToAnother  reportSummary = 5
	deliveredToIntended   reportSummary = 6
	undeliveredToIntended reportSummary = 7
)

// correlate links a report or an EDIN to its subject (X.435 §18.9.1.1 e, §18.9.2 a),
// and an EDIM to those that it names. Doing so twice changes nothing.
func (s *Store) correlate(e *entry) {
	if e.report == nil && e.edin == nil {
		s.linkReferences(e)
		return
	}
	// A retry submits the same EDIM again, and each copy is a subject.
	for _, subject := range s.entries[:s.from(e.number)] {
		switch {
		case subject.Class == e.Class:
			continue
		case e.report != nil && subject.envelope.ID.Equal(e.report.Subject):
			s.linkReport(subject, e)
		case e.edin != nil && subject.isSubjectOf(e.edin):
			s.linkEDIN(subject, e)
		default:
			continue
		}
		e.subject = subject.number
	}
}

func sameEDIM(a, b pedi.Identifier) bool { return a.Local == b.Local && a.User.Equal(b.User) }

// isSubjectOf knows that an EDIM which came with responsibility is answered under its first identifier.
func (e *entry) isSubjectOf(n *pedi.EDIN) bool {
	if e.heading == nil {
		return false
	}
	original := e.heading.EDINReceiver.OriginalEDIM
	return sameEDIM(e.heading.ThisEDIM, n.Subject) || e.Class == ms.Delivery && !original.IsZero() && sameEDIM(original, n.Subject)
}

func (s *Store) linkReport(subject, e *entry) {
	for i, outcome := range e.report.Recipients {
		intended, summary := outcome.Intended, deliveredToAnother
		if intended.IsZero() {
			intended, summary = outcome.Name, deliveredToIntended
		}
		if outcome.NonDelivery != nil {
			summary += undeliveredToAnother - deliveredToAnother
		}
		recipient := slices.IndexFunc(subject.envelope.Recipients, func(r mts.Recipient) bool { return r.Name.Equal(intended) })
		if link := (reportLink{e.number, i + 1, recipient, summary}); !slices.Contains(subject.links.Reports, link) {
			subject.links.Reports, s.unsaved[subject] = append(subject.links.Reports, link), true
		}
	}
}

func (s *Store) linkEDIN(subject, e *entry) {
	answersFor := e.edin.FirstRecipient
	if answersFor.IsZero() {
		answersFor = e.edin.Originator
	}
	recipient := slices.IndexFunc(subject.heading.Recipients, func(r pedi.Recipient) bool { return r.Name.Equal(answersFor) })
	if link := (edinLink{e.number, edinType(e.edin.Kind), recipient, e.Automatic}); !slices.Contains(subject.links.EDINs, link) {
		subject.links.EDINs, s.unsaved[subject] = append(subject.links.EDINs, link), true
	}
}

// answered reports whether an EDIN of one of the kinds is linked to the entry.
func (e *entry) answered(kinds ...pedi.Kind) bool {
	return slices.ContainsFunc(e.links.EDINs, func(l edinLink) bool { return slices.Contains(kinds, pedi.Kind(l.Type)) })
}

// perRecipient returns a value for each recipient of a submission's envelope.
func (e *entry) perRecipient(value func(mts.Recipient, []reportLink) *ber.Node) (values []*ber.Node) {
	if e.Class != ms.Submission || e.envelope == nil {
		return nil
	}
	for i, r := range e.envelope.Recipients {
		values = append(values, value(r, slices.DeleteFunc(slices.Clone(e.links.Reports), func(l reportLink) bool { return l.Recipient != i })))
	}
	return values
}

func (e *entry) reportSummaries() []*ber.Node {
	return e.perRecipient(func(r mts.Recipient, reports []reportLink) *ber.Node {
		summary := noReportRequested
		if r.Indicators&mts.OriginatorReport != 0 {
			summary = reportOutstanding
		} else if r.Indicators&mts.OriginatorNonDeliveryReport != 0 {
			summary = noReportReceived
		}
		for _, l := range reports {
			summary = max(summary, l.Summary)
		}
		return ber.Int(ber.TagEnumerated, summary)
	})
}

func (e *entry) reportLocations() []*ber.Node {
	return e.perRecipient(func(_ mts.Recipient, reports []reportLink) *ber.Node {
		if len(reports) == 0 {
			return ber.Explicit(ber.Context(0), ber.Null(ber.TagNull))
		}
		return ber.Explicit(ber.Context(1), ber.List(ber.TagSequence, reports, func(l reportLink) *ber.Node {
			position := ber.If(l.Position != 1, ber.Explicit(ber.Context(1), integer(l.Position)))
			return ber.Constructed(ber.TagSequence, ber.Explicit(ber.Context(0), integer(l.Entry)), position)
		}))
	})
}

// perEDIMRecipient returns a value for each distinct recipient in a submitted EDIM's heading (X.435 §18.8.6.2).
func (e *entry) perEDIMRecipient(value func(pedi.Recipient, []edinLink) *ber.Node) (values []*ber.Node) {
	if e.Class != ms.Submission || e.heading == nil || e.parent != nil {
		return nil
	}
	var seen []address.Name
	for i, r := range e.heading.Recipients {
		if !slices.ContainsFunc(seen, r.Name.Equal) {
			seen = append(seen, r.Name)
			values = append(values, value(r, slices.DeleteFunc(slices.Clone(e.links.EDINs), func(l edinLink) bool { return l.Recipient != i })))
		}
	}
	return values
}

func (e *entry) edimRecipients() []*ber.Node {
	return e.perEDIMRecipient(func(r pedi.Recipient, _ []edinLink) *ber.Node { return marshalled(r.Name.MarshalBinary()) })
}

func (e *entry) edinSummaries() []*ber.Node { return e.perEDIMRecipient(edinStatus) }

func (e *entry) edinLocations() []*ber.Node {
	return e.perEDIMRecipient(func(_ pedi.Recipient, edins []edinLink) *ber.Node {
		if len(edins) == 0 {
			return ber.Null(ber.Context(0))
		}
		return ber.List(ber.Context(1), edins, func(l edinLink) *ber.Node { return integer(l.Entry) })
	})
}

var requestFor = map[pedi.Kind]pedi.Notifications{pedi.PN: pedi.RequestPN, pedi.NN: pedi.RequestNN, pedi.FN: pedi.RequestFN}

// edinStatus is an EDINStatus, whose bits are not in the order of a request's.
func edinStatus(r pedi.Recipient, edins []edinLink) *ber.Node {
	const issued = 3
	var flags uint64
	for bit, kind := range []pedi.Kind{pedi.NN, pedi.FN, pedi.PN} {
		if r.Notifications&requestFor[kind] != 0 {
			flags |= 1 << bit
		}
		if slices.ContainsFunc(edins, func(l edinLink) bool { return pedi.Kind(l.Type) == kind }) {
			flags |= 1 << (issued + bit)
		}
	}
	return ber.Flags(ber.TagBitString, flags, 0)
}

func (e *entry) isDeliveredEDIM() bool {
	return e.Class == ms.Delivery && e.heading != nil && e.parent == nil
}

func (e *entry) submittedStatus() []*ber.Node {
	if !e.isDeliveredEDIM() {
		return nil
	}
	return one(edinStatus(e.asked(), e.links.EDINs))
}

func (e *entry) submittedEDINs() (values []*ber.Node) {
	for _, l := range e.links.EDINs {
		values = append(values, ber.If(e.isDeliveredEDIM(), integer(l.Entry)))
	}
	return values
}

// notificationIndicator counts only the store's own notifications (X.435 §18.8.2).
// Its values have the numbers of the kinds.
func (e *entry) notificationIndicator() []*ber.Node {
	var sent edinType
	for _, l := range e.links.EDINs {
		if l.Automatic {
			sent = l.Type
		}
	}
	return one(ber.If(e.isDeliveredEDIM(), ber.Int(ber.TagEnumerated, sent)))
}
