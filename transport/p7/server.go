package p7

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"slices"
	"time"

	"example.com/edibridge/transport/internal/access"
	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/transport/internal/service"
	"example.com/edibridge/transport/internal/session"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

const defaultIdleTimeout = 5 * time.Minute

// Server plays a message store for users who bind to it, in both editions. It is
// an [osi.Protocol]. Do not change it while it serves.
type Server struct {
	// Password, which may be empty, is what it answers a bind with.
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
func (c Caller) GoString() string { return "p7.Caller{" + c.String() + "}" }

// LogValue gives a logger the user alone.
func (c Caller) LogValue() slog.Value { return slog.StringValue(c.String()) }

// Mailbox is the store as one bound user sees it. An association calls its
// methods one at a time, while it reads the alerts alongside.
//
// From the five that take an argument of package ms, an [*ms.Error] is sent as
// the answer, and any other error as the service error "unavailable".
type Mailbox interface {
	// Configuration returns what the store offers. The server fills in the password.
	Configuration() ms.BindResult
	// Submit takes a [*mts.Message] or a [*mts.Probe], as [mts.DecodeSubmission]
	// describes, and returns its identifier. It is for Submit to check the
	// originator. An [*Error] is sent as the answer. Any other error aborts the
	// association, so that the user tries again.
	Submit(ctx context.Context, apdu mts.APDU) (mts.Identifier, error)

	Summarize(ctx context.Context, argument ms.SummarizeArgument) (ms.SummarizeResult, error)
	List(ctx context.Context, argument ms.ListArgument) (ms.ListResult, error)
	Fetch(ctx context.Context, argument ms.FetchArgument) (ms.FetchResult, error)
	Delete(ctx context.Context, argument ms.DeleteArgument) error
	RegisterMS(ctx context.Context, argument ms.RegisterArgument) (ms.RegisterResult, error)

	// Alerts yields an alert for entries that arrive after the call, until ctx ends.
	Alerts(ctx context.Context) iter.Seq[ms.AlertArgument]
}

// Administered is a [Mailbox] that passes on to its MTS the other operations of
// the submission and administration ports. They are those of p3.Mailbox. Any
// other mailbox rejects them.
type Administered interface {
	Cancel(ctx context.Context, id mts.Identifier) error
	Register(ctx context.Context, r Registration) error
	ChangeCredentials(ctx context.Context, oldPassword, newPassword string) error
}

// Service is for [osi.Server] alone.
func (s *Server) Service() (service.Service, error) {
	if s.Authenticate == nil {
		return service.Service{}, errors.New("a P7 server needs Authenticate")
	}
	if _, err := ms.Marshal(&ms.BindResult{Password: ms.Password(s.Password)}); err != nil {
		return service.Service{}, fmt.Errorf("the P7 server: %w", err)
	}
	offered := service.Service{Serve: s.serve}
	for edition, d := range dialects {
		if len(s.Editions) == 0 || slices.Contains(s.Editions, edition) {
			offered.Contexts = append(offered.Contexts, d.context)
		}
	}
	return offered, nil
}

func (s *Server) serve(ctx context.Context, call *service.Call) {
	edition := Edition1988
	if call.Incoming.Name == dialects[Edition1994].context {
		edition = Edition1994
	}
	lower, mailbox, err := s.accept(ctx, call, edition)
	if err != nil {
		call.Logger.WarnContext(ctx, "P7 bind failed", "error", err)
		return
	}
	idle := s.IdleTimeout
	if idle <= 0 {
		idle = defaultIdleTimeout
	}
	v := &visit{
		conn:    rose.New(lower, rose.Config{Timeout: call.Timeout, MaxSize: access.APDULimit(s.MaxSize), Releasing: call.Leave}),
		mailbox: mailbox, ports: portsOf(edition, s.MaxSize), dialect: dialects[edition], logger: call.Logger,
		retrieves: lower.Presentation.Contexts.Has(dialects[edition].retrieval),
	}
	if err := v.run(ctx, idle); err != nil {
		call.Logger.DebugContext(ctx, "P7 association ended without a release", "error", err)
	}
}

func (s *Server) accept(ctx context.Context, call *service.Call, edition Edition) (*acse.Association, Mailbox, error) {
	ctx, cancel := call.Binding(ctx)
	defer cancel()
	in, d := call.Incoming, dialects[edition]
	reject := func(cause error, transient bool, problem ms.BindProblem) (*acse.Association, Mailbox, error) {
		return nil, nil, errors.Join(cause, in.Reject(ctx, transient, rose.BindError.Wrap(node(&ms.BindError{Problem: problem}))))
	}
	// A user may leave out the ports that it does not use.
	if err := in.Require(ctx, acse.Context{Name: d.context, Bind: d.bind, Optional: d.application().Others}, session.Duplex); err != nil {
		return nil, nil, err
	}
	var bind ms.BindArgument
	if err := unwrap(rose.BindArgument, in.Bind.Encoded, &bind); err != nil {
		return reject(err, false, ms.UnableToEstablishAssociation)
	}
	caller := Caller{User: bind.User, Password: string(bind.Password), Certificate: call.Certificate}
	if bind.Strong {
		return reject(fmt.Errorf("%v: the credentials are not a simple password", caller), false, ms.AuthenticationError)
	}
	mailbox, ok := s.Authenticate(ctx, caller)
	if !ok || mailbox == nil {
		return reject(fmt.Errorf("%v: the O/R address or password is not accepted", caller), false, ms.AuthenticationError)
	}
	if bind.Restricted {
		return reject(fmt.Errorf("%v: fetch restrictions are not supported", caller), false, ms.UnableToEstablishAssociation)
	}
	if err := call.Admit(); err != nil {
		return reject(err, true, ms.UnableToEstablishAssociation)
	}
	var result ms.BindResult
	if bind.WantConfiguration {
		result = mailbox.Configuration()
	}
	if result.Password = ms.Password(s.Password); edition == Edition1988 {
		result.Classes = nil
	}
	lower, err := in.Accept(ctx, session.Duplex, rose.BindResult.Wrap(node(&result)))
	return lower, mailbox, err
}
