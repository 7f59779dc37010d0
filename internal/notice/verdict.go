package notice

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// Verdict is the end of an interchange from X.400.
type Verdict struct {
	// Reason is zero if responsibility is accepted or forwarded.
	Reason pedi.Reason
	// PassedTo is set if responsibility is forwarded.
	PassedTo address.Name
	// ByPartner is true if the partner said so, and false if the gateway infers it.
	ByPartner bool
	// Remark goes to the originator, so it names nothing of the partner's systems.
	Remark string
	// Kind and Detail go into the history.
	Kind   ledger.EventKind
	Detail string
}

func (v Verdict) accepts() bool { return v.Reason == pedi.Reason{} }

// IsAskedFor reports whether the originator wants to hear of this verdict.
func (v Verdict) IsAskedFor(t ledger.Terms) bool {
	if !v.PassedTo.IsZero() {
		return t.NotifyForwarded
	}
	return v.accepts() && t.NotifyPositive || !v.accepts() && t.NotifyNegative
}

// Event returns the verdict's line of history.
func (v Verdict) Event() ledger.Event {
	e := ledger.Event{Kind: v.Kind, Detail: v.Detail}
	if !v.PassedTo.IsZero() {
		e.ForwardedTo = v.PassedTo.String()
	}
	if !v.accepts() {
		e.Code = mapping.Refusal(&pedi.EDIN{Kind: pedi.NN, Reason: v.Reason}).Code
	}
	return e
}

// Fill turns a form into the notification, as an APDU.
func Fill(form []byte, v Verdict, now time.Time) ([]byte, error) {
	n, blank, err := Open(form)
	if err != nil {
		return nil, err
	}
	v.apply(n, now)
	message, err := Message(n, blank, blank.Recipients[0].Name, blank.ID.Local, originOf(blank, now))
	if err != nil {
		return nil, err
	}
	return Encode(message)
}

// Open returns the EDIN in a form or a notification, and its envelope.
func Open(stored []byte) (*pedi.EDIN, *mts.Envelope, error) {
	apdu, err := mts.Decode(bytes.NewReader(stored))
	m, ok := apdu.(*mts.Message)
	if !ok {
		return nil, nil, fmt.Errorf("%w: %w", ledger.ErrDamaged, errors.Join(errors.New("the notification is no message"), err))
	}
	object, err := pedi.Decode(m.Content, nil)
	n, ok := object.(*pedi.EDIN)
	if !ok {
		return nil, nil, fmt.Errorf("%w: %w", ledger.ErrDamaged, errors.Join(errors.New("the notification holds no EDIN"), err))
	}
	return n, &m.Envelope, nil
}

func originOf(blank *mts.Envelope, now time.Time) mapping.Origin {
	origin := mapping.Origin{Domain: blank.ID.Domain, Time: now}
	if len(blank.InternalTrace) > 0 {
		origin.MTA = blank.InternalTrace[0].MTA
	}
	return origin
}

func (v Verdict) apply(n *pedi.EDIN, now time.Time) {
	if !v.PassedTo.IsZero() {
		n.Kind, n.ForwardedTo, n.Reason = pedi.FN, v.PassedTo, pedi.Reason{Code: pedi.FNUAMSOnwardRouting}
	}
	if n.Time, n.Supplementary = now, supplementary(v.Remark); !v.accepts() {
		n.Kind, n.Reason = pedi.NN, v.Reason
	}
	// §9.1.6: the initiator agrees with the class of the reason.
	if v.accepts() && v.ByPartner || v.Reason.Code.Class() == pedi.NNUser {
		n.Initiator = pedi.ExternalUA
	}
}

// supplementary makes a remark fit its field. Unlike a value from an envelope, it may be cut.
func supplementary(remark string) string {
	var fitted strings.Builder
	for _, r := range strings.Join(strings.Fields(remark), " ") {
		if pedi.FieldSupplementary.Check(string(r)) != nil {
			r = '?'
		}
		if pedi.FieldSupplementary.Check(fitted.String()+string(r)) != nil {
			break
		}
		fitted.WriteRune(r)
	}
	return fitted.String()
}

// Refusal is the verdict for a partner that said no, in words that may be its own.
func Refusal(partner string, cause error) Verdict {
	return Verdict{
		Reason: pedi.Reason{Code: pedi.NNUserUnspecified}, Remark: "The recipient's system refused the interchange",
		Kind: ledger.EventRefused, Detail: fmt.Sprintf("The partner %s refused it: %v.", partner, cause),
	}
}

// Forwarded is the verdict for an EDIM that has been delivered where a rule sent it.
func Forwarded(f *ledger.Forward, to address.Name) Verdict {
	v := Verdict{Kind: ledger.EventDeliveryReport, Detail: fmt.Sprintf("It was forwarded to %q, and the gateway accepts responsibility.", to)}
	if f.Passes {
		v.PassedTo, v.Detail = to, fmt.Sprintf("It was forwarded to %q, and responsibility with it.", to)
	}
	return v
}
