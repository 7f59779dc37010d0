//go:build long && linux

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"example.com/edibridge/internal/backoff"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/mapping"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

const (
	tallyDropped = "links dropped before the confirmation"
	tallyHidden  = "of those, with a first copy whose link the MTA dropped on purpose"
)

// faultMTA is the X.400 side. It loses nothing that it has taken, and misbehaves in every other way.
type faultMTA struct {
	net.Listener
	book *faultBook
	// links are the idle ways to the gateway.
	links chan *p1.Link
	down  atomic.Bool
	// owed counts the answers that the gateway has not confirmed.
	owed    atomic.Int64
	running sync.WaitGroup

	mu      sync.Mutex
	conns   []net.Conn
	offers  map[int]int
	first   map[ledger.ID]mts.Identifier
	dropped map[ledger.ID]bool
}

func startFaultMTA(s *faultSite, book *faultBook) *faultMTA {
	s.t.Helper()
	listener, err := new(net.ListenConfig).Listen(s.t.Context(), "tcp", s.mta)
	if err != nil {
		s.t.Fatal(err)
	}
	m := &faultMTA{
		Listener: listener, book: book, links: make(chan *p1.Link, faultAssociations),
		offers: map[int]int{}, first: map[ledger.ID]mts.Identifier{}, dropped: map[ledger.ID]bool{},
	}
	for range cap(m.links) {
		m.links <- s.linkToGateway()
	}
	server := &p1.Server{
		Logger: slog.New(slog.DiscardHandler), RecoveryTime: time.Second,
		Authenticate: func(p1.Credentials) (p1.Credentials, bool) {
			return p1.Credentials{Name: "HUB", Password: faultSecret}, true
		},
		Handle: func(_ context.Context, _ p1.Credentials, apdu mts.APDU) error { return m.handle(s.t.Context(), apdu) }, //nolint:contextcheck // answers outlive the association
	}
	m.running.Go(func() { _ = server.Serve(s.t.Context(), m) }) // if it fails, the run makes no progress
	s.t.Cleanup(m.running.Wait)
	return m
}

// Accept hangs up on callers while the MTA is down.
func (m *faultMTA) Accept() (net.Conn, error) {
	for {
		conn, err := m.Listener.Accept()
		if err != nil {
			return nil, err
		}
		if m.down.Load() {
			conn.Close()
			continue
		}
		m.mu.Lock()
		m.conns = append(m.conns, conn)
		m.mu.Unlock()
		return conn, nil
	}
}

func (m *faultMTA) dropLinks() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, conn := range m.conns {
		conn.Close()
	}
	m.conns = nil
}

func (m *faultMTA) beDown(ctx context.Context, outage time.Duration) {
	m.down.Store(true)
	m.dropLinks()
	backoff.Sleep(ctx, outage)
	m.down.Store(false)
}

func (m *faultMTA) handle(ctx context.Context, apdu mts.APDU) error {
	message, ok := apdu.(*mts.Message)
	if !ok {
		return nil // a report
	}
	content, err := io.ReadAll(message.Content)
	if err != nil {
		return err
	}
	switch object, err := pedi.Unmarshal(content); object := object.(type) {
	case *pedi.EDIN:
		m.book.answered(ledger.ID(object.Subject.Local), fmt.Sprint(object.Kind, " ", message.ID.Local))
	case *pedi.EDIM:
		if it := m.book.find(object.Payload.Data); it != nil {
			return m.take(ctx, it, &message.Envelope, &object.Heading)
		}
	default:
		m.book.findf("changed: the MTA cannot read %s: %v", message.ID, err)
	}
	return nil
}

// happens is true once in so many times, and then counted.
func (m *faultMTA) happens(dice *rand.Rand, oneIn int, what string) bool {
	if dice.IntN(oneIn) != 0 {
		return false
	}
	m.book.count(what)
	return true
}

func (m *faultMTA) take(ctx context.Context, it *faultItem, e *mts.Envelope, h *pedi.Heading) error {
	m.mu.Lock()
	m.offers[it.number]++
	dice := m.book.dice("transfer", it.number, m.offers[it.number])
	m.mu.Unlock()
	if m.happens(dice, 100, "transfers refused") {
		return errors.New("not now")
	}
	id, drops := ledger.ID(h.ThisEDIM.Local), m.happens(dice, 200, tallyDropped)
	copies := m.book.arrive(it, id)
	m.noteCopy(id, e.ID, copies, drops)
	m.respond(ctx, dice, &faultSubject{e, h}, it.verdict, copies > 1)
	if m.happens(dice, 100, "slow confirmations") {
		backoff.Sleep(ctx, time.Duration(dice.Int64N(int64(300*time.Millisecond))))
	}
	if drops {
		m.dropLinks()
	}
	return nil
}

func (m *faultMTA) noteCopy(id ledger.ID, transfer mts.Identifier, copies int, drops bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if first, known := m.first[id]; !known {
		m.first[id], m.dropped[id] = transfer, drops
	} else if first.String() != transfer.String() {
		m.book.findf("doubled: the EDIM %s came as %s and as %s", id, first, transfer)
	}
	if copies == 2 {
		if m.book.count(tallyRepeated); m.dropped[id] {
			m.book.count(tallyHidden)
		}
	}
}

func (m *faultMTA) respond(ctx context.Context, dice *rand.Rand, s *faultSubject, verdict ledger.State, isCopy bool) {
	answer := s.answer(verdict)
	if isCopy && verdict != ledger.Undeliverable && m.happens(dice, 2, "NNs for a duplicate") {
		m.sendLater(ctx, 0, s.notification(pedi.NN, pedi.Reason{Code: pedi.NNUAMSCannotDeliverToUser, Diagnostic: pedi.DiagDuplicateEDIM}))
		return
	}
	if verdict != ledger.Undeliverable && dice.IntN(4) == 0 {
		m.sendLater(ctx, 0, s.report(mts.NoDiagnostic))
	}
	var delay time.Duration
	if m.happens(dice, 50, "answers sent late") {
		delay = time.Duration(dice.Int64N(int64(7 * time.Second)))
	}
	confirmed := m.sendLater(ctx, delay, answer)
	if delay == 0 && m.happens(dice, 30, "answers sent before the confirmation") {
		select {
		case <-confirmed:
		case <-time.After(time.Second):
		}
	}
	if m.happens(dice, 30, "answers sent twice") {
		m.sendLater(ctx, time.Duration(dice.Int64N(2))*time.Second, answer)
	}
	if m.happens(dice, 100, "EDINs for nothing sent") {
		stray := *s.heading
		stray.ThisEDIM.Local = string(ledger.NewID())
		m.sendLater(ctx, 0, (&faultSubject{s.envelope, &stray}).answer(ledger.Refused))
	}
}

// sendLater tries until the gateway confirms, and never again after that.
func (m *faultMTA) sendLater(ctx context.Context, delay time.Duration, apdu func() (mts.APDU, error)) <-chan struct{} {
	confirmed := make(chan struct{})
	m.owed.Add(1)
	m.running.Go(func() {
		defer close(confirmed)
		defer m.owed.Add(-1)
		backoff.Sleep(ctx, delay)
		link := <-m.links
		for link.Transfer(ctx, apdu) != nil && ctx.Err() == nil {
			backoff.Sleep(ctx, faultRetryPause)
		}
		m.links <- link
	})
	return confirmed
}

// faultSubject is an EDIM that is to be answered.
type faultSubject struct {
	envelope *mts.Envelope
	heading  *pedi.Heading
}

func (s *faultSubject) origin() mapping.Origin {
	return mapping.Origin{MTA: "HUB", Domain: mts.DomainOf(s.envelope.Recipients[0].Name), Time: time.Now()}
}

func (s *faultSubject) answer(verdict ledger.State) func() (mts.APDU, error) {
	switch verdict {
	case ledger.Undeliverable:
		return s.report(mts.DiagnosticUnrecognisedORName)
	case ledger.Refused:
		return s.notification(pedi.NN, pedi.Reason{Code: pedi.NNUserNoBilateralAgreement})
	default:
		return s.notification(pedi.PN, pedi.Reason{})
	}
}

func (s *faultSubject) report(fault mts.Diagnostic) func() (mts.APDU, error) {
	report := notice.Report(s.envelope, s.envelope.Recipients[0], fault, string(ledger.NewID()), s.origin())
	return func() (mts.APDU, error) { return report, nil }
}

func (s *faultSubject) notification(kind pedi.Kind, reason pedi.Reason) func() (mts.APDU, error) {
	id, origin := string(ledger.NewID()), s.origin()
	n := notice.Common(s.heading, s.envelope.Recipients[0].Name, origin.Time)
	n.Kind, n.Reason = kind, reason
	return func() (mts.APDU, error) {
		return notice.Message(&n, s.envelope, s.heading.EDINReceiver.Name, id, origin)
	}
}
