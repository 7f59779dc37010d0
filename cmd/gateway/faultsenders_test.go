//go:build long && linux

package main

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/smtp"
	"net/textproto"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"example.com/edibridge/interchange"
	"example.com/edibridge/internal/backoff"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
	"example.com/edibridge/transport/as2"
	"example.com/edibridge/transport/mdn"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/transport/smime"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// errForGood marks an answer after which a real sender would not try again.
var errForGood = errors.New("refused for good")

// faultOffer sends one message, the same at each call. It returns nil for the channel's acknowledgement.
type faultOffer func(context.Context) error

// faultSender makes the message for a file. A sender serves one lane, and so one goroutine.
type faultSender func(it *faultItem, file string) (faultOffer, error)

var faultChannels = []ledger.Channel{ledger.ViaHTTP, ledger.ViaAS2, ledger.ViaEbMS, ledger.ViaMail, ledger.ViaNATS, ledger.ViaFolder, ledger.ViaX400}

func (s *faultSite) sender(channel ledger.Channel) faultSender {
	return map[ledger.Channel]func() faultSender{
		ledger.ViaHTTP: s.byHTTP, ledger.ViaAS2: s.byAS2, ledger.ViaEbMS: s.byEbMS, ledger.ViaMail: s.byMail,
		ledger.ViaNATS: s.byNATS, ledger.ViaFolder: s.byFolder, ledger.ViaX400: s.byP1,
	}[channel]()
}

// faultFile returns an interchange of its own for each item, with so many further lines.
func faultFile(it *faultItem, lines int) string {
	if it.channel == ledger.ViaEbMS {
		return papinetOrder(fmt.Sprint(it.number, strings.Repeat("\n<!-- more text -->", lines)))
	}
	parties := "4012345000009:14+" + it.lane
	if it.channel == ledger.ViaX400 {
		parties = it.lane + "+4012345000009:14"
	}
	return fmt.Sprintf("UNB+UNOC:3+%s+260312:0915+%d'UNH+1+ORDERS:D:96A:UN'BGM+220+PO-%[2]d+9'%sUNT+%d+1'UNZ+1+%[2]d'",
		parties, it.number, strings.Repeat("FTX+AAI+++M\xfcller'\r\n", lines), lines+3)
}

func statusError(status int, body []byte) error {
	if status >= http.StatusInternalServerError || status == http.StatusTooManyRequests {
		return fmt.Errorf("%d %s", status, body)
	}
	return fmt.Errorf("%w: %d %s", errForGood, status, body)
}

// poster returns a function that has a connection of its own, and fails unless it gets the status.
func (s *faultSite) poster(path string, want int) func(context.Context, http.Header, []byte) (as2.Wire, error) {
	client := &http.Client{Transport: new(http.Transport)}
	s.t.Cleanup(client.CloseIdleConnections)
	return func(ctx context.Context, header http.Header, body []byte) (as2.Wire, error) {
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+s.http+path, bytes.NewReader(body))
		if err != nil {
			return as2.Wire{}, err
		}
		request.Header = header.Clone()
		request.Header.Set("Authorization", "Bearer "+faultSecret)
		response, err := client.Do(request)
		if err != nil {
			return as2.Wire{}, err
		}
		defer response.Body.Close()
		reply, err := io.ReadAll(response.Body)
		if err == nil && response.StatusCode != want {
			err = statusError(response.StatusCode, reply)
		}
		return as2.FromHTTP(response.Header, reply), err
	}
}

func (s *faultSite) byHTTP() faultSender {
	post := s.poster("/v1/interchanges", http.StatusAccepted)
	return func(_ *faultItem, file string) (faultOffer, error) {
		return func(ctx context.Context) error {
			_, err := post(ctx, http.Header{}, []byte(file))
			return err
		}, nil
	}
}

func (s *faultSite) byAS2() faultSender {
	post := s.poster("/as2", http.StatusOK)
	return func(_ *faultItem, file string) (faultOffer, error) {
		wire, expected, err := as2.Build(as2.Outgoing{
			From: "ALDERBROOK", To: "GATEWAY", Request: mdn.Request{Wanted: true},
			Payloads: []as2.Payload{{ContentType: "application/edifact", Data: []byte(file)}},
		})
		return func(ctx context.Context) error {
			request, err := wire.NewRequest(ctx, "http://"+s.http)
			if err != nil {
				return err
			}
			receipt, err := post(ctx, request.Header, wire.Body)
			if err != nil {
				return err
			}
			if n, err := as2.Check(receipt, expected, smime.OpenOptions{}); err != nil || n.Disposition != mdn.Processed {
				return errors.Join(fmt.Errorf("%w: %s", errForGood, receipt.Body), err)
			}
			return nil
		}, err
	}
}

func (s *faultSite) byEbMS() faultSender {
	post := s.poster("/ebms", http.StatusOK)
	return func(it *faultItem, file string) (faultOffer, error) {
		m := ebmsOrder(fmt.Sprint("PO-", it.number), it.lane)
		m.Parts[0].Data = file
		wire := m.wire()
		return func(ctx context.Context) error {
			reply, err := post(ctx, http.Header{"Content-Type": {wire.contentType}}, []byte(wire.body))
			if err == nil && !bytes.Contains(reply.Body, []byte(">Acknowledgment<")) {
				return statusError(http.StatusOK, reply.Body)
			}
			return err
		}, nil
	}
}

func (s *faultSite) byMail() faultSender {
	return func(it *faultItem, file string) (faultOffer, error) {
		lines := slices.Collect(slices.Chunk(base64.StdEncoding.AppendEncode(nil, []byte(file)), 76))
		message := alderMail(string(bytes.Join(lines, []byte("\r\n"))), fmt.Sprintf("Message-ID: <%d@alderbrook.example>", it.number),
			"MIME-Version: 1.0", "Content-Type: application/edifact", "Content-Transfer-Encoding: base64")
		return func(ctx context.Context) error {
			err := s.sendMail(ctx, message)
			if reply, ok := errors.AsType[*textproto.Error](err); ok && reply.Code >= 500 {
				return fmt.Errorf("%w: %w", errForGood, err)
			}
			return err
		}, nil
	}
}

// sendMail returns with the reply to the data, and does not wait for a QUIT.
func (s *faultSite) sendMail(ctx context.Context, message string) error {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", s.smtp)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	client, err := smtp.NewClient(conn, "127.0.0.1")
	if err != nil {
		return err
	}
	if err := client.Mail(alderMailbox); err != nil {
		return err
	}
	if err := client.Rcpt(gatewayMailbox); err != nil {
		return err
	}
	data, err := client.Data()
	if err != nil {
		return err
	}
	_, err = io.WriteString(data, message)
	return errors.Join(err, data.Close())
}

func (s *faultSite) byNATS() faultSender {
	var conn *nats.Conn
	s.t.Cleanup(func() { conn.Close() })
	return func(_ *faultItem, file string) (faultOffer, error) {
		return func(ctx context.Context) (err error) {
			if conn == nil || conn.IsClosed() {
				if conn, err = nats.Connect("nats://"+s.nats, nats.UserInfo("alderbrook", faultSecret), nats.NoReconnect(), nats.Timeout(faultTimeout)); err != nil {
					return err
				}
			}
			reply, err := conn.RequestWithContext(ctx, "edi.v1.send", []byte(file))
			if err != nil {
				return err
			}
			if status, _ := strconv.Atoi(reply.Header.Get(micro.ErrorCodeHeader)); !bytes.HasPrefix(reply.Data, []byte(`{"interchanges":[{`)) {
				return statusError(status, reply.Data)
			}
			return nil
		}, nil
	}
}

// byFolder takes the file's removal for the acknowledgement.
func (s *faultSite) byFolder() faultSender {
	return func(it *faultItem, file string) (faultOffer, error) {
		path := filepath.Join(s.folder, fmt.Sprint(it.number, ".edi"))
		return func(ctx context.Context) error {
			for backoff.Sleep(ctx, 5*time.Millisecond) {
				if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
					return nil
				}
			}
			return ctx.Err()
		}, errors.Join(os.WriteFile(path+".part", []byte(file), 0o600), os.Rename(path+".part", path))
	}
}

func (s *faultSite) byP1() faultSender {
	link := s.linkToGateway()
	return func(it *faultItem, file string) (faultOffer, error) {
		m, err := faultEDIM(it, file)
		return func(ctx context.Context) error {
			return link.Transfer(ctx, func() (mts.APDU, error) { return m.apdu(), nil })
		}, err
	}
}

func (s *faultSite) linkToGateway() *p1.Link {
	link := p1.NewLink(p1.Dialer{
		Address: s.p1, RecoveryTime: -1,
		Local: p1.Credentials{Name: "HUB", Password: faultSecret}, Remote: p1.Credentials{Name: "GATEWAY", Password: faultSecret},
	}, 0)
	s.t.Cleanup(func() { _ = link.Close(s.t.Context()) }) // that has ended, so it aborts
	return link
}

func faultEDIM(it *faultItem, file string) (agentMessage, error) {
	from, fromErr := address.Parse(faultCounterpart)
	to, toErr := address.Parse(faultGateway)
	scanned, err := interchange.ScanAll(strings.NewReader(file), interchange.Limits{})
	if err = errors.Join(err, fromErr, toErr); err != nil {
		return agentMessage{}, err
	}
	heading, _ := mapping.Heading(scanned[0], mapping.Addressing{ID: faultEDIMID(it), Originator: from, Recipient: to})
	content, err := pedi.Marshal(&pedi.EDIM{Heading: heading, Payload: pedi.Payload{Data: []byte(file)}})
	if err != nil {
		return agentMessage{}, err
	}
	envelope, err := mapping.Envelope(heading, mapping.Origin{MTA: "HUB", Domain: mts.DomainOf(from), Time: time.Now()})
	return agentMessage{envelope, content}, err
}

func faultEDIMID(it *faultItem) string { return fmt.Sprint("edim-", it.number) }

func (m agentMessage) apdu() *mts.Message {
	return &mts.Message{Envelope: m.Envelope, Content: bytes.NewReader(m.content), ContentSize: int64(len(m.content))}
}
