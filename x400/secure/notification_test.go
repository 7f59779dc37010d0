package secure_test

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
	"example.com/edibridge/x400/secure"
)

func asking(notification, reception pedi.Security) pedi.Recipient {
	return pedi.Recipient{Name: birch, Notifications: pedi.RequestPN | pedi.RequestNN, NotificationSecurity: notification, ReceptionSecurity: reception}
}

// notification is a PN, or an NN if there is a reason.
func notification(reason pedi.Reason) *pedi.EDIN {
	n := &pedi.EDIN{Kind: pedi.PN, Subject: pedi.Identifier{User: alder, Local: "4711"}, Originator: birch, Time: time.Now(), Reason: reason}
	if reason.Code != 0 {
		n.Kind = pedi.NN
	}
	return n
}

// answer is the recipient's side, as the package's documentation has it.
func answer(t *testing.T, e *mts.Envelope, content []byte, asked pedi.Recipient, key *secure.Key) (*pedi.EDIN, secure.Proof) {
	t.Helper()
	proof, err := verify(t, e, content)
	var receipt secure.Receipt
	if err == nil {
		receipt, err = secure.Prepare(asked, proof, secure.Bytes(content), key)
	}
	reason, refused := secure.ReasonFor(err)
	if refused {
		receipt, err = secure.PrepareRefusal(asked, key), nil
	}
	must(t, err)
	back := envelope(alder)
	encoded, _, err := stored(t, receipt).Complete(back, notification(reason), key)
	must(t, err)

	proof, err = verify(t, back, encoded)
	must(t, err)
	n, err := pedi.Decode(bytes.NewReader(encoded), nil)
	must(t, err)
	return n.(*pedi.EDIN), proof
}

func TestEachRequestIsMet(t *testing.T) {
	t.Parallel()
	levels := []pedi.Security{0, pedi.Proof, pedi.NonRepudiation}
	for i := range 2 * 3 * 3 {
		asked, sign := asking(levels[i%3], levels[i/3%3]), i >= 9
		e, sent := envelope(birch), secure.Proof{}
		if sign {
			e, sent = signed(t, invoice)
		}
		n, proof := answer(t, e, invoice, asked, keyOf(t, "gateway"))
		reception := asked.ReceptionSecurity != 0
		got := [...]bool{n.Kind == pedi.PN, proof.Signed(), n.Security.IntegrityCheck != nil, bytes.Equal(n.Security.OriginalContent, invoice)}
		if want := [...]bool{true, reception || asked.NotificationSecurity != 0, reception && sign, reception && !sign}; got != want {
			t.Errorf("case %d: PN, signed, check and content are %v, want %v", i, got, want)
		}
		must(t, secure.CheckNotification(n, proof, secure.Subject{Asked: asked, Proof: stored(t, sent), Content: secure.Bytes(invoice)}))
	}
}

func TestRequestsThatGetAnNN(t *testing.T) {
	t.Parallel()
	both, key := asking(pedi.Proof, pedi.Proof), keyOf(t, "gateway")
	e, _ := signed(t, invoice)
	large := make([]byte, secure.MaxOriginalContent+1)
	for _, c := range []struct {
		e       *mts.Envelope
		content []byte
		asked   pedi.Recipient
		key     *secure.Key
		want    pedi.Diagnostic
	}{
		{e, invoice, asking(pedi.Proof, 0), nil, pedi.DiagUnableToSignNotification},
		{e, invoice, both, nil, pedi.DiagUnableToSignMessageReceipt},
		{e, bytes.ToLower(invoice), both, key, pedi.DiagMessageIntegrityFailure},
		{envelope(birch), large, both, key, pedi.DiagUnableToSignMessageReceipt},
	} {
		n, proof := answer(t, c.e, c.content, c.asked, c.key)
		if n.Reason.Diagnostic != c.want || !n.Security.IsZero() || proof.Signed() != (c.key != nil) {
			t.Errorf("got %v, signed %t, with %v; want %v", n.Reason, proof.Signed(), n.Security, c.want)
		}
		if err := secure.CheckNotification(n, proof, secure.Subject{Asked: c.asked}); (err == nil) != (c.key != nil) || err != nil && !errors.Is(err, secure.ErrDeclined) {
			t.Errorf("the originator takes %v as %v", c.want, err)
		}
	}

	if n, _ := answer(t, envelope(birch), large[1:], both, key); len(n.Security.OriginalContent) != secure.MaxOriginalContent {
		t.Errorf("a content at the limit gets %v", n.Reason)
	}
	e, _ = signed(t, large)
	if n, _ := answer(t, e, large, both, key); n.Security.IntegrityCheck == nil {
		t.Errorf("a large content with a check gets %v", n.Reason)
	}
	both.Notifications = 0
	_, err := secure.Prepare(both, secure.Proof{}, secure.Bytes(invoice), nil)
	must(t, err)

	_, _, err = secure.Receipt{Sign: true}.Complete(envelope(alder), notification(pedi.Reason{}), nil)
	wantRefusal(t, err, pedi.DiagUnableToSignNotification)
	if shown := fmt.Sprintf("%+v", secure.Receipt{Content: invoice}); !strings.Contains(shown, "content: 50 octets") {
		t.Errorf("a receipt shows as %s", shown)
	}
}

func TestNotificationsThatFallShort(t *testing.T) {
	t.Parallel()
	both, other := asking(pedi.NonRepudiation, pedi.NonRepudiation), bytes.Replace(invoice, []byte("42"), []byte("43"), 1)
	e, sent := signed(t, invoice)
	otherEnvelope, _ := signed(t, other)
	for _, c := range []struct {
		e       *mts.Envelope
		content []byte
		heard   pedi.Recipient
		sent    secure.Proof
		want    pedi.Diagnostic
		words   string
	}{
		{e, invoice, asking(0, 0), sent, pedi.DiagRepudiationFailure, "not signed"},
		{e, invoice, asking(pedi.Proof, 0), sent, pedi.DiagRepudiationFailure, "holds neither"},
		{e, invoice, both, secure.Proof{}, pedi.DiagMessageIntegrityFailure, "sent with none"},
		{otherEnvelope, other, both, sent, pedi.DiagMessageIntegrityFailure, "not the one that was sent"},
		{envelope(birch), other, both, sent, pedi.DiagMessageIntegrityFailure, "first at offset 39"},
		{envelope(birch), invoice[1:], both, sent, pedi.DiagMessageIntegrityFailure, "49 octets, and 50 were sent"},
	} {
		n, proof := answer(t, c.e, c.content, c.heard, keyOf(t, "gateway"))
		err := secure.CheckNotification(n, proof, secure.Subject{Asked: both, Proof: c.sent, Content: secure.Bytes(invoice)})
		if wantRefusal(t, err, c.want); !strings.Contains(err.Error(), c.words) || errors.Is(err, secure.ErrDeclined) {
			t.Errorf("got %v, want %q", err, c.words)
		}
	}
	unsigned := notification(pedi.Reason{Code: pedi.NNUserSyntaxError})
	err := secure.CheckNotification(unsigned, secure.Proof{}, secure.Subject{Asked: asking(pedi.Proof, 0)})
	if wantRefusal(t, err, pedi.DiagProofServiceFailure); errors.Is(err, secure.ErrDeclined) {
		t.Errorf("an unsigned NN for another reason: %v", err)
	}
}
