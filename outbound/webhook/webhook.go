// Package webhook posts interchanges and acknowledgements to a partner's URL,
// with an HMAC signature. Each attachment has a post of its own, before its
// interchange's.
package webhook

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/mailparts"
	"example.com/edibridge/mapping"
	"example.com/edibridge/outbound"
)

// Destinations returns the partner's webhook, if it has one.
func Destinations(p *config.Partner) []outbound.Destination {
	if p.Webhook == nil {
		return nil
	}
	s := &sender{settings: p.Webhook, poster: outbound.NewPoster(p.Webhook.CA.Pool(), p.Timeout)}
	return []outbound.Destination{outbound.ToPartner(p, config.ByWebhook, s)}
}

type sender struct {
	settings *config.Webhook
	poster   *outbound.Poster
}

// Send starts from the first attachment at every attempt: the ids tell a repeat.
func (s *sender) Send(ctx context.Context, p *outbound.Parcel) (outbound.Result, error) {
	header := headerOf(p, "acknowledgement", p.Name(), mailparts.ContentType(p.Record))
	if p.Task != ledger.TaskAck {
		header.Set("Edi-Kind", "interchange")
		for i := range p.Attachments {
			if err := s.postAttachment(ctx, p, i+1); err != nil {
				return outbound.Result{}, fmt.Errorf("attachment %d: %w", i+1, err)
			}
		}
	}
	return outbound.Result{How: "by its webhook"}, s.post(ctx, header, func() (io.Reader, int64) { return p.Content(ctx) })
}

func (s *sender) postAttachment(ctx context.Context, p *outbound.Parcel, number int) error {
	stored := p.Attachments[number-1]
	a := mailparts.Outgoing(mapping.Attachment{Name: stored.Name, MediaType: stored.MediaType, ContentID: stored.ContentID})
	header := headerOf(p, "attachment", fmt.Sprint(p.Name(), "-attachment-", number), a.MediaType)
	header.Set("Edi-Attachment-Number", strconv.Itoa(number))
	header.Set("Edi-Attachment-Name", url.PathEscape(a.Name))
	header.Set("Edi-Attachment-Content-Id", url.PathEscape(a.ContentID))
	return s.post(ctx, header, func() (io.Reader, int64) { return p.Ledger.Open(ctx, p.Record, ledger.DocAttachment(number)) })
}

func headerOf(p *outbound.Parcel, kind, id, contentType string) http.Header {
	header := http.Header{
		"Content-Type":          {contentType},
		"Webhook-Id":            {id},
		"Edi-Kind":              {kind},
		"Edi-Record":            {string(p.ID)},
		"Edi-State":             {string(p.State)},
		"Edi-Control-Reference": {url.PathEscape(p.ControlReference)},
	}
	if p.Task != ledger.TaskAck {
		header.Set("Edi-Attachments", strconv.Itoa(len(p.Attachments)))
	}
	return header
}

// post opens the body twice: to sign it, and to send it.
func (s *sender) post(ctx context.Context, header http.Header, open func() (io.Reader, int64)) error {
	timestamp := strconv.FormatInt(time.Now().Unix(), 10)
	mac := hmac.New(sha256.New, []byte(s.settings.Secret.Reveal()))
	fmt.Fprintf(mac, "%s.%s.", header.Get("Webhook-Id"), timestamp)
	body, _ := open()
	if _, err := io.Copy(mac, body); err != nil {
		return err
	}
	header.Set("Webhook-Timestamp", timestamp)
	header.Set("Webhook-Signature", "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	body, size := open()
	reply, err := s.poster.Post(ctx, s.settings.URL, header, body, size)
	switch {
	case err != nil:
		return err
	case reply.Status == http.StatusUnprocessableEntity:
		// Any other status may be a fault of the endpoint, which its owner can mend.
		return outbound.Refused(reply.Failure())
	case !reply.Succeeded():
		return reply.Failure()
	}
	return nil
}

func (s *sender) Close(context.Context) error {
	s.poster.Close()
	return nil
}
