package directory

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"syscall"

	"github.com/go-ldap/ldap/v3"
)

var errClosed = errors.New("it has been closed")

// server keeps one connection, and lends it to one caller at a time. So a caller
// that gives up can cut it, which is the only way to end a wait in go-ldap.
type server struct {
	address          string
	ldaps, startTLS  bool
	tls              *tls.Config
	bindDN, password string

	life context.Context
	end  context.CancelFunc
	// idle holds the connection, or nil for none, while no one uses it.
	idle chan *connection
}

type connection struct {
	*ldap.Conn
	socket net.Conn
}

func (c *connection) close() {
	if c != nil {
		// The socket goes first, so that nothing waits for the server.
		_ = c.socket.Close()
		_ = c.Close()
	}
}

func newServer(s Settings) (*server, error) {
	ports := map[string]string{"ldap": ldap.DefaultLdapPort, "ldaps": ldap.DefaultLdapsPort}
	// The URL is not shown, as a faulty one may hold a password.
	u, err := url.Parse(s.URL)
	switch {
	case err != nil || ports[u.Scheme] == "" || u.Hostname() == "" || u.User != nil || len(u.Path) > 1 || u.RawQuery != "":
		return nil, errors.New("the directory's URL must be ldap:// or ldaps://, a host and perhaps a port, and no more")
	case u.Scheme == "ldaps" && s.StartTLS:
		return nil, errors.New("the directory's URL is ldaps://, which leaves nothing for StartTLS to do: choose one")
	case (s.BindDN == "") != (s.Password == ""):
		return nil, errors.New("the directory needs both a bind DN and a password, or neither")
	}
	v := &server{
		address: net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), ports[u.Scheme])),
		ldaps:   u.Scheme == "ldaps", startTLS: s.StartTLS,
		tls:    &tls.Config{ServerName: u.Hostname(), RootCAs: s.Roots, MinVersion: tls.VersionTLS12},
		bindDN: s.BindDN, password: s.Password,
		idle: make(chan *connection, 1),
	}
	v.life, v.end = context.WithCancel(context.Background())
	v.idle <- nil
	return v, nil
}

// use puts a question on the kept connection. If that fails, as it does once the
// server has dropped an idle client, it asks once more on a new one.
func (s *server) use(ctx context.Context, question func(*ldap.Conn) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(s.life, func() { cancel(errClosed) })()

	var c *connection
	select {
	case c = <-s.idle:
		defer func() { s.idle <- c }()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	for {
		if s.life.Err() != nil {
			return errClosed
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		kept := c != nil
		var err error
		if !kept {
			c, err = s.connect(ctx)
		}
		if err == nil {
			err = during(ctx, c.socket, func() error { return question(c.Conn) })
		}
		if err == nil {
			return nil
		}
		c.close()
		if c = nil; !kept {
			return err
		}
	}
}

// during cuts the socket if ctx ends before the work does.
func during(ctx context.Context, socket net.Conn, work func() error) error {
	stop := context.AfterFunc(ctx, func() { _ = socket.Close() })
	err := work()
	if !stop() {
		return context.Cause(ctx)
	}
	return err
}

func (s *server) connect(ctx context.Context) (*connection, error) {
	socket, err := new(net.Dialer).DialContext(ctx, "tcp", s.address)
	if err != nil {
		return nil, dialFailure(ctx, err)
	}
	stream := socket
	if s.ldaps {
		secured := tls.Client(socket, s.tls)
		if err := during(ctx, socket, func() error { return tlsFailure(secured.HandshakeContext(ctx)) }); err != nil {
			_ = socket.Close()
			return nil, err
		}
		stream = secured
	}
	c := &connection{ldap.NewConn(stream, s.ldaps), socket}
	c.Start()
	if err := during(ctx, socket, func() error { return s.greet(c.Conn) }); err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

func (s *server) greet(conn *ldap.Conn) error {
	if s.startTLS {
		switch err := conn.StartTLS(s.tls); {
		case ldap.IsErrorAnyOf(err, ldap.LDAPResultProtocolError, ldap.LDAPResultUnavailable, ldap.LDAPResultUnwillingToPerform):
			return fmt.Errorf("it does not offer StartTLS, so give it a certificate or use ldaps://: %w", err)
		case err != nil:
			return tlsFailure(err)
		}
	}
	if s.bindDN == "" {
		return nil
	}
	switch err := conn.Bind(s.bindDN, s.password); {
	case err == nil:
		return nil
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultInvalidCredentials, ldap.LDAPResultInvalidDNSyntax):
		return fmt.Errorf("it refuses the account %q, so check the bind DN and the password: %w", s.bindDN, err)
	default:
		return requestFailure("the bind", err)
	}
}

func (s *server) close() {
	s.end()
	(<-s.idle).close()
	s.idle <- nil
}

func dialFailure(ctx context.Context, err error) error {
	_, unknownHost := errors.AsType[*net.DNSError](err)
	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case unknownHost:
		return fmt.Errorf("its host name cannot be resolved, so check the URL: %w", err)
	case errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("nothing listens there, so check the port and that the server runs: %w", err)
	}
	return fmt.Errorf("it cannot be reached: %w", err)
}

func tlsFailure(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("TLS fails, so check the CA, the host name, and that ldap:// or ldaps:// suits the port: %w", err)
}

// requestFailure explains what can go wrong with any request.
func requestFailure(request string, err error) error {
	_, answered := errors.AsType[*ldap.Error](err)
	switch {
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultConfidentialityRequired, ldap.LDAPResultStrongAuthRequired):
		return fmt.Errorf("it wants TLS, so use ldaps:// or StartTLS: %w", err)
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultInsufficientAccessRights, ldap.LDAPResultInappropriateAuthentication):
		return fmt.Errorf("it does not allow %s, so bind with an account that may read: %w", request, err)
	case !answered || ldap.IsErrorWithCode(err, ldap.ErrorNetwork):
		return fmt.Errorf("the connection broke during %s; if it always does, check that ldap:// or ldaps:// suits the port: %w", request, err)
	}
	return fmt.Errorf("%s fails: %w", request, err)
}
