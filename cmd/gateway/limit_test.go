package main

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// padded makes an interchange longer by about so many bytes.
func padded(file string, size int) string {
	return strings.Replace(file, "PO-1", strings.Repeat("x", size), 1)
}

func longHeader(file string, size int) string {
	return strings.Replace(file, "'UNH", "++"+strings.Repeat("A", size)+"'UNH", 1)
}

func nestedParts(file string, levels int) (mediaType, body string) {
	mediaType, body = "application/edifact", file
	for level := range levels {
		body = fmt.Sprintf("--b%d-\r\nContent-Type: %s\r\n\r\n%s\r\n--b%[1]d---\r\n", level, mediaType, body)
		mediaType = fmt.Sprintf("multipart/mixed; boundary=b%d-", level)
	}
	return mediaType, body
}

func TestLimitsOnAFileHoldOnEveryChannel(t *testing.T) {
	t.Parallel()
	q := newQuay(t, freeAddress(t), "", "limits: {interchange_size: 2000, interchanges_per_file: 2, segment_length: 100, xml_depth: 12,\n"+
		"  mime_depth: 3, ber_depth: 50, file_size: 50KiB, message_size: 40KiB}").serve(t)
	deepXML := strings.Replace(papinetOrder("1"), "</PurchaseOrder>", strings.Repeat("<a>", 12)+strings.Repeat("</a>", 12)+"</PurchaseOrder>", 1)
	for limit, file := range map[string]string{
		"2000 bytes in an interchange": padded(order("MILL", 1), 2000),
		"the SegmentLength limit":      longHeader(order("MILL", 1), 100),
		"2 interchanges in a file":     order("MILL", 1) + order("MILL", 2) + order("MILL", 3),
		"nested more than 12 deep":     deepXML,
	} {
		for channel, start := range map[ledger.Channel]string{ledger.ViaHTTP: "413", ledger.ViaAS2: "413", ledger.ViaNATS: "413", ledger.ViaMail: "552 5.3.4"} {
			wantReply(t, q.offer(channel, file), start, limit)
		}
		reply := q.offer(ledger.ViaEbMS, file)
		wantReply(t, reply, "200", limit)
		wantReply(t, reply, "200", "DeliveryFailure")
		name := string(ledger.NewID())
		q.drop(name, file)
		testkit.Eventually(t, "a reason with "+limit, func() bool {
			reasons, _ := filepath.Glob(q.path("in", "refused", "*"+name+".reason.txt"))
			return len(reasons) == 1 && bytes.Contains(testkit.ReadFile(t, reasons[0]), []byte(limit))
		})
	}

	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err := io.WriteString(packer, order("MILL", 1)+strings.Repeat(" ", 60<<10))
	q.must(errors.Join(err, packer.Close()))
	for _, channel := range []ledger.Channel{ledger.ViaHTTP, ledger.ViaAS2, ledger.ViaNATS} {
		wantReply(t, q.offer(channel, packed.String()), "413", "limits.file_size")
	}
	wantReply(t, q.relayed(alderMail(base64.StdEncoding.EncodeToString(packed.Bytes()), "Content-Type: application/gzip", "Content-Transfer-Encoding: base64")), "552", "40960 bytes once unpacked")
	for _, channel := range []ledger.Channel{ledger.ViaAS2, ledger.ViaEbMS} {
		wantReply(t, q.offer(channel, order("MILL", 1)+strings.Repeat(" ", 41<<10)), "413", "limits.message_size")
	}

	mediaType, body := nestedParts(order("MILL", 1), 4)
	wantReply(t, q.byAS2(mediaType, body), "413", "3 levels")
	wantReply(t, q.relayed(alderMail(body, "Content-Type: "+mediaType)), "552", "3 levels")
	deepBER := strings.Repeat("\x30\x80", 51) + strings.Repeat("\x00\x00", 51)
	wantReply(t, q.byAS2("application/pkcs7-mime; smime-type=compressed-data", deepBER), "400", "limit of 50 (the BER depth)")
	deep := q.edimOf(millOrder(3))
	deep.Content, deep.ContentSize = strings.NewReader("\xa0\x80\x31\x80"+deepBER+"\x00\x00\x00\x00"), int64(len(deepBER)+8)
	q.must(q.transfer(deep))
	if !regexp.MustCompile(`from X.400 cannot be read.*limit of 50 \(the BER depth\)`).MatchString(q.log()) {
		t.Error("the log does not name the limit that an EDIM is past")
	}
	if records := q.list(""); len(records) > 0 {
		t.Errorf("a refusal has stored %+v", records[0])
	}

	for limit, file := range map[string]string{"2000 bytes in an interchange": padded(millOrder(1), 2000), "the SegmentLength limit": longHeader(millOrder(2), 100)} {
		q.must(q.transfer(q.edimOf(file)))
		q.awaitLog(limit)
		if waiting := q.list("/v1/inbox"); len(waiting) > 0 {
			t.Errorf("past the limit of %s, the partner gets %+v", limit, waiting[0])
		}
	}
}

func TestLimitsCanBeRaised(t *testing.T) {
	t.Parallel()
	q := newQuay(t, freeAddress(t), "", "limits: {segment_length: 8KiB, mime_depth: 40}").serve(t)
	mediaType, body := nestedParts(longHeader(order("MILL", 1), 6000), 30)
	wantReply(t, q.byAS2(mediaType, body), "200", "")
	mediaType, body = nestedParts(longHeader(order("MILL", 2), 6000), 30)
	wantReply(t, q.relayed(alderMail(body, "Content-Type: "+mediaType)), "250", "Stored as")
	if records := q.list(""); len(records) != 2 {
		t.Errorf("%d are stored", len(records))
	}
}

func TestLimitOnAnMTAsQueuePutsSendersOffUntilItDrains(t *testing.T) {
	t.Parallel()
	q := newQuay(t, freeAddress(t), "own_acknowledgements: true", "limits: {queued_bytes: 1000}").serve(t)
	first, second := q.post(order("MILL", 1), "")[0], q.post(padded(order("MILL", 2), 5000), "")[0]
	q.record(second.ID, "") // the index has it now
	q.stop()
	q.serve(t)
	for channel, start := range map[ledger.Channel]string{
		ledger.ViaHTTP: "503 retry=5", ledger.ViaAS2: "503 retry=5", ledger.ViaEbMS: "503 retry=5", ledger.ViaNATS: "503", ledger.ViaMail: "451 4.3.2",
	} {
		wantReply(t, q.offer(channel, order("MILL", 3)), start, "limits.queued_bytes")
	}
	waiting := q.drop("4.edi", order("MILL", 4))
	q.awaitLog("the folder's files wait")
	if again := q.post(order("MILL", 1), "")[0]; !again.Duplicate || again.ID != first.ID || len(q.list("")) != 2 {
		t.Errorf("a duplicate gets %+v, and %d are stored", again, len(q.list("")))
	}

	// What settles a record passes: the MTA's answers, and the partner's own.
	q.notify(first.ID, pedi.PN)
	q.await(first.ID, ledger.Acknowledged)
	q.must(q.transfer(q.edimOf(millOrder(7))))
	arrival := q.list("/v1/inbox")[0]
	q.post("UNB+UNOA:3+ALDERBROOK+MILL+260312:0915+8'UNH+1+CONTRL:D:3:UN'UCI+7+MILL+ALDERBROOK+7'UNT+3+1'UNZ+1+8'", "")
	q.await(arrival.ID, ledger.Acknowledged)
	wantReply(t, q.offer(ledger.ViaHTTP, order("MILL", 3)), "503", "limits.queued_bytes")

	q.openMTA()
	q.await(second.ID, ledger.Submitted)
	q.post(order("MILL", 3), "")
	testkit.Eventually(t, "the folder's file to be taken", func() bool {
		_, err := os.Stat(waiting)
		return errors.Is(err, fs.ErrNotExist) && len(q.list("?control_reference=4")) == 1
	})
}

func TestLimitOnAPartnersQueuePutsAnMTAOffButTakesItsAnswers(t *testing.T) {
	t.Parallel()
	q := newQuay(t, freeAddress(t), "", "limits: {queued_interchanges: 1}").serve(t)
	q.openMTA()
	first := q.edimOf(millOrder(1))
	q.must(q.transfer(first))
	arrival := q.list("/v1/inbox")[0]
	if err := q.transfer(q.edimOf(millOrder(2))); err == nil {
		t.Fatal("a transfer past the limit is confirmed")
	}
	q.awaitLog("limits.queued_interchanges")
	q.must(q.transfer(q.edimOf(millOrder(1))))

	sent := q.await(q.post(order("MILL", 1), "")[0].ID, ledger.Submitted)
	q.report(sent.ID, mts.NoDiagnostic)
	q.await(sent.ID, ledger.Delivered)
	q.notify(sent.ID, pedi.PN)
	q.await(sent.ID, ledger.Acknowledged)

	q.call(http.StatusOK, http.MethodPost, "/v1/inbox/"+string(arrival.ID)+"/receipt", nil)
	q.must(q.transfer(q.edimOf(millOrder(2))))
	if waiting := q.list("/v1/inbox"); len(waiting) != 1 || waiting[0].ControlReference != "2" {
		t.Errorf("the inbox holds %+v", waiting)
	}
}

func TestLimitOnAPartnersRequests(t *testing.T) {
	t.Parallel()
	q := newQuay(t, freeAddress(t), "requests_per_minute: 1", "").serve(t)
	q.post(order("MILL", 1), "")
	for channel, start := range map[ledger.Channel]string{
		ledger.ViaHTTP: "429 retry=60", ledger.ViaAS2: "503 retry=60", ledger.ViaEbMS: "503 retry=60", ledger.ViaNATS: "429", ledger.ViaMail: "451 4.3.2",
	} {
		wantReply(t, q.offer(channel, order("MILL", 2)), start, "requests_per_minute")
	}
	if len(q.list("")) != 1 {
		t.Error("a refusal has stored something")
	}
}

func (q *quay) connect(url string) net.Conn {
	q.t.Helper()
	conn, err := new(net.Dialer).DialContext(q.t.Context(), "tcp", url[strings.LastIndexByte(url, '/')+1:])
	q.must(err)
	q.t.Cleanup(func() { conn.Close() })
	q.must(conn.SetDeadline(time.Now().Add(testkit.Patience)))
	return conn
}

func firstLine(conn net.Conn) string {
	line, err := bufio.NewReader(conn).ReadString('\n')
	return fmt.Sprint(line, err)
}

func TestLimitOnConnectionsHoldsOnEveryListener(t *testing.T) {
	t.Parallel()
	q := newQuay(t, freeAddress(t), "", "limits: {connections: {http: 1, console: 1, smtp: 1, nats: 1, p1: 1}}").serve(t)
	for listener, c := range map[string]struct {
		address, refusal, limit string
		try                     func() string
	}{
		"http":    {q.HTTP, "503 retry=5", "limits.connections.http", func() string { return q.offer(ledger.ViaHTTP, order("MILL", 1)) }},
		"console": {q.Console, "503 retry=5", "limits.connections.console", func() string { return q.ask(http.MethodGet, q.Console+"/login", "") }},
		"smtp":    {q.SMTP, "421 4.3.2", "limits.connections.smtp", func() string { return firstLine(q.connect(q.SMTP)) }},
		"nats": {q.NATS, "nats:", "maximum connections exceeded", func() string {
			conn, err := nats.Connect(q.NATS, nats.Token(quaySecret), nats.Timeout(testkit.Patience))
			conn.Close()
			return fmt.Sprint(err)
		}},
	} {
		held := q.connect(c.address)
		if wantReply(t, c.try(), c.refusal, c.limit); listener == "http" {
			wantReply(t, q.ask(http.MethodGet, q.HTTP+"/healthz", ""), "200", "")
		}
		held.Close()
		testkit.Eventually(t, "room on "+listener, func() bool { return !strings.HasPrefix(c.try(), c.refusal) })
	}

	held, err := q.dial()
	q.must(err)
	if _, err := q.dial(); err == nil || !strings.Contains(err.Error(), "busy") {
		t.Errorf("a second association gets %v", err)
	}
	q.awaitLog("the limit of 1 associations")
	q.must(held.Close(t.Context()))
}

func TestLimitOnSlowSenders(t *testing.T) {
	t.Parallel()
	q := newQuay(t, freeAddress(t), "", "limits: {sender_timeout: 2s, sender_rate: 1000}").serve(t)
	// None is ever silent for long, and none would ever end.
	replies := make(chan string)
	paths := []string{"/v1/interchanges", "/as2", "/ebms"}
	for _, path := range paths {
		conn := q.connect(q.HTTP)
		fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: quay\r\nAuthorization: Bearer %s\r\nContent-Length: 1000000\r\n\r\n", path, quaySecret)
		go func() {
			for _, err := conn.Write([]byte(" ")); err == nil; _, err = conn.Write([]byte(" ")) {
				time.Sleep(50 * time.Millisecond)
			}
		}()
		go func() {
			reply, _ := io.ReadAll(conn) // the end may be a reset
			replies <- string(reply)
		}()
	}
	for range paths {
		wantReply(t, <-replies, "HTTP/1.1 408", "limits.sender_rate")
	}
}
