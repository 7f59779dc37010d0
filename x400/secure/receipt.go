package secure

import (
	"fmt"

	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// MaxOriginalContent is the most octets of content that an EDIN gives back as
// proof of reception. It is needed only for an EDIM with no content integrity
// check, and keeps the EDIN within [pedi.MaxHeldSize].
const MaxOriginalContent = 8 << 20

// Receipt is what the EDINs for one EDIM have to prove. The zero Receipt is for
// an EDIM that asks for no proof.
type Receipt struct {
	// Sign says that the EDIN is to be signed.
	Sign bool `json:"sign,omitzero"`
	// Check is the EDIM's content integrity check, to be given back.
	Check *Check `json:"check,omitempty"`
	// Content is the whole content, for an EDIM with no such check.
	Content []byte `json:"content,omitempty"`
}

// String leaves out the content, which may hold passwords.
func (r Receipt) String() string {
	return fmt.Sprintf("{sign: %t, check: %t, content: %d octets}", r.Sign, r.Check != nil, len(r.Content))
}

// request is what a recipient specifier asks of its EDINs. An RSA signature under
// a certificate serves for proof and for non-repudiation alike.
type request struct {
	signature, reception bool
}

func requestOf(asked pedi.Recipient) request {
	const known = pedi.Proof | pedi.NonRepudiation
	if asked.Notifications == 0 { // X.435 §8.2.3.3
		return request{}
	}
	return request{
		signature: (asked.NotificationSecurity|asked.ReceptionSecurity)&known != 0,
		reception: asked.ReceptionSecurity&known != 0,
	}
}

// Prepare returns the receipt for an EDIM that has passed [Verify], which gave
// proof. Asked is our recipient specifier in its heading. Key is nil if we have
// none. A request that cannot be met gives an error for [ReasonFor].
func Prepare(asked pedi.Recipient, proof Proof, content Content, key *Key) (Receipt, error) {
	request, check := requestOf(asked), proof.find(Integrity)
	switch {
	case !request.signature:
		return Receipt{}, nil
	case key == nil && request.reception:
		return Receipt{}, failf(pedi.DiagUnableToSignMessageReceipt, "the sender asks for signed proof of the content received, and there is no key to sign with")
	case key == nil:
		return Receipt{}, errNoKey
	}
	// Found out later, this would leave a delivered EDIM with no answer.
	if err := key.Check(); err != nil {
		return Receipt{}, err
	}
	switch {
	case !request.reception:
		return Receipt{Sign: true}, nil
	case check != nil: // X.435 §17.1.3 b) 1) and 2)
		return Receipt{Sign: true, Check: new(check.Check)}, nil
	case content.Size > MaxOriginalContent:
		return Receipt{}, failf(pedi.DiagUnableToSignMessageReceipt,
			"the sender asks for proof of %d octets of content, and past %d that needs a content integrity check", content.Size, MaxOriginalContent)
	}
	original, err := content.load() // X.435 §17.1.3 b) 3) and 4)
	if err != nil {
		return Receipt{}, fmt.Errorf("prepare the proof of reception: %w", err)
	}
	return Receipt{Sign: true, Content: original}, nil
}

var errNoKey = failf(pedi.DiagUnableToSignNotification, "the sender asks for a signed notification, and there is no key to sign with")

// PrepareRefusal returns the receipt for an EDIM that [Verify] or [Prepare] has
// refused. Its NN is signed if that was asked and can be done, and vouches for
// no content.
func PrepareRefusal(asked pedi.Recipient, key *Key) Receipt {
	return Receipt{Sign: requestOf(asked).signature && key != nil}
}

// Complete returns the BER of n with the receipt's security elements, and signs
// its envelope e if that was asked. Otherwise key may be nil and the Proof is zero.
func (r Receipt) Complete(e *mts.Envelope, n *pedi.EDIN, key *Key) ([]byte, Proof, error) {
	filled := *n
	filled.Security.OriginalContent, filled.Security.IntegrityCheck = r.Content, nil
	if r.Check != nil {
		filled.Security.IntegrityCheck = r.Check.element()
	}
	encoded, err := pedi.Marshal(&filled)
	switch {
	case err != nil || !r.Sign:
		return encoded, Proof{}, err
	case key == nil:
		return nil, Proof{}, errNoKey
	}
	proof, err := Sign(e, Bytes(encoded), key)
	if err != nil {
		return nil, Proof{}, err
	}
	return encoded, proof, nil
}
