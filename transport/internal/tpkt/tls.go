package tpkt

import (
	"crypto/tls"
	"net"
	"time"
)

const closeNotifyTimeout = 500 * time.Millisecond

// OverTLS returns conn with a Close that does not wait long for a stalled peer
// to take the closing alert.
func OverTLS(conn *tls.Conn) net.Conn { return secured{conn} }

type secured struct{ *tls.Conn }

func (s secured) Close() error {
	cutShort := time.AfterFunc(closeNotifyTimeout, func() { _ = s.NetConn().Close() })
	defer cutShort.Stop()
	return s.Conn.Close()
}
