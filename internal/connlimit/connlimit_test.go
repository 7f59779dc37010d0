package connlimit

import (
	"errors"
	"io"
	"net"
	"net/http"
	"testing"
	"time"
)

func TestOnlySomeCallersPastTheLimitAreKeptForAnAnswer(t *testing.T) {
	server := new(http.Server)
	Apply(server, func() int { return 2 })
	connect := func() (conn net.Conn, isSurplus, isOpen bool) {
		conn, _ = net.Pipe()
		t.Cleanup(func() { server.ConnState(conn, http.StateClosed) })
		isSurplus = server.ConnContext(t.Context(), conn).Value(surplusKey{}) != nil
		return conn, isSurplus, !errors.Is(conn.SetDeadline(time.Time{}), io.ErrClosedPipe)
	}
	var all []net.Conn
	for i := range 2 + maxSurplus + 1 {
		conn, isSurplus, isOpen := connect()
		if all = append(all, conn); isSurplus != (i >= 2) || isOpen != (i < 2+maxSurplus) {
			t.Fatalf("connection %d: surplus %t, open %t", i, isSurplus, isOpen)
		}
	}
	server.ConnState(all[2], http.StateClosed)
	if _, isSurplus, isOpen := connect(); !isSurplus || !isOpen {
		t.Errorf("after one past the limit has left: surplus %t, open %t", isSurplus, isOpen)
	}
	server.ConnState(all[0], http.StateClosed)
	if _, isSurplus, _ := connect(); isSurplus {
		t.Error("the place of one that has left is not free")
	}
}
