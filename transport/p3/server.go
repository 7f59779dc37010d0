package p3

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"
	"unicode"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/access"
	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/transport/internal/service"
	"example.com/edibridge/transport/internal/session"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
)

const (
	defaultIdleTimeout = 5 * time.Minute
	maxMTAName         = 32
)

// Server plays the MTS for users who bind to it, in both editions. It is an
// [osi.Protocol]. Do not change it while it serves.
type Server struct {
	// Name is the MTA's, in 1 to 32 characters of ASCII. It answers a bind with
	// that and with Password, which may be empty.
	Name     string
	Password string `json:"-"`
	// Authenticate decides a bind, and gives the mailbox for that association.
	Authenticate func(ctx context.Context, caller Caller) (mailbox Mailbox, ok bool)
	// Editions are those that a caller may use. Empty means both.
	Editions []Edition
	// MaxSize is the most octets of content in a submission. Zero means 64 MiB.
	MaxSize int64
	// IdleTimeout is how long an association lasts without an operation. Zero
	// means five minutes.
	IdleTimeout time.Duration
}

// Caller is a user who asks to bind. Printing or logging it hides the password.
type Caller struct {
	User     address.Name
	Password string `json:"-"`
	// Certificate is its TLS client certificate, or nil.
	Certificate *x509.Certificate `json:"-"`
}

// HasPassword compares in a time that does not tell where the two differ.
func (c Caller) HasPassword(password string) bool { return access.SamePassword(c.Password, password) }

// String returns the user, quoted.
func (c Caller) String() string { return fmt.Sprintf("%.200q", c.User) }

// GoString keeps the password out of the %#v format.
func (c Caller) GoString() string { return "p3.Caller{" + c.String() + "}" }

// LogValue gives a logger the user alone.
func (c Caller) LogValue() slog.Value { return slog.StringValue(c.String()) }

// Mailbox is the MTS as one bound user sees it. The first four methods are
// called one at a time, and the last two from another goroutine. An [*Error]
// from the first four is sent as the answer. Any other error aborts the
// association, so that the user tries again.
type Mailbox interface {
	// Submit takes a [*mts.Message] or a [*mts.Probe], as [mts.DecodeSubmission]
	// describes. It is for Submit to check the originator. The answer needs an ID and a Time.
	Submit(ctx context.Context, apdu mts.APDU) (mts.Submitted, error)
	// Cancel withdraws a message whose delivery is still deferred.
	Cancel(ctx context.Context, id mts.Identifier) error
	// Register notes what the user takes delivery of.
	Register(ctx context.Context, r Registration) error
	// ChangeCredentials changes the user's password.
	ChangeCredentials(ctx context.Context, oldPassword, newPassword string) error

	// Next waits for the oldest message or report that permit accepts, and returns
	// it as [mts.EncodeDelivery] takes it, with its content from the start. A zero
	// DeliveryTime stands for now. Permit reads no content, and must not be kept.
	// The APDU stays in the mailbox. The context also ends when the controls change.
	Next(ctx context.Context, permit func(mts.APDU) bool) (mts.APDU, error)
	// Delivered says that the user has taken what Next last returned.
	Delivered(ctx context.Context, apdu mts.APDU) error
}

// SubmissionController is a [Mailbox] that restricts submission.
type SubmissionController interface {
	// NextControls waits until there are controls to send, without lists of
	// types, and is called again once the user has answered.
	NextControls(ctx context.Context) (Controls, error)
}

// Service is for [osi.Server] alone.
func (s *Server) Service() (service.Service, error) {
	if s.Authenticate == nil {
		return service.Service{}, errors.New("a P3 server needs Authenticate")
	}
	if s.Name == "" || len(s.Name) > maxMTAName || strings.ContainsFunc(s.Name, func(r rune) bool { return r > unicode.MaxASCII }) {
		return service.Service{}, fmt.Errorf("the P3 server's name %q is not 1 to %d characters of ASCII", s.Name, maxMTAName)
	}
	if _, err := s.bindResult().Bytes(); err != nil {
		return service.Service{}, fmt.Errorf("the P3 server: %w", err)
	}
	offered := service.Service{Serve: s.serve}
	for edition, d := range dialects {
		if len(s.Editions) == 0 || slices.Contains(s.Editions, edition) {
			offered.Contexts = append(offered.Contexts, d.context)
		}
	}
	return offered, nil
}

func (s *Server) bindResult() *ber.Node {
	return encodeBind(rose.BindResult, ber.String(tagMTA, s.Name), s.Password)
}

func (s *Server) serve(ctx context.Context, call *service.Call) {
	edition := Edition1988
	if call.Incoming.Name == dialects[Edition1994].context {
		edition = Edition1994
	}
	lower, mailbox, err := s.accept(ctx, call, dialects[edition])
	if err != nil {
		call.Logger.WarnContext(ctx, "P3 bind failed", "error", err)
		return
	}
	conn := rose.New(lower, rose.Config{Timeout: call.Timeout, MaxSize: access.APDULimit(s.MaxSize), Releasing: call.Leave})
	idle := s.IdleTimeout
	if idle <= 0 {
		idle = defaultIdleTimeout
	}
	v := &visit{
		conn: conn, mailbox: mailbox, ports: portsOf(edition, s.MaxSize), dialect: dialects[edition],
		delivers: lower.Presentation.Contexts.Has(dialects[edition].delivery),
		timeout:  call.Timeout, logger: call.Logger,
	}
	if err := v.run(ctx, idle); err != nil {
		call.Logger.DebugContext(ctx, "P3 association ended without a release", "error", err)
	}
}

func (s *Server) accept(ctx context.Context, call *service.Call, d dialect) (*acse.Association, Mailbox, error) {
	ctx, cancel := call.Binding(ctx)
	defer cancel()
	in := call.Incoming
	// A user who only submits may leave the other ports out.
	application := acse.Context{Name: d.context, Bind: bindSyntax, Optional: d.application().Others}
	if err := in.Require(ctx, application, session.Duplex); err != nil {
		return nil, nil, err
	}
	user, password, err := parseBindArgument(in.Bind.Encoded)
	if err != nil {
		return nil, nil, errors.Join(err, in.Reject(ctx, false, errNotAuthentic.node()))
	}
	caller := Caller{User: user, Password: password, Certificate: call.Certificate}
	mailbox, ok := s.Authenticate(ctx, caller)
	if !ok || mailbox == nil {
		return nil, nil, errors.Join(fmt.Errorf("%v: %w", caller, errNotAuthentic), in.Reject(ctx, false, errNotAuthentic.node()))
	}
	if err := call.Admit(); err != nil {
		return nil, nil, errors.Join(err, in.Reject(ctx, true, errBusy.node()))
	}
	lower, err := in.Accept(ctx, session.Duplex, s.bindResult())
	return lower, mailbox, err
}
