package p1

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"unicode"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/rose"
)

// Bounds of X.411 Annex B.
const (
	maxNameLength     = 32
	maxPasswordLength = 62
)

// MTABindArgument and MTABindResult have the same shape (X.411 §12.1.1).
var (
	tagAuthenticated = ber.Context(1)
	tagName          = ber.Context(0)
	tagCredentials   = ber.Context(1)
)

// bindError is the parameter of mta-bind-error. RTSE's reasons for a refusal in
// X.410-1984 mode have the same numbers.
type bindError int

const (
	errBusy            bindError = 0
	errCannotRecover   bindError = 1 // only in X.410-1984 mode
	errNotAuthentic    bindError = 2
	errDialogueMode    bindError = 3
	errSecurity        bindError = 4
	errConfidentiality bindError = 5
)

func (e bindError) Error() string {
	switch e {
	case errBusy:
		return "busy"
	case errCannotRecover:
		return "the association cannot be recovered"
	case errNotAuthentic:
		return "the name or password is not accepted"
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
	pdu := ber.Decode(data, "mta-bind-error")
	code := rose.BindError.Unwrap(pdu).Expect(ber.TagInteger).Int(0, math.MaxInt32)
	return bindError(code), pdu.Err() == nil
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r > unicode.MaxASCII })
}

// encodeBind gives an argument or result, which only normal mode wraps.
func encodeBind(mode Mode, as rose.Bind, c Credentials) (*ber.Node, error) {
	choice, err := encodeCredentials(c)
	if err == nil && mode == ModeNormal {
		choice = as.Wrap(choice)
	}
	return choice, err
}

func encodeCredentials(c Credentials) (*ber.Node, error) {
	switch {
	case c == Credentials{}:
		return ber.Null(ber.TagNull), nil
	case c.Name == "" || len(c.Name) > maxNameLength || !isASCII(c.Name):
		return nil, fmt.Errorf("the MTA name %v is not 1 to %d characters of ASCII", c, maxNameLength)
	case len(c.Password) > maxPasswordLength:
		return nil, fmt.Errorf("the password of %v is longer than %d octets", c, maxPasswordLength)
	}
	passwordTag := ber.TagOctetString
	if isASCII(c.Password) {
		passwordTag = ber.TagIA5String
	}
	return ber.Constructed(tagAuthenticated,
		ber.String(tagName, c.Name),
		ber.Explicit(tagCredentials, ber.String(passwordTag, c.Password))), nil
}

func parseBind(mode Mode, as rose.Bind, data []byte) (Credentials, error) {
	if data == nil {
		return Credentials{}, nil
	}
	pdu := ber.Decode(data, "mta-bind")
	choice := pdu
	if mode == ModeNormal {
		choice = as.Unwrap(pdu)
	}
	if choice.Tag == ber.TagNull {
		choice.Null()
		return Credentials{}, pdu.Err()
	}
	fields := choice.Expect(tagAuthenticated).Set()
	name := fields.Required(tagName, "name")
	c := Credentials{Name: name.Text()}
	if c.Name == "" || len(c.Name) > maxNameLength {
		name.Failf("an MTA name has 1 to %d characters, not %d", maxNameLength, len(c.Name))
	}
	// The password of 1984 is of any type, and MTAs without one write NULL or nothing.
	credentials, given := fields.Optional(tagCredentials, "credentials")
	if !given || credentials.Explicit().Tag == ber.TagNull {
		return c, pdu.Err()
	}
	password := credentials.Explicit()
	if pdu.Err() == nil && password.Tag != ber.TagIA5String && password.Tag != ber.TagOctetString {
		return Credentials{Name: c.Name}, errors.New("its credentials are not a simple password, the only kind supported")
	}
	if c.Password = password.Text(); pdu.Err() != nil {
		return Credentials{}, pdu.Err()
	}
	return c, nil
}
