package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.com/edibridge/internal/backoff"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/pedi"
)

const maxRetryDelay = 5 * time.Second

// Run forwards entries and submits the store's own notifications, those left from
// before a restart too, until ctx ends or the store is closed. Call it once at a
// time. Without it, an entry that is to be forwarded hides those after it.
func (s *Store) Run(ctx context.Context) {
	for failures := 0; ; {
		var due []*entry
		if s.await(ctx, func() bool {
			due = slices.DeleteFunc(slices.Clone(s.entries), func(e *entry) bool { return e.stage != stageHeld && e.stage != stageOwed })
			return len(due) > 0
		}) != nil {
			return
		}
		var err error
		for _, e := range due {
			if e.Class == ms.Delivery {
				err = errors.Join(err, s.forward(ctx, e))
			} else {
				err = errors.Join(err, s.submitOwed(ctx, e))
			}
		}
		if err == nil {
			failures = 0
			continue
		}
		if failures++; failures == 1 && ctx.Err() == nil {
			s.log.Warn("an auto-action of the message store waits for another try", "error", err)
		}
		if !backoff.Sleep(ctx, backoff.Delay(failures, maxRetryDelay)) {
			return
		}
	}
}

func (s *Store) submitOwed(ctx context.Context, e *entry) error {
	if err := s.handOver(ctx, e); err != nil {
		return fmt.Errorf("submit the notification in entry %d: %w", e.number, err)
	}
	if err := s.lock(); err != nil {
		return err
	}
	defer s.mu.Unlock()
	return errors.Join(s.move(stageProcessed, e), s.prune())
}

func wantsSecurity(r pedi.Recipient) bool { return r.NotificationSecurity|r.ReceptionSecurity != 0 }

// acknowledge is the auto-action for an entry that is about to become processed (X.435 §18.7.3).
func (s *Store) acknowledge(e *entry) error {
	// The store has no keys, so it leaves a PN that must prove something to the user.
	if s.rules.acknowledge == nil || !e.isDeliveredEDIM() || wantsSecurity(e.asked()) {
		return nil
	}
	return s.notify(e, pedi.EDIN{Kind: pedi.PN, Supplementary: s.rules.acknowledge.Supplementary})
}

// notify makes the store owe a notification for a delivered EDIM, if that kind
// was asked for and the EDIM has had neither it nor a final answer. It takes the
// fields of own that are not common to all kinds.
func (s *Store) notify(subject *entry, own pedi.EDIN) error {
	if subject.asked().Notifications&requestFor[own.Kind] == 0 || subject.answered(own.Kind, pedi.PN, pedi.NN) {
		return nil
	}
	now := time.Now()
	user, _ := subject.user()
	n := notice.Common(subject.heading, user.Name, now)
	if first := subject.firstRecipient(); !first.Equal(n.Originator) {
		n.FirstRecipient = first
	}
	n.Kind, n.Initiator, n.Reason, n.ForwardedTo, n.Supplementary = own.Kind, pedi.InternalMS, own.Reason, own.ForwardedTo, own.Supplementary
	message, err := notice.Message(&n, subject.envelope, subject.heading.EDINReceiver.Name, subject.Token+"."+n.Kind.String(), mapping.Origin{Time: now})
	if err != nil {
		// The EDIM's own names are at fault, and no later try will mend them.
		s.log.Error("a notification cannot be made", "entry", int(subject.number), "kind", n.Kind.String(), "error", err)
		return nil
	}
	e, err := s.stage(message, ms.Submission, now, automatic)
	if err != nil {
		return err
	}
	s.number(e)
	if err = s.admit(e, stageOwed); err != nil {
		s.discard(e)
	}
	return err
}

func checkSupplementary(text string) error {
	if text != "" && pedi.FieldSupplementary.Check(text) != nil {
		return errInvalidParameters
	}
	return nil
}
