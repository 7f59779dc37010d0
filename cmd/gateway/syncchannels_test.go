//go:build long && linux

package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"mime/multipart"
	"net"
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"sync"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/sandbox/store"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p3"
	"example.com/edibridge/transport/p7"
	"example.com/edibridge/x400/ms"
	"example.com/edibridge/x400/mts"
)

// syncTrace is strace on the ledger's files, each of whose syncs it holds up by half
// a second. It prints a call before that returns. So whoever has a proper answer
// finds the sync in the trace, and whoever has an early one does not.
type syncTrace struct {
	t    *testing.T
	file string
}

// startTraced serves from a data folder. A further wrapper may stand between strace and the gateway.
func startTraced(t *testing.T, data string, wrapper []string, args ...string) (*process, syncTrace) {
	t.Helper()
	trace := syncTrace{t, filepath.Join(t.TempDir(), "trace")}
	strace := []string{
		testkit.Tool(t, "strace"), "-D", "-f", "-y", "-z", "--seccomp-bpf", "-s", "8000", "-o", trace.file,
		"-e", "trace=fsync,write,pwrite64", "-e", "inject=fsync:delay_enter=500000",
	}
	for shard := range 8 {
		strace = append(strace, "-P", firstBlock(data, fmt.Sprint("EDI_LEDGER_", shard)))
	}
	return startUnder(t, slices.Concat(strace, wrapper), append([]string{"serve", "--data", data}, args...)...), trace
}

func firstBlock(data, stream string) string {
	return filepath.Join(data, "nats", "jetstream", "GATEWAY", "streams", stream, "msgs", "1.blk")
}

// shows fails unless the interchange has been written and synced by now.
func (s syncTrace) shows(file string) error {
	trace := testkit.ReadFile(s.t, s.file)
	write := regexp.MustCompile(`write(?:64)?\(\d+(<[^>]*\.blk>).*` + faultDigest([]byte(file))).FindSubmatchIndex(trace)
	if write == nil {
		return errors.New("the record was not written before the answer")
	}
	block := string(trace[write[2]:write[3]])
	if !regexp.MustCompile(`fsync\(\d+` + regexp.QuoteMeta(block)).Match(trace[write[1]:]) {
		return fmt.Errorf("%s was not synced between the write and the answer", block)
	}
	return nil
}

func syncedBeforeAnswer(t *testing.T, channel ledger.Channel, wrapper ...string) error {
	t.Helper()
	site, it := newFaultSite(t, ""), &faultItem{number: 1, lane: "MILL", channel: channel}
	_, trace := startTraced(t, site.data, wrapper, "--config", site.config)
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	file := faultFile(it, 1)
	offer, err := site.sender(channel)(it, file)
	if err == nil {
		err = offer(ctx)
	}
	if err != nil {
		t.Fatal(err)
	}
	return trace.shows(file)
}

func TestTheSyncComesBeforeTheAnswerOnEveryChannel(t *testing.T) {
	t.Parallel()
	for _, channel := range faultChannels {
		t.Run(string(channel), func(t *testing.T) {
			t.Parallel()
			if err := syncedBeforeAnswer(t, channel); err != nil {
				t.Error(err)
			}
		})
	}
}

// A kill may fall between a write and its sync. The sender's next try is then answered from that write.
func TestTheSyncComesBeforeAnyAnswerAfterAKill(t *testing.T) {
	t.Parallel()
	site := newFaultSite(t, "")
	gateway := start(t, "serve", "--config", site.config)
	gateway.token = faultSecret
	gateway.post(order("MILL", 1), "")
	gateway.kill()
	_, trace := startTraced(t, site.data, nil, "--config", site.config)
	// The gateway's own writes would bring a sync too, but only after them.
	if calls := testkit.ReadFile(t, trace.file); !regexp.MustCompile(`^(\d+ +(\+\+\+|---).*\n)*\d+ +fsync\(`).Match(calls) || bytes.Count(calls, []byte("fsync(")) < 8 {
		t.Errorf("the start does not begin by syncing each shard:\n%.1000s", calls)
	}
}

func TestTheSyncComesBeforeTheConsoleAnswers(t *testing.T) {
	t.Parallel()
	var args []string
	for _, listener := range []string{"http", "p1", "smtp", "console", "nats", "emsd", "sandbox"} {
		args = append(args, "--"+listener+"-listen", "127.0.0.1:0")
	}
	gateway, trace := startTraced(t, t.TempDir(), nil, args...)
	token := regexp.MustCompile(`name="token" value="([^"]+)"`).FindStringSubmatch(consolePage(gateway, "/send"))
	if token == nil {
		t.Fatal("the page has no form")
	}
	var body bytes.Buffer
	form, file := multipart.NewWriter(&body), order("MILL", 1)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, gateway.Console+"/send", nil)
	if err = errors.Join(err, form.WriteField("token", token[1]), form.WriteField("text", file), form.Close()); err != nil {
		t.Fatal(err)
	}
	request.Body = io.NopCloser(&body)
	request.Header.Set("Content-Type", form.FormDataContentType())
	response, err := http.DefaultTransport.RoundTrip(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if err := trace.shows(file); err != nil || response.StatusCode != http.StatusSeeOther {
		t.Errorf("%s, %v", response.Status, err)
	}
}

// syncMailbox tells when the gateway lets go of a message: by P3's result, or P7's delete.
type syncMailbox struct {
	*store.Store
	released chan struct{}
}

func (b syncMailbox) Delete(ctx context.Context, a ms.DeleteArgument) error {
	b.released <- struct{}{}
	return b.Store.Delete(ctx, a)
}

type syncP3Mailbox struct {
	p3.Mailbox // the gateway has nothing to submit
	box        syncMailbox
	offered    ms.SequenceNumber
}

func (b *syncP3Mailbox) Next(ctx context.Context, _ func(mts.APDU) bool) (apdu mts.APDU, err error) {
	b.offered, apdu, err = b.box.Next(ctx, 0)
	return apdu, err
}

func (b *syncP3Mailbox) Delivered(context.Context, mts.APDU) error {
	b.box.released <- struct{}{}
	return b.box.Remove(b.offered)
}

func startSyncMailbox(t *testing.T, address string) syncMailbox {
	t.Helper()
	messages, err := store.Open(t.TempDir(), store.Settings{Submit: func(context.Context, mts.APDU) error { return errors.ErrUnsupported }})
	if err != nil {
		t.Fatal(err)
	}
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	box := syncMailbox{messages, make(chan struct{}, 10)}
	server := &osi.Server{Logger: slog.New(slog.DiscardHandler), Protocols: []osi.Protocol{
		&p3.Server{Name: "HUB", Authenticate: func(context.Context, p3.Caller) (p3.Mailbox, bool) { return &syncP3Mailbox{box: box}, true }},
		&p7.Server{Authenticate: func(context.Context, p7.Caller) (p7.Mailbox, bool) { return box, true }},
	}}
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(t.Context(), listener) }) // if it fails, the test waits in vain
	t.Cleanup(func() { serving.Wait(); messages.Close() })
	return box
}

func TestTheSyncComesBeforeAMailboxMayForget(t *testing.T) {
	t.Parallel()
	for _, access := range []string{"p3", "p7"} {
		t.Run(access, func(t *testing.T) {
			t.Parallel()
			site, it := newFaultSite(t, ""), &faultItem{number: 1, lane: "MILL", channel: ledger.ViaX400}
			in := &installation{t: t, config: site.config}
			in.edit(fmt.Sprint("associations: ", faultAssociations), "poll: 100ms, access: "+access)
			in.edit(", their_password: {file: secret}", "")
			box, file := startSyncMailbox(t, site.mta), faultFile(it, 1)
			_, trace := startTraced(t, site.data, nil, "--config", site.config)
			m, err := faultEDIM(it, file)
			if err == nil {
				err = box.Deliver(m.apdu())
			}
			if err != nil {
				t.Fatal(err)
			}
			select {
			case <-box.released:
			case <-time.After(testkit.Patience):
				t.Fatal("the message stays in the mailbox")
			}
			if err := trace.shows(file); err != nil {
				t.Error(err)
			}
		})
	}
}
