package nats

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go/micro"

	"example.com/edibridge/internal/reply"
	"example.com/edibridge/transport/bus"
)

const (
	// serviceVersion is that of the subjects, which are edi.v1.
	serviceVersion = "1.0.0"
	flushTimeout   = 10 * time.Second
	// These bound the requests that wait for one operation. More are dropped unanswered.
	maxQueued      = 10_000
	maxQueuedBytes = 16 << 20
)

// operation is one endpoint. It takes a partner's requests one at a time, in their order.
type operation struct {
	name, description string
	headers           []string
	run               func(*call) error
}

var operations = []operation{
	{"send", "Takes a file toward X.400", sendHeaders(), (*call).send},
	{"status", "Gives a record, by id or by reference", []string{waitHeader, referenceHeader}, (*call).status},
	{"cancel", "Withdraws what has not left, by id or by reference", nil, (*call).cancel},
	{"probe", "Asks whether a recipient can be reached", []string{waitHeader}, (*call).probe},
	{"receipt", "Takes or refuses a delivery", nil, (*call).receipt},
	{"ack", "Gives the CONTRL or TA1 of an interchange", nil, (*call).ack},
}

// service answers one partner.
type service struct {
	server  *Server
	account *bus.Account
	partner string
	log     *slog.Logger
	micro   micro.Service

	ctx context.Context
	end context.CancelFunc
	// inHand is held for reading by each request that is being carried out.
	inHand sync.RWMutex
	// waiting owns the replies that wait for a final state, and waiters counts them.
	waiting sync.WaitGroup
	waiters chan struct{}
}

func (s *Server) startService(a *bus.Account, partner string) (_ *service, err error) {
	v := &service{server: s, account: a, partner: partner, log: s.Log.With("partner", partner), waiters: make(chan struct{}, maxWaiters)}
	v.micro, err = micro.AddService(a.Requests, micro.Config{
		Name: "edibridge", Version: serviceVersion, Description: "EDI over X.400", Metadata: map[string]string{"partner": partner},
	})
	if err != nil {
		return nil, err
	}
	v.ctx, v.end = context.WithCancel(s.running)
	for _, op := range operations {
		err = v.micro.AddEndpoint(op.name, micro.HandlerFunc(func(r micro.Request) { v.handle(op, r) }),
			micro.WithEndpointSubject(bus.RequestPrefix+op.name), micro.WithEndpointMetadataKey("description", op.description),
			micro.WithEndpointPendingLimits(maxQueued, maxQueuedBytes))
		if err != nil {
			break
		}
	}
	if err == nil {
		// No caller may be let in before the server knows the subscriptions.
		err = a.Requests.FlushTimeout(flushTimeout)
	}
	if err != nil {
		v.stop()
		return nil, err
	}
	return v, nil
}

func (v *service) stop() {
	v.end()
	err := v.micro.Stop()
	v.inHand.Lock()
	defer v.inHand.Unlock()
	v.waiting.Wait()
	if err == nil {
		err = v.account.Requests.FlushTimeout(flushTimeout)
	}
	if err != nil {
		v.log.Warn("the NATS service did not end in order", "error", err)
	}
}

func (v *service) handle(op operation, r micro.Request) {
	v.inHand.RLock()
	defer v.inHand.RUnlock()
	c := &call{Request: r, service: v, intake: v.server.Current()}
	var err error
	if c.partner = c.intake.Config().FindPartner(v.partner); c.partner == nil || v.ctx.Err() != nil {
		err = reply.Problemf(http.StatusServiceUnavailable, "the service is stopping; try again")
	} else if err = c.readHeaders(op.headers); err == nil {
		err = op.run(c)
	}
	if err != nil {
		v.fail(r, err)
	}
}

// fail answers with a problem document, which is T.330's exception.
func (v *service) fail(r micro.Request, err error) {
	p, level := reply.Explain(err), slog.LevelWarn
	switch {
	case p.Status >= http.StatusInternalServerError && v.ctx.Err() == nil:
		level = slog.LevelError
	case p.Status == http.StatusNotFound:
		level = slog.LevelDebug
	}
	// A refused file leaves no record, so this line is the operator's only trace of it.
	v.log.Log(v.ctx, level, "request refused", "subject", r.Subject(), "status", p.Status, "error", err)
	document, _ := json.Marshal(p) // a problem always encodes
	// The header has only the title, as the detail may quote the caller's text.
	v.sent(r.Error(strconv.Itoa(p.Status), p.Title, document))
}

func (v *service) sent(err error) {
	if err != nil {
		v.log.Debug("a reply on NATS was not sent", "error", err)
	}
}
