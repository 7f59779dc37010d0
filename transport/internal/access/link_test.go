package access

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/acse"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/transport/internal/session"
	"example.com/edibridge/transport/internal/tpkt"
	"example.com/edibridge/transport/osi"
)

func rejectAll(context.Context, rose.Invocation) (*ber.Node, error) {
	return nil, rose.UnrecognizedOperation
}

// diary notes events by the minute of made-up time.
type diary struct {
	start   time.Time
	mu      sync.Mutex
	entries []string
}

func (d *diary) note(what string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.entries = append(d.entries, fmt.Sprintf("%s@%g", what, time.Since(d.start).Minutes()))
}

func (d *diary) connect(ctx context.Context) (*rose.Conn, error) {
	application, null := acse.Context{Name: "2.999.0", Bind: "2.999.1"}, ber.Null(ber.TagNull)
	config := rose.Config{Timeout: time.Minute, MaxSize: 1000, Releasing: func() { d.note("unbind") }}
	near, far := net.Pipe()
	go func() {
		ctx := context.WithoutCancel(ctx)
		if in, err := acse.Listen(ctx, tpkt.New(far, time.Minute)); err == nil && in.Require(ctx, application, session.Duplex) == nil {
			if a, err := in.Accept(ctx, session.Duplex, null); err == nil {
				provider := rose.New(a, config)
				provider.Start(rejectAll)
				_ = provider.Hold(ctx, 24*time.Hour)
			}
		}
	}()
	a, _, err := acse.Open(ctx, tpkt.New(near, time.Minute), acse.Request{Context: application, Units: session.Duplex}, null)
	if err != nil {
		return nil, err
	}
	conn := rose.New(a, config)
	conn.Start(rejectAll)
	return conn, nil
}

func TestALinksTimetable(t *testing.T) {
	use := func(l *Link[int]) { _ = l.Use(context.Background(), func(context.Context, int) error { return nil }) }
	collected := func(d *diary) error { d.note("collect"); return nil }
	for name, c := range map[string]struct {
		refusal error
		collect func(*diary) error
		idle    time.Duration
		atThree func(*Link[int])
		minutes time.Duration
		want    string
	}{
		"it polls, and lets go when idle": {minutes: 25, want: "[bind@0 unbind@0.5 bind@10 unbind@10.5 bind@20 unbind@20.5]"},
		"it backs off":                    {refusal: io.EOF, minutes: 115, want: "[bind@0 bind@10 bind@30 bind@70 bind@110]"},
		"it backs off hard on a password": {refusal: osi.ErrAuthentication, atThree: use, minutes: 400, want: "[bind@0 bind@30 bind@70 bind@150 bind@270]"},
		"it collects on a login that is paid for": {
			collect: collected, atThree: use, minutes: 5, want: "[bind@0 collect@0 unbind@0.5 bind@3 collect@3 unbind@3.5]",
		},
		"it collects when woken": {
			collect: collected, idle: time.Hour, atThree: (*Link[int]).Wake, minutes: 15, want: "[bind@0 collect@0 collect@3 collect@13 unbind@15]",
		},
		"it is not woken after a failed collection": {
			collect: func(d *diary) error { d.note("collect"); return io.EOF }, idle: time.Hour, atThree: (*Link[int]).Wake,
			minutes: 35, want: "[bind@0 collect@0 collect@10 collect@30 unbind@35]",
		},
		"it replaces a stalled association": {
			idle: time.Hour, atThree: func(l *Link[int]) { l.Stall(io.EOF) }, minutes: 25, want: "[bind@0 unbind@10 bind@10 unbind@25]",
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			d := &diary{start: time.Now()}
			config := LinkConfig[int]{Poll: 10 * time.Minute, Idle: c.idle, Logger: slog.New(slog.DiscardHandler)}
			config.Dial = func(ctx context.Context) (int, *rose.Conn, error) {
				if d.note("bind"); c.refusal != nil {
					return 0, nil, &osi.Error{Err: c.refusal}
				}
				conn, err := d.connect(ctx)
				return 0, conn, err
			}
			if c.collect != nil {
				config.Collect = func(context.Context, int) error { return c.collect(d) }
			}
			l := NewLink(config)
			go l.Run(context.Background())
			if time.Sleep(3 * time.Minute); c.atThree != nil {
				c.atThree(l)
			}
			time.Sleep((c.minutes - 3) * time.Minute)
			err := errors.Join(l.Close(t.Context()), l.Close(t.Context()))
			if got := fmt.Sprint(d.entries); err != nil || got != c.want {
				t.Errorf("%s: got %s, want %s: %v", name, got, c.want, err)
			}
		})
	}
}
