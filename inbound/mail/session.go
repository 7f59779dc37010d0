package mail

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/emersion/go-smtp"

	"example.com/edibridge/config"
)

// session is one SMTP dialogue, from a greeting to its end or to STARTTLS.
type session struct {
	*receiver
	ctx   context.Context
	conn  *connection
	isTLS bool
	// partner is who the caller has proved to be, by a login or a client certificate.
	partner *config.Partner
	// token and certificate are its proofs, which a later configuration judges anew.
	token       string
	certificate *x509.Certificate
	// sender is empty for the null sender.
	sender string
}

func (r *receiver) newSession(ctx context.Context, c *smtp.Conn) (smtp.Session, error) {
	plain := c.Conn()
	secured, isTLS := plain.(*tls.Conn)
	if isTLS {
		plain = secured.NetConn()
	}
	conn, ok := plain.(*connection)
	if !ok {
		return nil, fmt.Errorf("a connection of the type %T cannot be served", plain)
	}
	s := &session{receiver: r, ctx: ctx, conn: conn, isTLS: isTLS}
	if r.config.IsSandbox() {
		s.partner = &r.config.Partners[0]
	} else if state, _ := c.TLSConnectionState(); len(state.PeerCertificates) > 0 {
		// An unknown certificate is no fault: mail servers show theirs to everyone.
		s.certificate = state.PeerCertificates[0]
		caller, _ := r.config.Identify("", s.certificate, time.Now())
		s.partner = caller.Partner
	}
	return s, nil
}

func (s *session) Mail(from string, _ *smtp.MailOptions) error {
	if s.conn.unfinished.Load() {
		// The library may give the verdict on an abandoned BDAT to the next mail,
		// and that mail's 250 to the one after it.
		s.conn.hangUp()
		return abandoned.say("A mail was abandoned; send the next on a new connection")
	}
	if err := s.catchUp(); err != nil {
		return err
	}
	s.sender = from
	s.conn.setInMail(true)
	return nil
}

// catchUp moves the session to the configuration in force. If that no longer
// knows the caller, the answer is one after which it keeps its mail.
func (s *session) catchUp() error {
	r := s.inForce()
	if r == s.receiver {
		return nil
	}
	caller, _ := r.config.Identify("", s.certificate, time.Now())
	if s.token != "" {
		caller, _ = r.config.Identify(s.token, nil, time.Now())
	}
	switch {
	case r.config.Mail == nil:
		s.conn.hangUp()
		return closing.say(switchedOff)
	case s.partner != nil && (caller.Partner == nil || !strings.EqualFold(caller.Partner.Name, s.partner.Name)):
		s.conn.hangUp()
		return closing.say("The credentials of this session hold no longer; connect again")
	}
	s.receiver, s.partner = r, caller.Partner
	return nil
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	if s.config.IsSandbox() || strings.EqualFold(to, s.config.Mail.Address) {
		s.conn.unfinished.Store(true)
		return nil
	}
	s.log.Info("mail for another recipient is refused", "host", s.conn.host, "recipient", shorten(to))
	return noSuchRecipient.say("This server relays nothing, and has no such mailbox")
}

// Data always returns a reply, as the library's own 250 would name no record.
func (s *session) Data(r io.Reader) error {
	raw, release, err := s.intake.ReadWhole(s.ctx, contentOf(r, s.conn))
	if errors.Is(err, smtp.ErrDataReset) {
		return replyFor(err, s.log.With("host", s.conn.host))
	}
	s.conn.unfinished.Store(false)
	switch {
	case errors.Is(err, smtp.ErrDataTooLarge):
		s.conn.allow(maxSkipped)
		s.log.Warn("mail refused", "host", s.conn.host, "error", "it is larger than limits.message_size")
		return tooLarge.say(fmt.Sprintf("The mail must be smaller than %s, the limit (limits.message_size)", s.config.Limits.MessageSize))
	case err != nil:
		s.conn.allow(maxSkipped)
		return replyFor(err, s.log.With("host", s.conn.host))
	}
	defer release()
	return s.receive(raw)
}

func (s *session) Reset() {
	s.conn.paused.Store(false)
	s.conn.setInMail(false)
}

func (s *session) Logout() error { return nil }
