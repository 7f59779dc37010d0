package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"time"

	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/client"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/scan"
	"example.com/edibridge/internal/unpack"
	emsdout "example.com/edibridge/outbound/emsd"
	"example.com/edibridge/transport/emsd"
)

// maxUnpacked bounds what the client reads of a gzipped file.
const maxUnpacked = 64 << 20

// emsdSending is send as a device.
type emsdSending struct {
	*sending
	target emsdTarget
	device *emsd.Client
	// acknowledged serves an interchange that is named twice, as the client drops a second delivery.
	acknowledged map[[sha256.Size]byte][]byte

	// mu guards awaited, and the output.
	mu      sync.Mutex
	awaited []*emsdItem
}

// emsdItem is an interchange, and one line of --json.
type emsdItem struct {
	MessageID string       `json:"message_id"`
	State     ledger.State `json:"state"`
	ledger.Summary
	File   string `json:"file"`
	Text   string `json:"acknowledgement,omitempty"`
	Octets []byte `json:"acknowledgement_base64,omitempty"`

	digest [sha256.Size]byte
	// answered is nil unless an acknowledgement can come, and is closed when it has.
	answered chan struct{}
}

func (s *sending) sendByEMSD(r *remote, files []string) (err error) {
	switch c := r.credentials; {
	case len(s.options)+len(s.attachments) > 0 || c.Authority+c.Certificate+c.Key != "":
		return usagef("EMSD carries the file alone, and has no TLS; leave out the options, --attach, --ca, --cert and --key")
	case r.wait < 0 || r.wait > time.Hour:
		return usagef("--wait takes a length of time up to 1h, such as 10s")
	}
	e, ctx := &emsdSending{sending: s, acknowledged: map[[sha256.Size]byte][]byte{}}, s.cmd.Context()
	if e.target, err = parseEMSDURL(r.url); err != nil {
		return err
	}
	credentials := emsd.Credentials{Address: emsd.Address{Digits: e.target.device}}
	// Without an address it is no device's password, and maybe a token that must not travel in clear.
	if e.target.device != "" {
		if credentials.Password, err = r.credentials.Token(); err != nil {
			return usageError{err}
		}
	}
	if e.device, err = emsd.Dial(ctx, e.target.hostPort, e.target.settings, credentials, e.receive); err != nil {
		return usageError{err}
	}
	defer e.device.Close(ctx)
	for i, name := range files {
		err := readInput(s.cmd, name, func(file io.Reader) error { return e.sendFile(ctx, name, file) })
		switch _, unreadable := errors.AsType[*fs.PathError](err); {
		case err == nil:
		case unreadable || errors.Is(err, client.ErrFile):
			e.mu.Lock()
			complain(s.cmd, err)
			e.mu.Unlock()
			s.verdict = errReported
		case i+1 < len(files):
			return fmt.Errorf("%w\nthe files after it were not sent", err)
		default:
			return err
		}
	}
	return s.verdict
}

func (e *emsdSending) sendFile(ctx context.Context, name string, file io.Reader) error {
	m, items, err := e.read(name, file)
	if err != nil {
		return fmt.Errorf("%w: %w", client.ErrFile, err)
	}
	// An acknowledgement may overtake the result.
	e.await(items)
	defer e.await(nil)
	id, err := e.device.Submit(ctx, m)
	switch refusal, isRefusal := errors.AsType[emsd.Error](err); {
	case isRefusal && !refusal.Temporary() && refusal.Problem != emsd.WrongCredentials:
		return fmt.Errorf("%w: %w; the gateway's log has the reason", client.ErrFile, err)
	case errors.Is(err, emsd.ErrNoAnswer):
		return fmt.Errorf("%w; it is safe to send the file again", err)
	case err != nil:
		return err
	}
	if e.wait > 0 {
		e.waitFor(ctx, items)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.awaited = nil
	for _, it := range items {
		it.MessageID = id.String()
		if err := e.show(it); err != nil {
			return err
		}
	}
	return nil
}

// read checks the file here, since EMSD's errors give no reason.
func (e *emsdSending) read(name string, file io.Reader) (m emsd.Message, items []*emsdItem, err error) {
	content, err := io.ReadAll(io.LimitReader(file, emsd.MaxContent+1))
	if err != nil {
		return m, nil, err
	}
	m = emsd.Message{Type: emsd.ContentType(cmp.Or(e.target.contentType, int(emsd.FirstBilateral))), Content: content}
	// Only an interpersonal message can ask for an acknowledgement that the envelope does not.
	if m.Type == emsd.Interpersonal || e.wait > 0 && e.target.contentType == 0 {
		if m, err = (emsd.IPM{Originator: cmp.Or(e.target.device, "0"), Recipient: "0", WantsReceipt: e.wait > 0, Body: content}).Message(); err != nil {
			return m, nil, err
		}
	}
	if len(m.Content) > emsd.MaxContent {
		return m, nil, fmt.Errorf("%w; gzip the file, or use another channel", emsd.ErrTooLong)
	}
	var unpacked bytes.Buffer
	found, err := scan.File(io.TeeReader(io.LimitReader(unpack.Reader(bytes.NewReader(content)), maxUnpacked), &unpacked), scan.Limits{})
	if err != nil {
		return m, nil, err
	}
	for _, f := range found {
		it := &emsdItem{State: ledger.Accepted, Summary: ledger.Summarize(f.Envelope), File: name}
		it.digest = sha256.Sum256(unpacked.Bytes()[f.Offset : f.Offset+f.Length])
		if it.Octets = e.acknowledged[it.digest]; it.Octets != nil {
			it.State = ledger.Acknowledged
		} else if (f.Syntax == interchange.EDIFACT || f.Syntax == interchange.X12) && !f.IsAcknowledgement() {
			it.answered = make(chan struct{})
		}
		items = append(items, it)
	}
	return m, items, nil
}

func (e *emsdSending) await(items []*emsdItem) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.awaited = items
}

// waitFor calls in from time to time, which keeps a NAT open and tells a restarted gateway where we are.
func (e *emsdSending) waitFor(ctx context.Context, items []*emsdItem) {
	ctx, cancel := context.WithTimeout(ctx, e.wait)
	defer cancel()
	for _, it := range items {
		for waiting := it.answered != nil; waiting; {
			select {
			case <-it.answered:
				waiting = false
			case <-time.After(e.target.settings.Patience()):
				_, _ = e.device.Control(ctx, emsd.Controls{}) // the next call may get through
			case <-ctx.Done():
				return
			}
		}
	}
}

var errNotKept = errors.New("send has nowhere to keep it")

// receive leaves interchanges with the gateway. It takes the acknowledgements of
// earlier files too, as ours wait behind those.
func (e *emsdSending) receive(_ context.Context, id emsd.MessageID, m emsd.Message) error {
	if e.wait == 0 || !emsdout.IsAck(id) {
		return errNotKept
	}
	ipm, err := m.Open()
	if err != nil {
		return err
	}
	envelope, err := interchange.NewScanner(bytes.NewReader(ipm.Body), interchange.Limits{}).Next()
	if err != nil {
		return err
	}
	verdicts, err := envelope.Verdicts(bytes.NewReader(ipm.Body))
	if len(verdicts) == 0 {
		return cmp.Or(err, errNotKept)
	}
	ack, state := ledger.Summarize(envelope), ledger.Acknowledged
	if verdicts[0].Rejected {
		state = ledger.Refused
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	at := slices.IndexFunc(e.awaited, func(it *emsdItem) bool {
		return it.answered != nil && it.Octets == nil && it.Sender.ID == ack.Recipient.ID && it.Recipient.ID == ack.Sender.ID &&
			strings.TrimLeft(it.ControlReference, "0") == strings.TrimLeft(verdicts[0].ControlReference, "0")
	})
	if at < 0 {
		e.cmd.PrintErrln(plain(fmt.Sprintf("an earlier interchange, %s to %s, is %s: %s", verdicts[0].ControlReference, ack.Sender, state, ipm.Body)))
		return nil
	}
	it := e.awaited[at]
	it.State, it.Octets = state, ipm.Body
	close(it.answered)
	return nil
}

func (e *emsdSending) show(it *emsdItem) error {
	if it.State == ledger.Acknowledged {
		e.acknowledged[it.digest] = it.Octets
	} else if e.wait > 0 {
		e.verdict = errReported
	}
	if e.asJSON {
		if it.Text = string(it.Octets); strings.ToValidUTF8(it.Text, "") == it.Text {
			it.Octets = nil
		} else {
			it.Text = ""
		}
		return printJSON(e.cmd.OutOrStdout(), it)
	}
	record := &ledger.Record{ID: ledger.ID(it.MessageID), State: it.State, Arrival: ledger.Arrival{Summary: it.Summary}}
	switch {
	case it.State.Failed():
		record.Detail = "The acknowledgement says why."
	case it.answered == nil:
		record.Detail = "Its kind gets no acknowledgement, so EMSD cannot tell."
	default:
		record.Detail = "Send it again to go on waiting."
	}
	return e.print(sent{Record: record, File: it.File, Octets: it.Octets})
}
