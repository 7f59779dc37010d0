package ms

import (
	"fmt"
	"log/slog"
	"strings"
	"unicode"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/internal/orname"
)

// Password is simple credentials, of up to 62 octets. It shows as "***" in
// JSON, fmt and slog; convert it to a string for the text itself.
type Password string

const mask = "***"

// Format writes the mask whatever the verb.
func (Password) Format(f fmt.State, _ rune) { fmt.Fprint(f, mask) }

// LogValue returns the mask.
func (Password) LogValue() slog.Value { return slog.StringValue(mask) }

// MarshalText returns the mask.
func (Password) MarshalText() ([]byte, error) { return []byte(mask), nil }

func (p Password) node() *ber.Node {
	switch {
	case len(p) > maxPassword:
		return ber.Invalidf("the password is longer than the limit of %d octets", maxPassword)
	case strings.ContainsFunc(string(p), func(r rune) bool { return r > unicode.MaxASCII }):
		return ber.String(ber.TagOctetString, string(p))
	}
	return ber.String(ber.TagIA5String, string(p))
}

// decodeCredentials reports false for strong and protected ones.
func decodeCredentials(v ber.Value) (p Password, simple bool) {
	if v.Tag != ber.TagIA5String && v.Tag != ber.TagOctetString {
		return "", false
	}
	return Password(v.Text()), true
}

// BindArgument opens an association with a store (X.413 §7.1.1).
type BindArgument struct {
	User     address.Name
	Password Password
	// Strong says that the credentials were not a password. It cannot be written.
	Strong bool
	// Restricted says that fetch restrictions were set. It cannot be written.
	Restricted bool
	// WantConfiguration asks for the lists in the [BindResult].
	WantConfiguration bool
}

func (a *BindArgument) node() *ber.Node {
	if a.Strong || a.Restricted {
		return ber.Invalidf("strong credentials and fetch restrictions cannot be written")
	}
	return set(
		orname.Encode(orname.Tag, a.User).Named("initiator-name"),
		tagged(2, "initiator-credentials", a.Password.node()),
		tagged(5, "ms-configuration-request", flag(a.WantConfiguration)),
	)
}

func (a *BindArgument) decode(v ber.Value) {
	f := inSet(v)
	password, simple := decodeCredentials(required(f, 2, "initiator-credentials"))
	*a = BindArgument{
		User:              orname.Decode(f.Required(orname.Tag, "initiator-name")),
		Password:          password,
		Strong:            !simple,
		Restricted:        optional(f, 4, "fetch-restrictions", func(v ber.Value) bool { return leftOver(inSet(v)) }),
		WantConfiguration: optional(f, 5, "ms-configuration-request", decodeFlag),
	}
}

// BindResult accepts a bind (X.413 §7.1.2).
type BindResult struct {
	// Password is the store's own. It is empty if its credentials were of another kind.
	Password    Password
	AutoActions []AutoAction
	Attributes  []AttributeType
	// Alert says that something has arrived which the user wanted an alert for.
	Alert        bool
	ContentTypes []OID
	Classes      []Class // 1994
}

func (r *BindResult) node() *ber.Node {
	return set(
		tagged(2, "responder-credentials", r.Password.node()),
		tagged(3, "available-auto-actions", list(ber.TagSet, r.AutoActions, maxAlert, oid)),
		tagged(4, "available-attribute-types", list(ber.TagSet, r.Attributes, maxPerEntry, oid)),
		tagged(5, "alert-indication", flag(r.Alert)),
		tagged(6, "content-types-supported", list(ber.TagSet, r.ContentTypes, maxPerEntry, oid)),
		tagged(7, "entry-classes-supported", list(ber.TagSet, r.Classes, maxClass, Class.node)),
	)
}

func (r *BindResult) decode(v ber.Value) {
	f := inSet(v)
	*r = BindResult{
		AutoActions:  optional(f, 3, "available-auto-actions", listOf(ber.TagSet, maxAlert, decodeOID[AutoAction])),
		Attributes:   optional(f, 4, "available-attribute-types", listOf(ber.TagSet, maxPerEntry, decodeOID[AttributeType])),
		Alert:        optional(f, 5, "alert-indication", decodeFlag),
		ContentTypes: optional(f, 6, "content-types-supported", listOf(ber.TagSet, maxPerEntry, decodeOID[OID])),
		Classes:      optional(f, 7, "entry-classes-supported", listOf(ber.TagSet, maxClass, decodeClass)),
	}
	r.Password, _ = decodeCredentials(required(f, 2, "responder-credentials"))
}

// BindProblem says why a bind was refused.
type BindProblem int

// The problems with a bind. The last two are of 1994.
const (
	AuthenticationError BindProblem = iota
	UnacceptableSecurityContext
	UnableToEstablishAssociation
	BindExtensionProblem
	InadequateAssociationConfidentiality
)

var bindProblemNames = []string{
	"authentication-error", "unacceptable-security-context", "unable-to-establish-association",
	"bind-extension-problem", "inadequate-association-confidentiality",
}

// String returns the name in X.413, or "bind-problem-N".
func (p BindProblem) String() string { return nameOf(bindProblemNames, int(p), "bind-problem") }

func nameOf(names []string, number int, kind string) string {
	if number >= 0 && number < len(names) && names[number] != "" {
		return names[number]
	}
	return fmt.Sprintf("%s-%d", kind, number)
}

// BindError refuses a bind (X.413 §7.1.3).
type BindError struct {
	Problem       BindProblem
	Supplementary string // 1994
}

func (e *BindError) Error() string { return withRemark(e.Problem.String(), e.Supplementary) }

func withRemark(text, remark string) string {
	if remark == "" {
		return text
	}
	return fmt.Sprintf("%s: %.*q", text, maxSupplementary, remark)
}

func (e *BindError) node() *ber.Node {
	problem := integer(e.Problem, 0, maxReason).Implicit(ber.TagEnumerated)
	if e.Supplementary == "" {
		return problem
	}
	return set(tagged(0, "bind-problem", problem), tagged(1, "supplementary-information", generalString(e.Supplementary)))
}

func (e *BindError) decode(v ber.Value) {
	*e = BindError{}
	if v.Tag == ber.TagSet {
		f := v.Set()
		e.Supplementary = optional(f, 1, "supplementary-information", ber.Value.Text)
		v = required(f, 0, "bind-problem")
	}
	// The error of an MTS-bind is an INTEGER, and the two are easily mixed up.
	if v.Tag != ber.TagInteger {
		v.Expect(ber.TagEnumerated)
	}
	e.Problem = BindProblem(v.Int(0, maxReason))
}
