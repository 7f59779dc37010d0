package console

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
)

// answer is the reply to "where is my invoice?".
type answer struct {
	// Sentence says where it is and what happens next.
	Sentence string
	// Reason is the cause of a failure or a delay.
	Reason string
	Tone   tone
}

// circumstances are what a record does not hold.
type circumstances struct {
	now time.Time
	// holdup is [ledger.Ledger.Holdup].
	holdup func(ledger.Peer) string
	// partner is nil if the configuration no longer has it.
	partner *config.Partner
}

func (c *Console) whereabouts(v *visit, r *ledger.Record) answer {
	return whereabouts(r, circumstances{v.now, c.Ledger.Holdup, v.config.FindPartner(r.Partner)})
}

func whereabouts(r *ledger.Record, c circumstances) (a answer) {
	switch {
	case r.Direction == ledger.FromX400:
		a = fromX400(r, c)
	case r.State.Final():
		a = ended(r)
	case r.Owes(ledger.TaskTurn), r.Owes(ledger.TaskSubmit):
		a = queued(r, c)
	default:
		a = withX400(r)
	}
	if a.Reason != "" {
		return a
	}
	// What has ended well may still have something that cannot leave, or a fault for a person to mend.
	for _, task := range r.Pending {
		peer := ledger.Partner(r.Partner)
		if task.ForMTA() {
			peer = ledger.MTA(r.X400.MTA)
		}
		if holdup := c.holdup(peer); holdup != "" && r.State.Final() {
			a.Tone, a.Reason = warning, fmt.Sprintf("The %s waits for %s: %s.", task, peer, holdup)
		}
	}
	if fault := last(r, ledger.EventFault); fault.Kind != "" {
		a.Tone, a.Reason = warning, fault.Detail
	}
	return a
}

func say(t tone, reason, format string, args ...any) answer {
	return answer{fmt.Sprintf(format, args...), reason, t}
}

// last returns a record's latest event of a kind, or the zero event.
func last(r *ledger.Record, kind ledger.EventKind) ledger.Event {
	for _, e := range slices.Backward(r.History) {
		if e.Kind == kind {
			return e
		}
	}
	return ledger.Event{}
}

func has(r *ledger.Record, kind ledger.EventKind) bool { return last(r, kind).Kind == kind }

func recipientOf(r *ledger.Record) string { return cmp.Or(r.Recipient.ID, "its recipient") }

// obstacle says what keeps a waiting record from a peer, or nothing.
func obstacle(r *ledger.Record, peer ledger.Peer, c circumstances) string {
	if holdup := c.holdup(peer); holdup != "" {
		return sentence(holdup)
	}
	return cmp.Or(last(r, ledger.EventAttemptFailed).Detail, last(r, ledger.EventDeadline).Detail)
}

func queued(r *ledger.Record, c circumstances) answer {
	switch why := obstacle(r, ledger.MTA(r.X400.MTA), c); {
	case r.Owes(ledger.TaskTurn):
		return say(toneOf(r.State), why, "It is still in the gateway, and leaves once the partner %s has sent the messages that come before it.", r.Partner)
	case r.Terms.DeferUntil.After(c.now):
		return say(moving, "", "It is held in the gateway, as its sender asked, and leaves on %s.", when(r.Terms.DeferUntil))
	case why != "":
		return say(warning, why, "It is still in the gateway, which keeps trying until the MTA %s takes it.", r.X400.MTA)
	}
	return say(moving, "", "It is stored in the gateway, and goes to the MTA %s next.", r.X400.MTA)
}

func withX400(r *ledger.Record) answer {
	late, forwarding := r.State == ledger.Overdue, last(r, ledger.EventFN)
	delivered := has(r, ledger.EventDeliveryReport)
	switch {
	case forwarding.Kind != "" && late:
		return say(warning, "", "%s has forwarded it, and no answer has come in time; ask them who has it.", recipientOf(r))
	case forwarding.Kind != "":
		return say(moving, forwarding.Detail, "%s has forwarded it, and the gateway waits for the next recipient to acknowledge it.", recipientOf(r))
	case delivered && late:
		return say(warning, "", "It was delivered to %s, who has not acknowledged it in time; ask them whether they have it.", recipientOf(r))
	case delivered:
		return say(moving, "", "It has been delivered to %s, and the gateway waits for them to acknowledge it.", recipientOf(r))
	case late:
		return say(warning, "", "The MTA %s took it and has not reported its delivery in time; ask that MTA's operator.", r.X400.MTA)
	}
	return say(moving, "", "The MTA %s has it, and the gateway waits to hear that it has reached %s.", r.X400.MTA, recipientOf(r))
}

func ended(r *ledger.Record) answer {
	end, next := r.Ending(), "it goes no further unless it is sent again"
	if fault := last(r, ledger.EventFault); fault.Kind != "" && fault != end {
		end.Detail += " " + fault.Detail // such as that it has arrived after all
	}
	if resent := last(r, ledger.EventResent); resent.State.Failed() {
		next, end.Detail = "it has since been sent again", end.Detail+" "+resent.Detail
	}
	switch r.State {
	case ledger.Refused:
		return say(bad, end.Detail, "It was refused on %s, and %s.", when(end.Time), next)
	case ledger.Undeliverable:
		return say(bad, end.Detail, "It could not be delivered to %s, and %s.", recipientOf(r), next)
	case ledger.Cancelled:
		return say(quiet, end.Detail, "It was cancelled before it left the gateway, and %s.", next)
	default:
	}
	switch {
	case r.Owes(ledger.TaskResend):
		next = "a second copy is about to leave"
	case r.Owes(ledger.TaskAck), r.Owes(ledger.TaskOutcome):
		next = fmt.Sprintf("the partner %s is still to be told", r.Partner)
	default:
		next = "nothing is left to do"
	}
	if end.Kind == ledger.EventDeliveryReport {
		return say(good, "", "It was delivered to %s on %s, and %s.", recipientOf(r), when(end.Time), next)
	}
	return say(good, "", "It has reached %s, who acknowledged it on %s; %s.", recipientOf(r), when(end.Time), next)
}

func fromX400(r *ledger.Record, c circumstances) answer {
	end, next := r.Ending(), "nothing is left to do"
	if r.Owes(ledger.TaskNotification) || r.Owes(ledger.TaskIPN) || r.Owes(ledger.TaskReport) {
		next = "its sender on X.400 is still to be told"
	}
	switch {
	case r.State.Failed():
		return say(bad, end.Detail, "It came from X.400 and was refused on %s; only its sender can send it again.", when(end.Time))
	case r.State.Final() && r.Terms.Forward != nil:
		return say(good, "", "A rule has forwarded it to %s, and %s.", r.Terms.Forward.To, next)
	case r.State.Final():
		return say(good, "", "The partner %s has had it since %s, and %s.", r.Partner, when(cmp.Or(last(r, ledger.EventHandedOver).Time, end.Time)), next)
	}
	why := last(r, ledger.EventDeadline).Detail
	switch {
	case r.Terms.Forward != nil:
		if r.Owes(ledger.TaskForward) {
			why = obstacle(r, ledger.MTA(r.Terms.Forward.MTA), c)
		}
		return say(toneBy(why), why, "A rule forwards it to %s, and the gateway waits to hear that it has arrived.", r.Terms.Forward.To)
	case !r.Owes(ledger.TaskHandOver):
		return say(toneBy(why), why, "The partner %s has it, and the gateway waits for their acknowledgement.", r.Partner)
	case c.partner != nil && c.partner.DeliverBy == config.ByInbox:
		return say(toneBy(why), why, "It waits in the gateway's inbox until the partner %s collects it.", r.Partner)
	}
	why = obstacle(r, ledger.Partner(r.Partner), c)
	return say(toneBy(why), why, "It is in the gateway, which is trying to hand it to the partner %s.", r.Partner)
}

func toneBy(trouble string) tone {
	if trouble != "" {
		return warning
	}
	return moving
}
