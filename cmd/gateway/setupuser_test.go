//go:build long

package main

import (
	"bytes"
	"context"
	"testing"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/mapping"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p3"
	"example.com/edibridge/transport/p7"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

var setupProtocols = []string{"p1", "p3", "p7"}

// mailboxUser is another program that works the gateway's mailbox.
type mailboxUser interface {
	Submit(ctx context.Context, apdu mts.APDU) (mts.Submitted, error)
	CancelDeferred(ctx context.Context, id mts.Identifier) error
	Close(ctx context.Context) error
}

func setupMust(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s *site) settings() *config.Config {
	s.t.Helper()
	c, err := loadConfig(s.config)
	setupMust(s.t, err)
	return c
}

// asUser logs in to the sandbox for one errand.
func (s *site) asUser(errand func(mailboxUser)) {
	s.t.Helper()
	var user mailboxUser
	var err error
	if m, at := s.settings().MTAs[0], (osi.Endpoint{Address: s.mta}); m.Access == config.AccessP3 {
		user, err = (&p3.Dialer{Endpoint: at, User: m.User, Password: setupPassword}).Dial(s.t.Context())
	} else {
		user, err = (&p7.Dialer{Endpoint: at, User: m.User, Password: setupPassword}).Dial(s.t.Context())
	}
	setupMust(s.t, err)
	errand(user)
	setupMust(s.t, user.Close(s.t.Context()))
}

// submitAsUser sends a file for ECHO past the gateway, so that only its echo comes there.
func (s *site) submitAsUser(file string, deferredTo time.Time) (id mts.Identifier) {
	s.t.Helper()
	c := s.settings()
	object, err := pedi.Unmarshal([]byte(succeed(s.t, file, "encode", "--from", c.MTAs[0].User.String(), "--to", c.Routes[0].Address.String(), "-")))
	setupMust(s.t, err)
	edim, _ := object.(*pedi.EDIM)
	edim.Heading.Recipients[0].Notifications = 0
	content, err := pedi.Marshal(edim)
	setupMust(s.t, err)
	envelope, err := mapping.Envelope(edim.Heading, mapping.Origin{Time: time.Now()})
	setupMust(s.t, err)
	envelope.DeferredDelivery = deferredTo
	s.asUser(func(user mailboxUser) {
		submitted, err := user.Submit(s.t.Context(), &mts.Message{Envelope: envelope, Content: bytes.NewReader(content), ContentSize: int64(len(content))})
		setupMust(s.t, err)
		id = submitted.ID
	})
	return id
}

// entries returns how many a P7 mailbox holds.
func (s *site) entries() (count int) {
	s.t.Helper()
	s.asUser(func(user mailboxUser) {
		store, _ := user.(*p7.Association)
		summary, err := store.Summarize(s.t.Context(), ms.SummarizeArgument{})
		setupMust(s.t, err)
		count = summary.Count
	})
	return count
}
