// Package access holds what P3 and P7 share: the submission and administration
// ports of X.411 §8.2 and §8.4, their errors, and the keeping of a link.
//
// Each side describes its association in a [Ports]. The user's side makes a
// [Client], and passes the peer's invocations to [Client.Perform]. The
// provider's side passes them to [Ports.Perform], with a [Provider].
//
// A [Link] binds on demand, collects on a schedule and lets go when idle.
package access

import (
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"strings"
	"unicode"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/x400/address"
)

// Edition is the year of the application context.
type Edition int

// The editions. The zero value is the one that every provider speaks.
const (
	Edition1988 Edition = iota
	Edition1994
)

// String returns the year.
func (e Edition) String() string {
	switch e {
	case Edition1988:
		return "1988"
	case Edition1994:
		return "1994"
	}
	return fmt.Sprintf("edition-%d", int(e))
}

const (
	// DefaultMaxSize is the most octets of content, where no limit is set.
	DefaultMaxSize = 64 << 20
	// MaxContentLength is ub-content-length.
	MaxContentLength = 1<<31 - 1

	envelopeRoom      = 1 << 20
	maxPasswordLength = 62
)

// MaxSize returns the limit on content that a setting stands for.
func MaxSize(setting int64) int64 {
	if setting <= 0 {
		return DefaultMaxSize
	}
	return min(setting, MaxContentLength-envelopeRoom)
}

// APDULimit returns the limit on an APDU whose content is limited by the setting.
func APDULimit(setting int64) int { return int(MaxSize(setting) + envelopeRoom) }

// The operation codes of X.419.
const (
	opRegister          = 1
	opSubmissionControl = 2
	opMessageSubmission = 3
	opProbeSubmission   = 4
	opCancelDeferred    = 7
	opChangeCredentials = 8
)

// Ports describes the two ports on one association.
type Ports struct {
	// Submission and Administration are their abstract syntaxes.
	Submission, Administration ber.OID
	Edition                    Edition
	// MaxSize is the most octets of content in a submission; see [MaxSize].
	MaxSize int64
}

func (p Ports) submission(code int) rose.Operation {
	return rose.Operation{Syntax: p.Submission, Code: code}
}

func (p Ports) administration(code int) rose.Operation {
	return rose.Operation{Syntax: p.Administration, Code: code}
}

// TagName is the tag of an ORName where no other replaces it.
var TagName = ber.Application(0)

// Marshaled returns the node of what a MarshalBinary returned; absent if that is empty.
func Marshaled(encoded []byte, err error) *ber.Node {
	switch {
	case err != nil:
		return ber.Invalid(err)
	case len(encoded) == 0:
		return nil
	}
	return ber.Raw(encoded)
}

// Name returns an ORName, tagged [TagName].
func Name(n address.Name) *ber.Node { return Marshaled(n.MarshalBinary()) }

// ReadName reads an ORName under any tag. A fault is recorded in v.
func ReadName(v ber.Value) address.Name {
	var n address.Name
	if err := n.UnmarshalBinary(v.Encoded()); err != nil {
		v.Fail(err)
	}
	return n
}

// Password returns simple credentials: an IA5String, or octets if it is not ASCII.
func Password(password string) *ber.Node {
	switch {
	case len(password) > maxPasswordLength:
		return ber.Invalidf("the password is longer than %d octets", maxPasswordLength)
	case strings.ContainsFunc(password, func(r rune) bool { return r > unicode.MaxASCII }):
		return ber.String(ber.TagOctetString, password)
	}
	return ber.String(ber.TagIA5String, password)
}

// ReadPassword reads Credentials. Any but simple ones are a fault in v.
func ReadPassword(v ber.Value) string {
	if v.Tag != ber.TagIA5String && v.Tag != ber.TagOctetString {
		v.Failf("the credentials are not a simple password, the only kind supported")
		return ""
	}
	return v.Text()
}

// SamePassword compares in a time that tells neither the length nor where they differ.
func SamePassword(a, b string) bool {
	x, y := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(x[:], y[:]) == 1
}
