package bus

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

const (
	maxAhead    = 2 << 20
	acceptPause = 100 * time.Millisecond
	// maxSurplus callers past the limit get surplusLife to read why. Any more are closed at once.
	maxSurplus  = 256
	surplusLife = 2 * time.Second
)

// Login is what a caller shows.
type Login struct {
	From net.Addr
	// Secret is its token or its password. User may be empty.
	User, Secret string
	Certificate  *x509.Certificate
}

// Door decides who may use the server.
type Door interface {
	// TLS returns the settings for a new connection, or nil for none.
	TLS() *tls.Config
	// Admit returns the caller's account, or nil to send it away.
	Admit(Login) *Account
	// MaxConnections is how many callers may be connected at once.
	MaxConnections() int
}

// visitor is a connection from outside.
type visitor struct {
	conn     net.Conn
	door     Door
	login    atomic.Pointer[Login]
	admitted atomic.Pointer[Account]
}

// Serve takes connections until ctx ends or the listener is closed, and then closes them.
//
// The server cannot be given a listener that is open, so each connection is joined
// to one within the process. That also lets keys and logins change without
// a reload of the server.
func (s *Services) Serve(ctx context.Context, listener net.Listener, door Door) {
	var open sync.WaitGroup
	defer open.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { listener.Close() })
	var connected, surplus atomic.Int64
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			s.log.Warn("a service's connection cannot be taken", "error", err)
			time.Sleep(acceptPause)
			continue
		}
		if most := door.MaxConnections(); connected.Load() >= int64(most) {
			s.log.Warn("a service's connection is refused, as there are too many", "from", conn.RemoteAddr().String(), "limit", most)
			if surplus.Load() >= maxSurplus {
				conn.Close()
				continue
			}
			surplus.Add(1)
			open.Go(func() {
				defer surplus.Add(-1)
				turnAway(conn)
			})
			continue
		}
		connected.Add(1)
		open.Go(func() {
			defer connected.Add(-1)
			if err := s.join(ctx, &visitor{conn: conn, door: door}); err != nil {
				s.log.Debug("a service's connection ended before its login", "from", conn.RemoteAddr().String(), "error", err)
			}
		})
	}
}

// turnAway uses the server's own words, after which clients connect again. It
// reads on, as a client sends its login before it looks for an answer.
func turnAway(conn net.Conn) {
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(surplusLife))
	_, _ = io.WriteString(conn, "INFO {}\r\n-ERR 'maximum connections exceeded'\r\n")
	_, _ = io.Copy(io.Discard, conn)
}

func (s *Services) join(ctx context.Context, v *visitor) error {
	defer v.conn.Close()
	inner, err := s.server.InProcessConn()
	if err != nil {
		return err
	}
	defer inner.Close()
	// What the server has still to say, such as the last replies, goes out before the end.
	defer context.AfterFunc(ctx, func() {
		_ = inner.SetDeadline(time.Now().Add(acceptPause))
		_ = v.conn.SetDeadline(time.Now().Add(acceptPause))
	})()
	fromServer := bufio.NewReader(inner)
	id, outer, err := v.greet(ctx, fromServer)
	if err != nil {
		return err
	}
	s.visitors.Store(id, v)
	defer s.visitors.Delete(id)

	// Either copy ends with an error when one side hangs up, which is no fault.
	var relay sync.WaitGroup
	relay.Go(func() {
		v.relayIn(ctx, inner, outer)
		if ctx.Err() == nil {
			inner.Close()
		}
	})
	_, _ = io.Copy(outer, fromServer)
	outer.Close()
	inner.Close()
	relay.Wait()
	return nil
}

// relayIn keeps a caller to the pace of the disk. Clients put an object without
// waiting for its chunks; the server would queue 128 MB of them, and then refuse.
func (v *visitor) relayIn(ctx context.Context, inner io.Writer, outer io.Reader) {
	for {
		if _, err := io.CopyN(inner, outer, maxAhead); err != nil {
			return
		}
		if account := v.admitted.Load(); account != nil {
			account.awaitUploads(ctx)
		}
	}
}

// greet passes on the server's INFO, and starts TLS after it as NATS clients expect.
func (v *visitor) greet(ctx context.Context, fromServer *bufio.Reader) (id uint64, conn net.Conn, err error) {
	line, err := fromServer.ReadBytes('\n')
	if err != nil {
		return 0, nil, err
	}
	var info server.Info
	if err := json.Unmarshal(bytes.TrimPrefix(line, []byte("INFO")), &info); err != nil {
		return 0, nil, fmt.Errorf("read the server's greeting: %w", err)
	}
	settings := v.door.TLS()
	info.TLSRequired = settings != nil
	if line, err = json.Marshal(info); err != nil {
		return 0, nil, err
	}
	if _, err := fmt.Fprintf(v.conn, "INFO %s\r\n", line); err != nil {
		return 0, nil, err
	}
	login := &Login{From: v.conn.RemoteAddr()}
	v.login.Store(login)
	if settings == nil {
		return info.CID, v.conn, nil
	}
	ctx, cancel := context.WithTimeout(ctx, loginTimeout)
	defer cancel()
	secured := tls.Server(v.conn, settings)
	if err := secured.HandshakeContext(ctx); err != nil {
		return 0, nil, err
	}
	if shown := secured.ConnectionState().PeerCertificates; len(shown) > 0 {
		login.Certificate = shown[0]
	}
	return info.CID, secured, nil
}

func (v *visitor) logIn(client server.ClientAuthentication) bool {
	login, shown := *v.login.Load(), client.GetOpts()
	login.User, login.Secret = shown.Username, cmp.Or(shown.Token, shown.Password)
	account := v.door.Admit(login)
	if account == nil {
		return false
	}
	v.login.Store(&login)
	v.admitted.Store(account)
	// A review that ran meanwhile has passed over this connection.
	if v.door.Admit(login) != account {
		return false
	}
	client.RegisterUser(account.service)
	return true
}

// Review asks the door about each connection again, and closes those that it
// would not admit to the same account now.
func (s *Services) Review() {
	for _, found := range s.visitors.Range {
		v := found.(*visitor)
		if account := v.admitted.Load(); account != nil && v.door.Admit(*v.login.Load()) != account {
			v.conn.Close()
		}
	}
}
