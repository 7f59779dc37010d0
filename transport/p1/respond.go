package p1

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/transport/internal/rtse"
	"example.com/edibridge/transport/internal/service"
	"example.com/edibridge/transport/internal/tpkt"
)

// responder is what the connections of one Serve share.
type responder struct {
	*Server
	recoverable recoverable
}

// connection is a call, and its request as RTSE reads it.
type connection struct {
	*service.Call
	request *rtse.Incoming
}

func (r *responder) serve(ctx context.Context, call *service.Call) {
	logger := call.Logger
	if r.Logger != nil {
		logger = r.Logger.With("peer", call.Remote.String())
	}
	binding, cancel := call.Binding(ctx)
	defer cancel()
	request, err := rtse.Listen(binding, call.Incoming, application)
	v := &visit{Server: r.Server, current: connection{call, request}}
	switch {
	case err != nil:
	case request.Recover != "":
		err = r.recoverable.handOver(ctx, v.current)
	default:
		if err = v.bind(binding); err == nil {
			v.logger = logger.With("mta", v.caller.Credentials)
			v.logger.DebugContext(ctx, "P1 association accepted")
			defer r.recoverable.enrol(v)()
			v.run(ctx)
		}
	}
	if err != nil {
		level := slog.LevelWarn
		if errors.Is(err, tpkt.ErrClosed) || ctx.Err() != nil {
			level = slog.LevelDebug
		}
		logger.Log(ctx, level, "P1 bind failed", "mta", v.caller.Credentials, "error", err)
	}
}

// bind answers the caller's bind. If it succeeds the visit holds a place.
func (v *visit) bind(ctx context.Context) error {
	call, request := v.current.Call, v.current.request
	reject := func(code bindError, cause error) error {
		return errors.Join(cause, request.Reject(ctx, rtse.RefuseReason(code), code.node()))
	}
	mode := Mode(slices.Index(x410Protocols, request.X410Protocol))
	if mode < 0 {
		cause := fmt.Errorf("the application protocol %d in X.410-1984 mode is not P1", request.X410Protocol)
		return errors.Join(cause, request.Reject(ctx, rtse.NoReason, nil))
	}
	credentials, err := parseBind(mode, rose.BindArgument, request.Bind)
	v.caller = Caller{Credentials: credentials, Certificate: call.Certificate, Address: call.Remote, Mode: mode, TwoWay: request.Alternate}
	if err != nil {
		return reject(errNotAuthentic, err)
	}
	reply, ok := v.authenticate()
	if !ok {
		return reject(errNotAuthentic, errNotAuthentic)
	}
	if request.GivesTurn && !request.Alternate {
		return reject(errDialogueMode, errors.New("the caller must ask for two-way alternate mode, or a monologue in which it sends"))
	}
	result, err := encodeBind(mode, rose.BindResult, reply)
	if err != nil {
		return reject(errBusy, fmt.Errorf("our own credentials cannot be sent: %w", err))
	}
	if err := call.Admit(); err != nil {
		return reject(errBusy, err)
	}
	v.association, err = request.Accept(ctx, positiveOr(v.Timeout, call.Timeout), result)
	return err
}

func (v *visit) authenticate() (reply Credentials, ok bool) {
	if v.AuthenticateCaller != nil {
		return v.AuthenticateCaller(v.caller)
	}
	return v.Authenticate(v.caller.Credentials)
}
