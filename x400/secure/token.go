package secure

import (
	"errors"
	"fmt"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/internal/orname"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

const asymmetricToken mts.OID = "2.6.3.6.0"

// messageTokenSignedData is the type of the signed data in a message token.
const messageTokenSignedData = 2

var errEncrypted = failf(pedi.DiagDecryptionFailed, "the content or a part of its token is encrypted, and encryption is not supported")

// token is what an asymmetric token says (X.411 §8.5.8).
type token struct {
	signature Signature
	algorithm mts.OID // as named in the signed part
	recipient address.Name
	check     *Check

	encrypted, labelled, asksProofOfDelivery bool
}

// tokenClaims returns the token's signature and that of any check inside it.
func tokenClaims(all extensions, recipient address.Name, size int64) ([]claim, error) {
	x, err := all.get(messageToken)
	if x == nil {
		return nil, err
	}
	t, err := decodeToken(x.Value)
	critical := x.Criticality&mts.ForDelivery != 0
	switch {
	case err != nil:
		return nil, err
	case t.encrypted:
		return nil, errEncrypted
	case t.algorithm != t.signature.Algorithm:
		return nil, errors.New("it names one algorithm and is signed with another")
	case !t.recipient.Equal(recipient) && !redirectedFrom(all, t.recipient):
		return nil, fmt.Errorf("it is for %q, not for %q", t.recipient, recipient)
	case critical && t.labelled:
		return nil, failf(pedi.DiagMessageSecurityLabellingFailure, "the %s is critical and has a security label, which is not supported", Token)
	case critical && t.asksProofOfDelivery:
		return nil, failf(pedi.DiagProofServiceFailure, "the %s is critical and asks for proof of delivery, which is not supported", Token)
	case t.check == nil:
		return []claim{{t.signature}}, nil
	}
	inside, err := integrityClaim(*t.check, size)
	return []claim{{t.signature}, inside}, err
}

func decodeToken(encoded []byte) (*token, error) {
	v := ber.Decode(encoded, "value").Expect(ber.TagSequence)
	outer := v.Sequence()
	if kind := outer.Required(ber.Context(0), "token-type-identifier").OID(); v.Err() == nil && kind != asymmetricToken {
		return nil, fmt.Errorf("its type is %.64s, and only the asymmetric token is supported", kind)
	}
	signed := outer.Required(ber.Context(1), "token").Explicit().Expect(ber.TagSequence).Sequence()
	outer.End()
	body := signed.Required(ber.TagSequence, "to-be-signed")
	t := &token{signature: Signature{Kind: Token, Check: decodeCheck(signed), Before: body.Definite()}}

	in := body.Sequence()
	t.algorithm = decodeAlgorithm(in.Required(ber.TagSequence, "signature-algorithm-identifier")).Algorithm
	t.recipient = orname.Decode(in.Required(orname.Tag, "recipient-name"))
	in.Required(ber.TagUTCTime, "time")
	if data, ok := in.Optional(ber.Context(0), "signed-data"); ok {
		t.decodeSignedData(data)
	}
	in.Optional(ber.Context(1), "encryption-algorithm-identifier")
	if _, ok := in.Optional(ber.Context(2), "encrypted-data"); ok {
		t.encrypted = true
	}
	in.End()
	return t, v.Err()
}

func (t *token) decodeSignedData(v ber.Value) {
	data := v.Sequence()
	if kind := data.Required(ber.Context(0), "type").Int64(); kind != messageTokenSignedData {
		v.Failf("the type is %d, not that of a message token", kind)
	}
	in := data.Required(ber.Context(1), "value").Explicit().Expect(ber.TagSequence).Sequence()
	data.End()
	_, t.encrypted = in.Optional(ber.Context(0), "content-confidentiality-algorithm-identifier")
	if check, ok := in.Optional(ber.Context(1), "content-integrity-check"); ok {
		t.check = new(decodeCheck(check.Sequence()))
	}
	_, t.labelled = in.Optional(ber.Context(2), "message-security-label")
	if request, ok := in.Optional(ber.Context(3), "proof-of-delivery-request"); ok {
		t.asksProofOfDelivery = request.Int(0, 1) == 1
	}
	in.Optional(ber.Context(4), "message-sequence-number")
	in.End()
}

// redirectedFrom reports whether the message was first meant for a name.
func redirectedFrom(all extensions, name address.Name) bool {
	x, _ := all.get(redirectionHistory) // a faulty history names no one
	if x == nil {
		return false
	}
	v := ber.Decode(x.Value, "redirection-history")
	first := v.Sequence().Required(ber.TagSequence, "redirection").Sequence()
	intended := orname.Decode(first.Required(ber.TagSequence, "intended-recipient-name").Sequence().Required(orname.Tag, "intended-recipient"))
	return v.Err() == nil && intended.Equal(name)
}
