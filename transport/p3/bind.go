package p3

import (
	"fmt"
	"math"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/access"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/x400/address"
)

// MTSBindArgument and MTSBindResult have the same shape (X.411 §8.1.1). Both are
// extensible, so what else they hold is passed over.
var (
	tagMTA         = ber.Context(0)
	tagStore       = ber.Context(4)
	tagCredentials = ber.Context(2)
)

// bindError is the parameter of mts-bind-error.
type bindError int

const (
	errBusy            bindError = 0
	errNotAuthentic    bindError = 2
	errDialogueMode    bindError = 3
	errSecurity        bindError = 4
	errConfidentiality bindError = 5
)

func (e bindError) Error() string {
	switch e {
	case errBusy:
		return "busy"
	case errNotAuthentic:
		return "the O/R address or password is not accepted"
	case errDialogueMode:
		return "the dialogue mode is not accepted"
	case errSecurity:
		return "the security context is not accepted"
	case errConfidentiality:
		return "the connection is not confidential enough"
	}
	return fmt.Sprintf("bind error %d", int(e))
}

func (e bindError) node() *ber.Node { return rose.BindError.Wrap(ber.Int(ber.TagInteger, e)) }

func parseBindError(data []byte) (bindError, bool) {
	pdu := ber.Decode(data, "mts-bind-error")
	code := rose.BindError.Unwrap(pdu).Expect(ber.TagInteger).Int(0, math.MaxInt32)
	return bindError(code), pdu.Err() == nil
}

func encodeBind(as rose.Bind, name *ber.Node, password string) *ber.Node {
	return as.Wrap(ber.Constructed(ber.TagSet, name, ber.Explicit(tagCredentials, access.Password(password))))
}

func parseBindArgument(data []byte) (user address.Name, password string, err error) {
	pdu := ber.Decode(data, "mts-bind")
	fields := rose.BindArgument.Unwrap(pdu).Expect(ber.TagSet).Set()
	user = access.ReadName(fields.Required(access.TagName, "initiator-name", tagStore))
	password = access.ReadPassword(fields.Required(tagCredentials, "initiator-credentials").Explicit())
	return user, password, pdu.Err()
}

func parseResponderPassword(data []byte) (string, error) {
	pdu := ber.Decode(data, "mts-bind-result")
	fields := rose.BindResult.Unwrap(pdu).Expect(ber.TagSet).Set()
	password := access.ReadPassword(fields.Required(tagCredentials, "responder-credentials").Explicit())
	return password, pdu.Err()
}
