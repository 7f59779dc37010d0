package rtse

import (
	"context"
	"crypto/rand"
	"errors"
	"net"
	"os"
	"regexp"
	"time"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/session"
	"example.com/edibridge/transport/internal/tpkt"
)

// maxFruitless is how often a transfer is resumed without getting any further.
const maxFruitless = 3

// Mender gets a new connection for a broken association: from [Open] with
// Recover set, or from [Incoming.AcceptRecovery]. It runs inside the call that
// met the break, which then goes on.
type Mender func(ctx context.Context) (*Association, error)

// Key identifies an association in a request to recover it. Whoever knows it
// can ask, so it is kept out of logs.
type Key string

// randomReference is the form of [rand.Text].
var randomReference = regexp.MustCompile(`^[A-Z2-7]{26,}$`)

func newReference(inX410Mode bool) (session.Reference, error) {
	tag := ber.TagOctetString
	if inX410Mode {
		tag = ber.TagTeletexString
	}
	user, userErr := ber.String(tag, rand.Text()).Bytes()
	common, commonErr := ber.UTCTime(ber.TagUTCTime, time.Now()).Bytes()
	return session.Reference{User: user, Common: common}, errors.Join(userErr, commonErr)
}

func keyOf(user, common ber.Value) Key { return Key(user.Text() + "\x00" + common.Text()) }

// Key returns the association's key, and whether it is too random to be
// guessed. Other makers' initiators use their name and the time.
func (a *Association) Key() (key Key, secret bool) {
	user, common := ber.Decode(a.original.User, ""), ber.Decode(a.original.Common, "")
	key = keyOf(user, common)
	return key, randomReference.MatchString(user.Text()) && user.Err() == nil && common.Err() == nil
}

func encodeRecover(r session.Reference) *ber.Node {
	return ber.Constructed(tagRecover, ber.Raw(r.User), ber.Raw(r.Common))
}

func parseRecover(v ber.Value) Key {
	fields := v.Sequence()
	user := fields.Required(ber.TagOctetString, "callingSSuserReference", ber.TagTeletexString)
	return keyOf(user, fields.Required(ber.TagUTCTime, "commonReference"))
}

// accident reports whether err is a loss of the connection that neither user asked for.
func accident(err error) bool {
	if abort, ok := errors.AsType[*abortError](err); ok {
		reason, stated := parseAbort(abort.rtab)
		return stated && reason == localProblem
	}
	if _, ours := errors.AsType[*SourceError](err); ours {
		return false
	}
	_, network := errors.AsType[*net.OpError](err)
	// Under TLS, a connection that was closed to make way for its successor gives a bare net.ErrClosed.
	return network || errors.Is(err, net.ErrClosed) || errors.Is(err, tpkt.ErrClosed) || errors.Is(err, os.ErrDeadlineExceeded)
}

// mend puts a new connection under an association that an accident has ended,
// and reports whether it is alive again.
func (a *Association) mend(ctx context.Context) bool {
	if a.Mend == nil || !accident(a.ended) || ctx.Err() != nil {
		return false
	}
	fresh, err := a.Mend(ctx)
	if err != nil {
		return false
	}
	if a.hasTurn && fresh.segment < a.segment { // the segments that we kept would not fit
		fresh.Abort(ctx, UserAbort)
		return false
	}
	a.carrier, a.session, a.reference, a.window = fresh.carrier, fresh.session, fresh.reference, fresh.window
	a.ended, a.held = nil, nil
	return true
}
