package p7

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/access"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

// maxArgumentSize bounds the work that one request to the retrieval port can ask for.
const maxArgumentSize = 256 << 10

// visit is the server's side of one association.
type visit struct {
	conn      *rose.Conn
	mailbox   Mailbox
	ports     access.Ports
	dialect   dialect
	retrieves bool
	logger    *slog.Logger
}

func (v *visit) run(ctx context.Context, idle time.Duration) error {
	var alerting sync.WaitGroup
	defer alerting.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// Before the first list, so that no entry falls between the two.
	alerts := v.mailbox.Alerts(ctx)
	v.conn.Start(v.perform)
	if v.retrieves {
		alerting.Go(func() {
			for alert := range alerts {
				if _, err := v.conn.Invoke(ctx, v.dialect.operation(opAlert), node(&alert)); err != nil {
					v.logger.DebugContext(ctx, "the user takes no more alerts", "error", err)
					return
				}
			}
		})
	}
	return v.conn.Hold(ctx, idle)
}

func (v *visit) perform(ctx context.Context, in rose.Invocation) (*ber.Node, error) {
	if in.Syntax != v.dialect.retrieval {
		return v.ports.Perform(ctx, submitterOf(v.mailbox), in)
	}
	result, err := v.retrieve(ctx, in)
	var encoded []byte
	if err == nil {
		if encoded, err = ms.Marshal(result); err == nil {
			return ber.Raw(encoded), nil
		}
	}
	if _, rejected := errors.AsType[rose.Reject](err); rejected {
		return nil, err
	}
	refusal, ok := errors.AsType[*ms.Error](err)
	if !ok {
		v.logger.ErrorContext(ctx, "the message store failed", "operation", in.Code, "error", err)
		refusal = ms.Refuse(ms.Fault{Problem: ms.Unavailable})
	}
	if v.ports.Edition == Edition1988 {
		refusal = &ms.Error{Code: refusal.Code, Faults: refusal.Faults}
	}
	parameter, err := ms.MarshalError(refusal)
	if err != nil {
		return nil, err
	}
	return nil, &rose.Error{Code: int(refusal.Code), Parameter: parameter}
}

func (v *visit) retrieve(ctx context.Context, in rose.Invocation) (ms.Value, error) {
	read := func(argument ms.Value, of1994 func() bool) error {
		switch {
		case len(in.Argument) > maxArgumentSize:
			return rose.ResourceLimitation
		case ms.Unmarshal(in.Argument, argument) != nil:
			return rose.MistypedArgument
		case v.ports.Edition == Edition1988 && of1994():
			return &ms.Error{Code: ms.CodeInvalidParameters}
		}
		return nil
	}
	switch in.Code {
	case opSummarize:
		var a ms.SummarizeArgument
		if err := read(&a, func() bool { return a.Class != ms.Delivery }); err != nil {
			return nil, err
		}
		result, err := v.mailbox.Summarize(ctx, a)
		return &result, err
	case opList:
		var a ms.ListArgument
		if err := read(&a, func() bool { return a.Class != ms.Delivery }); err != nil {
			return nil, err
		}
		result, err := v.mailbox.List(ctx, a)
		return &result, err
	case opFetch:
		var a ms.FetchArgument
		if err := read(&a, func() bool { return a.Class != ms.Delivery }); err != nil {
			return nil, err
		}
		result, err := v.mailbox.Fetch(ctx, a)
		return &result, err
	case opDelete:
		var a ms.DeleteArgument
		if err := read(&a, func() bool { return a.Class != ms.Delivery }); err != nil {
			return nil, err
		}
		return &ms.DeleteResult{}, v.mailbox.Delete(ctx, a)
	case opRegisterMS:
		var a ms.RegisterArgument
		if err := read(&a, func() bool { return a.WantRegistered }); err != nil {
			return nil, err
		}
		result, err := v.mailbox.RegisterMS(ctx, a)
		return &result, err
	default:
		return nil, rose.UnrecognizedOperation
	}
}

// submitter is a mailbox as the submission and administration ports see it.
type submitter struct {
	Administered
	mailbox Mailbox
}

func submitterOf(mailbox Mailbox) submitter {
	if administered, ok := mailbox.(Administered); ok {
		return submitter{administered, mailbox}
	}
	return submitter{unadministered{}, mailbox}
}

func (s submitter) Submit(ctx context.Context, apdu mts.APDU) (submitted mts.Submitted, err error) {
	// Reading lets a field past its bound through. No store could send it on, now or later.
	envelope := apdu
	if m, ok := apdu.(*mts.Message); ok {
		envelope = &mts.Message{Envelope: m.Envelope, Content: strings.NewReader("")}
	}
	if _, err := mts.EncodeSubmission(envelope); err != nil {
		return submitted, &Error{Problem: access.InconsistentRequest, Err: err}
	}
	submitted.Time = time.Now()
	submitted.ID, err = s.mailbox.Submit(ctx, apdu)
	return submitted, err
}

type unadministered struct{}

var errUnsupported = &Error{Problem: access.OperationUnsupported}

func (unadministered) Cancel(context.Context, mts.Identifier) error            { return errUnsupported }
func (unadministered) Register(context.Context, Registration) error            { return errUnsupported }
func (unadministered) ChangeCredentials(context.Context, string, string) error { return errUnsupported }
