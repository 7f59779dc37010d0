//go:build long

package main

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/p3"
)

func TestAnInterchangePastItsLatestDeliveryTimeIsUndeliverable(t *testing.T) {
	t.Parallel()
	eachAccessAndContent(t, func(t *testing.T, access, content string) {
		t.Helper()
		here := setup{access: access, content: content, route: []string{"expire_after: 1s"}}.install(t)
		gateway := here.serve()
		id := gateway.post(order("MILL", 1), "")[0].ID
		time.Sleep(time.Second)
		here.provider()
		if r := gateway.record(id, untilFinal); r.State != ledger.Undeliverable || !strings.Contains(r.Code, "maximum-time-expired") || r.Ack == nil || r.Ack.Positive {
			t.Errorf("%+v", r)
		}
	})
}

func TestTheSandboxDefersDeliveryAndCancelsIt(t *testing.T) {
	t.Parallel()
	for _, access := range []string{"p3", "p7"} {
		t.Run(access, func(t *testing.T) {
			t.Parallel()
			here := setup{access: access}.install(t)
			network := here.provider()
			withdrawn := here.submitAsUser(order("ECHO", 1), time.Now().Add(time.Hour))
			file, due := order("ECHO", 2), time.Now().Add(3*time.Second).Truncate(time.Second)
			delivered := here.submitAsUser(file, due)
			network.kill()

			network = here.provider()
			gateway := here.serve()
			takeEcho(t, gateway, network, file)
			if came := gateway.arrivals()[0].Received; came.Before(due) {
				t.Errorf("it came at %v, and was deferred to %v", came, due)
			}
			here.asUser(func(user mailboxUser) {
				setupMust(t, user.CancelDeferred(t.Context(), withdrawn))
				for _, err := range []error{user.CancelDeferred(t.Context(), withdrawn), user.CancelDeferred(t.Context(), delivered)} {
					if refusal, ok := errors.AsType[*p3.Error](err); !ok || refusal.Problem != p3.CancellationRejected {
						t.Errorf("with nothing left to cancel: %v", err)
					}
				}
			})
		})
	}
}

// collecting returns the set-ups in which the gateway calls for its messages.
func collecting(keys ...string) map[string]setup {
	return map[string]setup{
		"p3": {access: "p3", mta: keys}, "p7": {access: "p7", mta: keys}, "p1": {access: "p1", mta: append([]string{"two_way: true"}, keys...)},
	}
}

// Load can only lengthen a wait, so each bound is a lower one.
func TestALinkLogsInAtEachPollAndOutWhenIdle(t *testing.T) {
	t.Parallel()
	const poll, idle = 2 * time.Second, 300 * time.Millisecond
	for name, s := range collecting("poll: "+poll.String(), "idle: "+idle.String()) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			here := s.install(t)
			here.provider()
			tap, began := here.tapped(nil), time.Now()
			gateway := here.serve()
			testkit.Eventually(t, "three logins and logouts", func() bool { return tap.hasEnded(3) })
			for i, call := range tap.seen()[:3] {
				if call.ended.Sub(call.began) < idle || call.began.Sub(began) < time.Duration(i)*poll {
					t.Errorf("login %d was from %v to %v", i+1, call.began.Sub(began), call.ended.Sub(began))
				}
			}
			gateway.stopQuietly()
		})
	}
}

func TestOneLoginServesASubmissionAndItsAnswers(t *testing.T) {
	t.Parallel()
	for name, s := range collecting("poll: 1h", "idle: 3s") {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			here := s.install(t)
			here.provider()
			tap, gateway := here.tapped(nil), here.serve()
			testkit.Eventually(t, "the first logout", func() bool { return tap.hasEnded(1) })
			gateway.mustAcknowledge(order("MILL", 1))
			testkit.Eventually(t, "the second logout", func() bool { return tap.hasEnded(2) })
			if gateway.stopQuietly(); len(tap.seen()) != 2 {
				t.Errorf("it logged in %d times", len(tap.seen()))
			}
		})
	}
}

func TestAnAlertBringsAnEntryBeforeThePoll(t *testing.T) {
	t.Parallel()
	here := setup{access: "p7", mta: []string{"poll: 1h", "idle: 1h", "register: true"}}.install(t)
	network := here.provider()
	var listed atomic.Bool
	here.tapped(func(fromCaller bool, packet []byte) bool {
		if !fromCaller && hasOperation(packet, opList) {
			listed.Store(true)
		}
		return true
	})
	gateway, file := here.serve(), order("ECHO", 1)
	testkit.Eventually(t, "the first collection", listed.Load)
	here.submitAsUser(file, time.Time{})
	takeEcho(t, gateway, network, file)
}
