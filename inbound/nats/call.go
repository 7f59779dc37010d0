package nats

import (
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"net/textproto"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/micro"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/reply"
	"example.com/edibridge/transport/bus"
)

const (
	headerPrefix    = "Edi-"
	referenceHeader = "Edi-Reference"
	waitHeader      = "Edi-Wait"

	maxWait    = time.Hour
	maxWaiters = 1000
	// maxShort is how many records fit a reply in their short form.
	maxShort = 12_000
)

// call is one request.
type call struct {
	micro.Request
	*service
	intake  *inbound.Intake
	partner *config.Partner
	// headers are the gateway's own, whatever letter case they came in.
	headers textproto.MIMEHeader
	wait    time.Duration
}

// readHeaders refuses what it does not know: a mistyped Edi-Defer-Until would send at once.
func (c *call) readHeaders(known []string) (err error) {
	c.headers = textproto.MIMEHeader{}
	for _, name := range slices.Sorted(maps.Keys(c.Headers())) {
		canonical := textproto.CanonicalMIMEHeaderKey(strings.ReplaceAll(name, "_", "-"))
		if !strings.HasPrefix(canonical, headerPrefix) {
			continue
		}
		if !slices.Contains(known, canonical) {
			return reply.Problemf(http.StatusBadRequest, "%s has no header %.50q; its headers are %v", c.Subject(), name, known)
		}
		c.headers[canonical] = append(c.headers[canonical], c.Headers()[name]...)
		if len(c.headers[canonical]) > 1 && !slices.Contains(repeatable, canonical) {
			return reply.Problemf(http.StatusBadRequest, "the header %s is given twice", canonical)
		}
	}
	if text := c.headers.Get(waitHeader); text != "" {
		withUnit := text
		if _, err := strconv.Atoi(text); err == nil {
			withUnit += "s"
		}
		if c.wait, err = time.ParseDuration(withUnit); err != nil || c.wait < 0 || c.wait > maxWait {
			return reply.Problemf(http.StatusBadRequest, "%s is %.50q; write a length of time up to 1h, such as 10s", waitHeader, text)
		}
	}
	return nil
}

// shape turns records into a reply.
type shape func([]*ledger.Record) []byte

// answer replies, at once or when the records are final or the wait is over. It
// cannot fail: the records are stored, and the caller must learn so.
func (c *call) answer(records []*ledger.Record, as shape) {
	if c.wait > 0 && c.Reply() != "" {
		select {
		case c.waiters <- struct{}{}:
			v, to, wait := c.service, c.Reply(), c.wait // not the call, which holds the file
			v.waiting.Go(func() {
				defer func() { <-v.waiters }()
				v.await(records, wait)
				// The request has been counted, and may not be touched from here.
				v.sent(v.account.Requests.Publish(to, as(records)))
			})
			return
		default:
		}
	}
	c.sent(c.Respond(as(records)))
}

// await replaces each record with its later self.
func (v *service) await(records []*ledger.Record, wait time.Duration) {
	ctx, cancel := context.WithTimeout(v.ctx, wait)
	defer cancel()
	for _, r := range records {
		if v.server.Ledger.AwaitFinal(ctx, r.ID) != nil {
			break
		}
	}
	for i, r := range records {
		if later, err := v.server.Ledger.Get(context.WithoutCancel(ctx), r.ID); err == nil {
			later.Duplicate = r.Duplicate
			records[i] = later.WithoutContent()
		}
	}
}

func encode[T any](document T) []byte {
	text, _ := json.Marshal(document) // records always encode
	return text
}

func asRecord(records []*ledger.Record) []byte { return encode(records[0]) }

func asProbe(records []*ledger.Record) []byte { return encode(records[0].Probe()) }

// asList gives the short form of records that do not fit a message whole.
func asList(records []*ledger.Record) []byte {
	if whole := encode(reply.List(records)); len(whole) <= bus.MaxMessage {
		return whole
	}
	type short struct {
		ID        ledger.ID    `json:"id"`
		State     ledger.State `json:"state"`
		Duplicate bool         `json:"duplicate"`
	}
	list := struct {
		Interchanges []short `json:"interchanges"`
		Omitted      int     `json:"omitted,omitempty"`
	}{Omitted: max(0, len(records)-maxShort)}
	for _, r := range records[:len(records)-list.Omitted] {
		list.Interchanges = append(list.Interchanges, short{r.ID, r.State, r.Duplicate})
	}
	return encode(list)
}
