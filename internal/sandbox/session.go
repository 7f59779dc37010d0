package sandbox

import (
	"context"
	"errors"
	"iter"
	"strings"
	"time"

	"example.com/edibridge/transport/p3"
	"example.com/edibridge/transport/p7"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

// session is a mailbox as a bound user sees it, by either protocol.
type session struct {
	box  *mailbox
	user address.Name
}

func (s session) submit(ctx context.Context, apdu mts.APDU) (mts.Identifier, error) {
	e := envelopeOf(apdu)
	if e == nil || !e.Originator.Equal(s.user) {
		return mts.Identifier{}, &p3.Error{Problem: p3.OriginatorInvalid}
	}
	// Reading lets a field past its bound through, which could not be stored.
	if _, err := mts.EncodeSubmission(&mts.Message{Envelope: *e, Content: strings.NewReader("")}); err != nil {
		return mts.Identifier{}, &p3.Error{Problem: p3.InconsistentRequest, Err: err}
	}
	return s.box.store.Submit(ctx, apdu)
}

// Cancel cannot tell a message that has left from one that never was, as it keeps no trace of either.
func (s session) Cancel(_ context.Context, id mts.Identifier) error {
	withdrawn, err := s.box.mta.deliveries.withdraw(s.box.name, id)
	if err == nil && !withdrawn {
		return &p3.Error{Problem: p3.CancellationRejected}
	}
	return err
}

func (s session) Register(_ context.Context, r p3.Registration) error {
	return s.box.account.register(r)
}

func (s session) ChangeCredentials(_ context.Context, oldPassword, newPassword string) error {
	return s.box.account.changePassword(oldPassword, newPassword, &s.box.mta.settings)
}

type p3Session struct {
	session
	offered ms.SequenceNumber
}

func (s *p3Session) Submit(ctx context.Context, apdu mts.APDU) (mts.Submitted, error) {
	id, err := s.submit(ctx, apdu)
	return mts.Submitted{ID: id, Time: time.Now()}, err
}

func (s *p3Session) Next(ctx context.Context, permit func(mts.APDU) bool) (apdu mts.APDU, err error) {
	for s.offered = 0; ; {
		if s.offered, apdu, err = s.box.store.Next(ctx, s.offered); err != nil || permit(apdu) {
			return apdu, err
		}
	}
}

func (s *p3Session) Delivered(context.Context, mts.APDU) error { return s.box.store.Remove(s.offered) }

type p7Session struct{ session }

var _ p7.Administered = (*p7Session)(nil)

func (s *p7Session) Configuration() ms.BindResult { return s.box.store.Configuration() }

func (s *p7Session) Submit(ctx context.Context, apdu mts.APDU) (mts.Identifier, error) {
	return s.submit(ctx, apdu)
}

func (s *p7Session) Summarize(ctx context.Context, a ms.SummarizeArgument) (ms.SummarizeResult, error) {
	return s.box.store.Summarize(ctx, a)
}

func (s *p7Session) List(ctx context.Context, a ms.ListArgument) (ms.ListResult, error) {
	return s.box.store.List(ctx, a)
}

func (s *p7Session) Fetch(ctx context.Context, a ms.FetchArgument) (ms.FetchResult, error) {
	return s.box.store.Fetch(ctx, a)
}

func (s *p7Session) Delete(ctx context.Context, a ms.DeleteArgument) error {
	return s.box.store.Delete(ctx, a)
}

func (s *p7Session) Alerts(ctx context.Context) iter.Seq[ms.AlertArgument] {
	return s.box.store.Alerts(ctx)
}

// RegisterMS judges a change of password first and makes it last, so that a refusal changes nothing.
func (s *p7Session) RegisterMS(ctx context.Context, a ms.RegisterArgument) (r ms.RegisterResult, err error) {
	change := a.ChangePassword
	switch a.ChangePassword = nil; {
	case change == nil || a.Unread:
		return s.box.store.RegisterMS(ctx, a)
	case !s.box.account.admits(string(change.Old), &s.box.mta.settings):
		return r, &ms.Error{Code: ms.CodeOldCredentials}
	case change.New == "":
		return r, &ms.Error{Code: ms.CodeNewCredentials}
	}
	if r, err = s.box.store.RegisterMS(ctx, a); err == nil {
		err = s.ChangeCredentials(ctx, string(change.Old), string(change.New))
	}
	if _, overtaken := errors.AsType[*p3.Error](err); overtaken {
		err = &ms.Error{Code: ms.CodeOldCredentials}
	}
	return r, err
}
