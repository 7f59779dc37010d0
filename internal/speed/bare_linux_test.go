package speed

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"
)

// bareStore makes the test binary be the baseline: JetStream alone, in a process
// of its own, so that it can be given the same slow disk as the gateway.
const bareStore = "EDIBRIDGE_BARE_STORE"

// serveBare reads "count size publishers" from each line of its input, and
// prints the nanoseconds that those publishes to one stream took.
func serveBare(dir string) error {
	srv, err := server.NewServer(&server.Options{DontListen: true, NoSigs: true, JetStream: true, StoreDir: dir, SyncAlways: true})
	if err != nil {
		return err
	}
	srv.Start()
	defer srv.Shutdown()
	if !srv.ReadyForConnections(time.Minute) {
		return errors.New("the server did not become ready")
	}
	conn, err := nats.Connect("", nats.InProcessServer(srv))
	if err != nil {
		return err
	}
	defer conn.Close()
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(time.Minute))
	if err != nil {
		return err
	}
	if _, err := js.CreateStream(context.Background(), jetstream.StreamConfig{Name: "BARE", Subjects: []string{"bare"}}); err != nil {
		return err
	}
	for {
		var count, size, publishers int
		if _, err := fmt.Scanln(&count, &size, &publishers); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		payload, start := make([]byte, size), time.Now()
		err := sideBySide(publishers, count, func(int) error {
			_, err := js.Publish(context.Background(), "bare", payload)
			return err
		})
		if err != nil {
			return err
		}
		fmt.Println(int64(time.Since(start)))
	}
}

// sideBySide has some workers do something count times in all.
func sideBySide(workers, count int, do func(worker int) error) error {
	var group errgroup.Group
	var done atomic.Int64
	for worker := range workers {
		group.Go(func() error {
			for done.Add(1) <= int64(count) {
				if err := do(worker); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}

type bare struct {
	b       *testing.B
	orders  io.Writer
	answers *bufio.Reader
}

func startBare(b *testing.B, on disk) *bare {
	b.Helper()
	cmd := on.command(b, os.Args[0])
	cmd.Env, cmd.Stderr = append(os.Environ(), bareStore+"="+b.TempDir()), os.Stderr
	orders, inErr := cmd.StdinPipe()
	answers, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() {
		if err := errors.Join(orders.Close(), cmd.Wait()); err != nil {
			b.Error(err)
		}
	})
	return &bare{b, orders, bufio.NewReader(answers)}
}

func (s *bare) publish(count, size, publishers int) (took time.Duration) {
	s.b.Helper()
	fmt.Fprintln(s.orders, count, size, publishers)
	if _, err := fmt.Fscanln(s.answers, &took); err != nil {
		s.b.Fatalf("the baseline has ended: %v", err)
	}
	return took
}

// rate is the publishes a second of as many bytes as an interchange has, by as many senders.
func (s *bare) rate(count int) float64 {
	s.b.Helper()
	return float64(count) / s.publish(count, orderSize, senders).Seconds()
}
