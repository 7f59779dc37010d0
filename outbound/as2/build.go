package as2

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/mailparts"
	"example.com/edibridge/internal/protect"
	"example.com/edibridge/outbound"
	"example.com/edibridge/transport/as2"
	"example.com/edibridge/transport/mdn"
)

// notes are kept beside a message. The way in reads them as an [mdn.Expected].
type notes struct {
	mdn.Expected
	// Settings is a digest of those that the message was built with.
	Settings string `json:"settings"`
}

// message is a parcel as it travels.
type message struct {
	wire     as2.Wire
	expected mdn.Expected
	// unkept is what the record does not have yet.
	unkept []ledger.Document
}

// prepare returns the message of an earlier attempt, as RFC 4130 §5.5 wants the
// same bytes under one Message-ID. Only changed settings make it build another.
func (s messageSender) prepare(ctx context.Context, p *outbound.Parcel) (message, error) {
	outgoing, err := s.describe(p)
	if err != nil {
		return message{}, err
	}
	earlier, err := earlierNotes(ctx, p, outgoing.MessageID)
	if err != nil {
		return message{}, err
	}
	settings := fingerprint(outgoing)
	if earlier.Settings == settings {
		wire, err := readWire(ctx, p.Ledger, p.Record, ledger.DocMessageOut)
		return message{wire: wire, expected: earlier.Expected}, err
	}
	if outgoing.Payloads, err = s.payloadsOf(ctx, p); err != nil {
		return message{}, err
	}
	wire, expected, err := as2.Build(outgoing)
	if err != nil {
		return message{}, err
	}
	// The partner may have the earlier message, and then answers with its MIC.
	for _, mic := range earlier.MICs {
		if !slices.ContainsFunc(expected.MICs, mic.Equal) {
			expected.MICs = append(expected.MICs, mic)
		}
	}
	noted, err := json.Marshal(notes{expected, settings})
	return message{wire, expected, []ledger.Document{ledger.Bytes(ledger.DocNotes, noted), ledger.Bytes(ledger.DocMessageOut, wire.Bytes())}}, err
}

// describe returns all of the message but its payload.
func (s messageSender) describe(p *outbound.Parcel) (as2.Outgoing, error) {
	own := s.config.AS2
	seal, err := protect.Sealing(own.Keys, &s.agreed.Protection, time.Now())
	if err != nil {
		return as2.Outgoing{}, outbound.Unreachable(err)
	}
	o := as2.Outgoing{
		From: as2.Name(own.Name), To: as2.Name(s.agreed.Name), MessageID: as2.MessageID(p.Name()), Subject: "EDI interchange", Seal: seal,
		Request: mdn.Request{Wanted: s.agreed.MDN != config.MDNNone, Signed: s.agreed.MDN == config.MDNSigned},
	}
	if p.Task == ledger.TaskAck {
		o.Subject = "EDI acknowledgement"
	}
	if s.agreed.AsyncMDN {
		o.Request.ReturnURL = own.ReceiptURL
	}
	return o, nil
}

// payloadsOf puts the interchange first, as the root (RFC 6362 §2.1).
func (s messageSender) payloadsOf(ctx context.Context, p *outbound.Parcel) ([]as2.Payload, error) {
	files, err := p.Files(ctx, s.config.Limits.MessageSize)
	if err != nil {
		return nil, err
	}
	payloads := []as2.Payload{{ContentType: mailparts.ContentType(p.Record), Filename: files[0].Name, Data: files[0].Data}}
	for i, file := range files[1:] {
		file = mailparts.Outgoing(file)
		// A partner answers a name that it knows with duplicate-filename, which counts as arrival.
		name := mailparts.NumberedName(p.Name(), i+1, file.Name)
		payloads = append(payloads, as2.Payload{ContentType: file.MediaType, Filename: name, Data: file.Data})
	}
	return payloads, nil
}

// earlierNotes returns the zero value if this sender has left none.
func earlierNotes(ctx context.Context, p *outbound.Parcel, messageID string) (notes, error) {
	if !p.Has(ledger.DocNotes) {
		return notes{}, nil
	}
	stored, err := p.Ledger.Read(ctx, p.Record, ledger.DocNotes)
	var n notes
	if err != nil || json.Unmarshal(stored, &n) != nil || n.MessageID != messageID {
		return notes{}, err
	}
	return n, nil
}

func fingerprint(o as2.Outgoing) string {
	digest, seal := sha256.New(), o.Seal
	fmt.Fprintf(digest, "%q %q %#v %s %s %t %t %d %d", o.From, o.To, o.Request, seal.Digest, seal.Cipher, seal.PSS, seal.OAEP, seal.Compression, seal.Encoding)
	if seal.Signer != nil {
		fmt.Fprintf(digest, " signer %x", seal.Signer.Certificate.Raw)
	}
	if seal.Recipient != nil {
		fmt.Fprintf(digest, " recipient %x", seal.Recipient.Raw)
	}
	return hex.EncodeToString(digest.Sum(nil)[:16])
}
