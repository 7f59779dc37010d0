package mta

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"net"
	"sync/atomic"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/backoff"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/transport/p3"
	"example.com/edibridge/transport/p7"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// link is one of the three protocols, to one MTA.
type link interface {
	// Submit returns the identifier that a mailbox has given the message.
	Submit(ctx context.Context, makeAPDU func() (mts.APDU, error)) (mts.Identifier, error)
	// Run collects what waits, where the gateway has to call for it.
	Run(ctx context.Context)
	Close(ctx context.Context) error
}

// deliver stores what an MTA sends over the gateway's own association.
type deliver func(ctx context.Context, apdu mts.APDU) error

func newLink(c *config.Config, mta *config.MTA, take deliver, log *slog.Logger) link {
	reached := reachLogger(mta, log)
	var registration *p3.Registration
	if mta.Register { // X.435 §21.4 c)
		registration = new(p3.EDIRegistration(informationTypes()))
	}
	switch mta.Access {
	case config.AccessP3:
		return p3.NewLink(p3Dialer(mta, log), p3.Options{Deliver: take, Poll: mta.Poll, Idle: mta.Idle, Register: registration, Reached: reached})
	case config.AccessP7:
		return p7.NewLink(p7Dialer(mta, log), p7.Options{Deliver: take, Poll: mta.Poll, Idle: mta.Idle, NoAlerts: !mta.Register, Register: registration, Reached: reached})
	default:
		dialer := p1Dialer(c, mta, log)
		if mta.TwoWay {
			dialer.MaxAPDUSize = math.MaxInt64 // the intake has the limit, and answers with a report
			dialer.Handle = func(ctx context.Context, _ p1.Credentials, apdu mts.APDU) error { return take(ctx, apdu) }
		}
		return &transferLink{Link: p1.NewLink(dialer, mta.Idle), mta: mta, reached: reached}
	}
}

// informationTypes are those of X.435 §19.4, and those of the body parts that P2 uses.
func informationTypes() mts.InformationTypes {
	const fileTransfer, asciiControls, ascii, latin1 = "2.6.1.12.0", "1.0.10021.7.1.0.1", "1.0.10021.7.1.0.6", "1.0.10021.7.1.0.100"
	types := mts.InformationTypes{BuiltIn: mts.TypeUnknown | mts.TypeIA5Text, Extended: []mts.OID{fileTransfer, asciiControls, ascii, latin1}}
	for _, t := range []pedi.BodyPartType{
		pedi.EDIFACTISO646, pedi.EDIFACTTeletex, pedi.EDIFACTOctet, pedi.X12ISO646, pedi.X12Teletex, pedi.X12Octet, pedi.X12EBCDIC,
		pedi.UNTDIISO646, pedi.UNTDITeletex, pedi.UNTDIOctet, pedi.PrivateOctet, pedi.UndefinedOctet,
	} {
		types.Extended = append(types.Extended, mts.OID(t))
	}
	for _, part := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 15} {
		types.Extended = append(types.Extended, mts.OID(pedi.EDIFACT8859(part)))
	}
	return types
}

// reachLogger tells when collecting stops and starts again. No record would show that.
func reachLogger(mta *config.MTA, log *slog.Logger) func(error) {
	var failing atomic.Bool
	return func(err error) {
		switch was := failing.Swap(err != nil); {
		case err != nil && !was:
			log.Warn("nothing can be collected from the MTA", "error", advised(mta, err))
		case err == nil && was:
			log.Info("the MTA is reached again")
		}
	}
}

// Selectors returns those of a configuration as the transport takes them.
func Selectors(s config.Selectors) osi.Selectors {
	return osi.Selectors{Transport: s.Transport, Session: s.Session, Presentation: s.Presentation}
}

// Mode returns the mode of P1 that an access stands for.
func Mode(access config.Access) p1.Mode {
	return map[config.Access]p1.Mode{config.AccessP1X410: p1.ModeX410, config.AccessP11984: p1.Mode1984}[access]
}

// Edition returns that of P3 and P7.
func Edition(edition config.Edition) p3.Edition {
	if edition == config.Edition1994 {
		return p3.Edition1994
	}
	return p3.Edition1988
}

func endpoint(mta *config.MTA, log *slog.Logger) osi.Endpoint {
	e := osi.Endpoint{
		Address: mta.Address, TLS: mta.TLS.Config(), Called: Selectors(mta.Selectors), Calling: Selectors(mta.CallingSelectors),
		TPDUSize: mta.TPDUSize, Timeout: mta.Timeout,
	}
	if mta.Trace != "" {
		e.Trace = &osi.FileTracer{Dir: mta.Trace, Logger: log}
	}
	return e
}

func p1Dialer(c *config.Config, mta *config.MTA, log *slog.Logger) p1.Dialer {
	e := endpoint(mta, log)
	return p1.Dialer{
		Address: e.Address, Called: e.Called, Calling: e.Calling, TLS: e.TLS, TPDUSize: e.TPDUSize, Trace: e.Trace, Timeout: e.Timeout,
		Local:  p1.Credentials{Name: c.X400.MTAName, Password: mta.OurPassword.Reveal()},
		Remote: p1.Credentials{Name: mta.Name, Password: mta.TheirPassword.Reveal()},
		Mode:   Mode(mta.Access), Associations: mta.Associations, Logger: log,
	}
}

func p3Dialer(mta *config.MTA, log *slog.Logger) p3.Dialer {
	return p3.Dialer{
		Endpoint: endpoint(mta, log), User: mta.User, Password: mta.OurPassword.Reveal(),
		Edition: Edition(mta.Edition), MaxSize: int64(mta.MaxSize), Logger: log,
	}
}

func p7Dialer(mta *config.MTA, log *slog.Logger) p7.Dialer {
	return p7.Dialer{
		Endpoint: endpoint(mta, log), User: mta.User, Password: mta.OurPassword.Reveal(),
		Edition: Edition(mta.Edition), MaxSize: int64(mta.MaxSize), Logger: log,
	}
}

// transferLink is P1, on which the gateway names its messages itself.
type transferLink struct {
	*p1.Link
	mta     *config.MTA
	reached func(error)
}

func (l *transferLink) Submit(ctx context.Context, makeAPDU func() (mts.APDU, error)) (mts.Identifier, error) {
	return mts.Identifier{}, l.Transfer(ctx, makeAPDU)
}

func (l *transferLink) Run(ctx context.Context) {
	for again := l.mta.TwoWay; again; again = backoff.Sleep(ctx, l.mta.Poll) {
		err := l.Collect(ctx)
		if ctx.Err() != nil || errors.Is(err, net.ErrClosed) {
			return
		}
		l.reached(err)
	}
}
