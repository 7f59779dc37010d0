package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

type forwardRule struct {
	id int
	ms.ForwardParameter
	envelope mts.Envelope
}

func (r forwardRule) passes() bool { return !r.PassTo.IsZero() }

func compileForwarding(r ms.Registration) (forwardRule, error) {
	rule := forwardRule{id: r.ID}
	if err := parameter(r, &rule.ForwardParameter); err != nil {
		return rule, err
	}
	argument, err := ber.Constructed(ber.TagSequence, ber.Raw(rule.Envelope), ber.Octets(ber.TagOctetString, nil)).Bytes()
	if err != nil {
		return rule, errInvalidParameters
	}
	apdu, _ := mts.DecodeSubmission(argument)
	m, ok := apdu.(*mts.Message)
	// X.435 §18.7.1.1 d)
	if !ok || rule.passes() && (len(m.Recipients) != 1 || m.Recipients[0].Indicators&(mts.OriginatorReport|mts.OriginatorNonDeliveryReport) == 0) {
		return rule, errInvalidParameters
	}
	rule.envelope = m.Envelope
	return rule, cmp.Or(checkFilter(rule.Filter), checkSupplementary(rule.Supplementary))
}

// forwardings returns the rules that an entry matches, in the order of X.435
// §18.9.1.2: those that accept responsibility come first.
func (s *Store) forwardings(e *entry) (matched []forwardRule) {
	for _, passing := range []bool{false, true} {
		for _, rule := range s.rules.forwardings {
			if rule.passes() == passing && e.isDeliveredEDIM() && e.matches(rule.Filter) {
				matched = append(matched, rule)
			}
		}
	}
	return matched
}

// forward applies the rules to a held entry, and then lets the user see it. A
// rule that fails is passed over, so at worst the EDIM waits for the user as new.
func (s *Store) forward(ctx context.Context, e *entry) error {
	if err := s.lock(); err != nil {
		return err
	}
	matched := s.forwardings(e)
	s.mu.Unlock()

	var first, last *forwardRule
	for _, rule := range matched {
		if err := s.forwardBy(ctx, e, rule, first != nil); ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			s.log.Warn("an EDIM was not auto-forwarded", "entry", int(e.number), "registration", rule.id, "error", err)
			continue
		}
		first, last = cmp.Or(first, &rule), &rule
		if rule.passes() || rule.Delete {
			break
		}
	}

	if err := s.lock(); err != nil {
		return err
	}
	defer s.mu.Unlock()
	if first == nil {
		return s.move(stageNew, e)
	}
	n := pedi.EDIN{Kind: pedi.PN, Supplementary: first.Supplementary}
	if first.passes() {
		n.Kind, n.ForwardedTo, n.Reason = pedi.FN, first.PassTo, pedi.Reason{Code: pedi.FNUAMSForwardedByEDIMS}
	}
	if err := s.notify(e, n); err != nil {
		return err
	}
	if last.Delete {
		defer s.announce()
		return s.remove(e)
	}
	return s.move(stageProcessed, e)
}

// forwardBy submits one forwarding EDIM. Accepted says that an earlier rule has taken responsibility.
func (s *Store) forwardBy(ctx context.Context, e *entry, rule forwardRule, accepted bool) error {
	asked := e.asked()
	// With no notification requested there is no responsibility to pass (X.435 §18.7.1).
	passing := rule.passes() && !accepted && asked.Notifications != 0
	switch {
	case e.loops():
		return errors.New("auto-forwarding-loop: it has been here before")
	case passing && !asked.ResponsibilityPassingAllowed:
		return errors.New("its originator does not allow responsibility to be passed")
	case !passing && wantsSecurity(asked):
		return errors.New("it asks for security services, so the store may not accept responsibility")
	}
	localID := fmt.Sprintf("%s.%d", e.Token, rule.id)
	s.mu.Lock()
	done := slices.ContainsFunc(s.entries, func(other *entry) bool { return other.Automatic && other.envelope.ID.Local == localID })
	s.mu.Unlock()
	if done {
		return nil
	}
	now := time.Now()
	message, err := e.forwarding(rule, passing, localID, now)
	if err != nil {
		return err
	}
	staged, err := s.stage(message, ms.Submission, now, automatic)
	if err != nil {
		return err
	}
	return s.submit(ctx, staged)
}

// loops is the test of X.435 §17.3.3.3. A forwarding EDIM that the user sent to
// itself fails it too, one round sooner than it would otherwise.
func (e *entry) loops() bool {
	user, _ := e.user()
	for member := range e.family {
		if e.child != nil && member.heading.ThisEDIM.User.Equal(user.Name) {
			return true
		}
	}
	return false
}

// forwarding returns the message that forwards a delivered EDIM (X.435 §17.3.3.4, §17.3.3.5).
func (e *entry) forwarding(rule forwardRule, passing bool, localID string, now time.Time) (*mts.Message, error) {
	subject, err := e.edim()
	if err != nil {
		return nil, err
	}
	user, index := e.user()
	delivery, err := e.envelope.DeliveryFields(index)
	if err != nil {
		return nil, err
	}
	content, err := pedi.Marshal(&pedi.EDIM{
		Heading:   e.forwardingHeading(rule, passing, localID),
		Forwarded: &pedi.Forwarded{DeliveryTime: e.Created, DeliveryEnvelope: delivery, OtherParameters: rule.Supplementary, EDIM: *subject},
	})
	if err != nil {
		return nil, err
	}
	envelope := rule.envelope
	envelope.Originator, envelope.DeferredDelivery = user.Name, time.Time{}
	envelope.ContentType, envelope.ExtendedContentType, envelope.InformationTypes = mts.ContentEDI, "", e.envelope.InformationTypes
	envelope.Priority = cmp.Or(envelope.Priority, e.envelope.Priority)
	envelope.Indicators |= e.envelope.Indicators & mts.ImplicitConversionProhibited
	envelope.ConversionWithLossProhibited = envelope.ConversionWithLossProhibited || e.envelope.ConversionWithLossProhibited
	envelope.DLExpansionProhibited = envelope.DLExpansionProhibited || rule.passes()
	stamp(&envelope, localID, now)
	return &mts.Message{Envelope: envelope, Content: bytes.NewReader(content), ContentSize: int64(len(content))}, nil
}

func (e *entry) forwardingHeading(rule forwardRule, passing bool, localID string) pedi.Heading {
	user, _ := e.user()
	asked := e.asked()
	h := *e.heading
	h.ThisEDIM, h.Originator, h.ResponsibilityForwarded = pedi.Identifier{User: user.Name, Local: localID}, user.Name, passing
	h.Recipients, h.EDINReceiver = rule.Recipients, pedi.EDINReceiver{Name: rule.EDINReceiver}
	if rule.passes() {
		next := asked
		next.Name = rule.PassTo
		if !passing {
			next.Notifications = 0
		}
		h.Recipients = []pedi.Recipient{next}
	}
	if !passing {
		return h
	}
	// §17.3.3.4 d): what the subject's own field lacks is filled in.
	h.EDINReceiver = e.heading.EDINReceiver
	if h.EDINReceiver.Name.IsZero() {
		h.EDINReceiver.Name = e.envelope.Originator
	}
	if h.EDINReceiver.OriginalEDIM.IsZero() {
		h.EDINReceiver.OriginalEDIM = e.heading.ThisEDIM
	}
	h.EDINReceiver.FirstRecipient = e.firstRecipient()
	return h
}
