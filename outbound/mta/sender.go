package mta

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/outbound"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p3"
	"example.com/edibridge/x400/mts"
)

// sender sends what is routed to one MTA, by its backup while it is down. It
// serves several workers side by side.
type sender struct {
	*Links
	mta *config.MTA
	// downUntil, in Unix milliseconds, spares each message the wait for a dead MTA.
	downUntil atomic.Int64
}

func isOutage(err error) bool {
	return errors.Is(err, osi.ErrUnreachable) || errors.Is(err, osi.ErrAuthentication)
}

func (s *sender) Send(ctx context.Context, p *outbound.Parcel) (result outbound.Result, err error) {
	backup := s.config.FindMTA(s.mta.Backup)
	if backup == nil || time.Now().UnixMilli() >= s.downUntil.Load() {
		result, err = s.sendBy(ctx, s.mta, p)
		onBackup := backup != nil && isOutage(err)
		if p.Ledger.SetOnBackup(ledger.MTA(s.mta.Name), onBackup); !onBackup {
			return result, s.classify(ctx, s.mta, p, err)
		}
		if s.downUntil.Swap(time.Now().Add(s.mta.MaxRetryDelay).UnixMilli()) == 0 {
			s.log.Warn("the MTA cannot be reached, so its backup is used", "mta", s.mta.Name, "backup", backup.Name, "error", advised(s.mta, err))
		}
	}
	if result, err = s.sendBy(ctx, backup, p); isOutage(err) {
		s.downUntil.Store(0)
	}
	return result, s.classify(ctx, backup, p, err)
}

func (s *sender) sendBy(ctx context.Context, mta *config.MTA, p *outbound.Parcel) (outbound.Result, error) {
	m := &maker{config: s.config, mta: mta, parcel: p}
	// The first is made before the bind, which may be billed.
	first, err := m.apdu(ctx)
	if first == nil {
		return outbound.Result{Needless: err == nil}, err
	}
	id, err := s.links[mta].Submit(ctx, func() (mts.APDU, error) {
		if p.Task == ledger.TaskSubmit {
			if err := p.Ledger.Depart(ctx, p.ID); err != nil {
				return nil, err
			}
		}
		if apdu := first; apdu != nil {
			first = nil
			return apdu, nil
		}
		return m.apdu(ctx)
	})
	if errors.Is(err, ledger.ErrWithdrawn) {
		return outbound.Result{Needless: true}, nil
	}
	if err == nil && mta == s.mta {
		s.downUntil.Store(0)
	}
	result := outbound.Result{MTA: mta.Name, Evidence: m.evidence}
	if id.Local != "" {
		result.Identifier = id.String()
	}
	return result, err
}

// classify tells an outage, and a refusal that no retry will cure, from other failures.
func (s *sender) classify(ctx context.Context, tried *config.MTA, p *outbound.Parcel, err error) error {
	why := mts.NonDelivery{Reason: mts.ReasonUnableToTransfer, Diagnostic: mts.DiagnosticUnableToDowngrade}
	switch refusal, isRefusal := errors.AsType[*p3.Error](err); {
	case isOutage(err):
		return outbound.Unreachable(advised(tried, err))
	case isRefusal && refusal.Permanent():
		why = refusal.NonDelivery()
	case !errors.Is(err, mts.ErrCannotDowngrade):
		return err
	}
	if p.Task == ledger.TaskSubmit || p.Task == ledger.TaskForward {
		// The way in writes the partner's negative acknowledgement, as it does for a report.
		if failure := s.receiver.NotSubmitted(ctx, s.mta.Name, p.ID, why, err); failure != nil {
			return failure
		}
	}
	return outbound.Refused(err)
}

func (s *sender) uses() []*sharedLink {
	links := []*sharedLink{s.links[s.mta]}
	if backup := s.config.FindMTA(s.mta.Backup); backup != nil {
		links = append(links, s.links[backup])
	}
	return links
}

// Close is called by each worker. It leaves the links to [Links.Run], as they are shared.
func (s *sender) Close(context.Context) error {
	for _, link := range s.uses() {
		link.users.Done()
	}
	return nil
}
