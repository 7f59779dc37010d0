package p3

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/access"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/x400/mts"
)

// firstWord is how long deliveries wait for the user's first operation, which
// may be a control that holds them.
const firstWord = 100 * time.Millisecond

// visit is the server's side of one association.
type visit struct {
	conn     *rose.Conn
	mailbox  Mailbox
	ports    access.Ports
	dialect  dialect
	delivers bool
	timeout  time.Duration
	logger   *slog.Logger

	spoke     chan struct{}
	spokeOnce sync.Once

	mu       sync.Mutex
	controls Controls
	changed  context.CancelFunc // ends the wait under the controls before
}

func (v *visit) run(ctx context.Context, idle time.Duration) error {
	var running sync.WaitGroup
	defer running.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	alongside := func(work func(context.Context) error) {
		running.Go(func() {
			if err := work(ctx); err != nil && ctx.Err() == nil && !errors.Is(err, rose.ErrEnded) {
				v.logger.WarnContext(ctx, "aborting a P3 association", "error", err)
				cancel()
			}
		})
	}
	v.spoke, v.changed = make(chan struct{}), func() {}
	v.conn.Start(v.perform)
	if v.delivers {
		alongside(v.deliverAll)
	}
	if controller, ok := v.mailbox.(SubmissionController); ok {
		alongside(func(ctx context.Context) error { return v.controlSubmission(ctx, controller) })
	}
	return v.conn.Hold(ctx, idle)
}

func (v *visit) perform(ctx context.Context, in rose.Invocation) (*ber.Node, error) {
	defer v.spokeOnce.Do(func() { close(v.spoke) })
	if in.Operation != v.dialect.operation(opDeliveryControl) {
		return v.ports.Perform(ctx, v.mailbox, in)
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	controls, err := v.controls.Update(in.Argument)
	if err != nil {
		return nil, rose.MistypedArgument
	}
	v.controls = controls
	v.changed()
	return access.WaitingNode(Waiting{}), nil
}

// underControls returns the controls in force, and a context that ends with them.
func (v *visit) underControls(ctx context.Context) (Controls, context.Context) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.changed()
	ctx, v.changed = context.WithCancel(ctx)
	return v.controls, ctx
}

func (v *visit) deliverAll(ctx context.Context) error {
	select {
	case <-ctx.Done():
	case <-v.spoke:
	case <-time.After(firstWord):
	}
	for ctx.Err() == nil {
		controls, inForce := v.underControls(ctx)
		apdu, err := v.mailbox.Next(inForce, controls.Permit)
		if inForce.Err() != nil {
			continue
		}
		if err != nil {
			return fmt.Errorf("find the next delivery: %w", err)
		}
		err = v.deliver(ctx, apdu)
		if refusal, ok := errors.AsType[*Error](err); ok && refusal.Problem != Invalid {
			// It stays first in the mailbox, for other controls or another association.
			v.logger.WarnContext(ctx, "a P3 user refused a delivery", "error", err)
			<-inForce.Done()
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (v *visit) deliver(ctx context.Context, apdu mts.APDU) error {
	code, sent := opReportDelivery, apdu
	if message, ok := apdu.(*mts.Message); ok && message != nil {
		dated := *message
		if dated.DeliveryTime.IsZero() {
			dated.DeliveryTime = time.Now()
		}
		code, sent = opMessageDelivery, &dated
	}
	argument := access.Marshaled(mts.EncodeDelivery(sent))
	if _, err := access.Invoke(ctx, v.conn, v.dialect.operation(code), argument, DeliveryControlViolated); err != nil {
		return err
	}
	// The user has it, even if the association has ended since.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), v.timeout)
	defer cancel()
	return v.mailbox.Delivered(ctx, apdu)
}

func (v *visit) controlSubmission(ctx context.Context, mailbox SubmissionController) error {
	controller := v.ports.SubmissionController(v.conn)
	for {
		controls, err := mailbox.NextControls(ctx)
		if err != nil {
			return fmt.Errorf("find the next submission controls: %w", err)
		}
		controls.ContentTypes, controls.InformationTypes = nil, mts.InformationTypes{}
		if _, err := controller.Control(ctx, controls); err != nil {
			return fmt.Errorf("submission control: %w", err)
		}
	}
}
