//go:build long || race

package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/as2"
)

// The tests of this file are judged by programs that were not written here.

func TestAS2SandboxAnswersOutsideSenders(t *testing.T) {
	t.Parallel()
	sender, openssl, curl := testkit.Shared(t, "peers", "as2-send"), testkit.Tool(t, "openssl"), testkit.Tool(t, "curl")
	data := t.TempDir()
	gateway := startSandbox(t, data)
	key := func(name string) string { return filepath.Join(data, "sandbox", name) }
	sign, encrypt := []string{"--sign-cert", key("partner.crt"), "--sign-key", key("partner.key")}, []string{"--encrypt-cert", key("gateway.crt")}

	var sent []string
	for _, protection := range [][]string{nil, sign, encrypt, slices.Concat(sign, encrypt)} {
		for _, kind := range []string{"none", "sync", "signed"} {
			sent = append(sent, order("MILL", len(sent)+1))
			out := testkit.Run(t, nil, sender, slices.Concat(protection, []string{
				"--url", gateway.HTTP + "/as2", "--from", "PARTNER", "--to", "GATEWAY", "--mdn", kind, "--verify-cert", key("gateway.crt"),
				"--file", writeFile(t, filepath.Join(t.TempDir(), "order.edi"), sent[len(sent)-1]),
			})...)
			if (at(t, out, "mic_matches") == "true") != (kind != "none") || (at(t, out, "mdn_signature_valid") == "true") != (kind == "signed") {
				t.Errorf("%v, --mdn %s: %s", protection, kind, out)
			}
		}
	}

	sent = append(sent, order("MILL", 99))
	part := []byte("Content-Type: application/edifact\r\n\r\n" + sent[len(sent)-1])
	signed := testkit.Run(t, part, openssl, "cms", "-sign", "-binary", "-crlfeol", "-md", "sha256", "-signer", key("partner.crt"), "-inkey", key("partner.key"))
	encrypted := testkit.Run(t, signed, openssl, "cms", "-encrypt", "-binary", "-aes-256-cbc", "-outform", "DER", key("gateway.crt"))
	reply := testkit.Run(t, encrypted, curl, "-sSi", "--noproxy", "*", "--data-binary", "@-", gateway.HTTP+"/as2",
		"-H", "AS2-From: PARTNER", "-H", "AS2-To: GATEWAY", "-H", "Message-ID: <1@partner.example>",
		"-H", "Content-Type: application/pkcs7-mime; smime-type=enveloped-data", "-H", "Disposition-Notification-To: edi@partner.example",
		"-H", "Disposition-Notification-Options: signed-receipt-protocol=optional, pkcs7-signature; signed-receipt-micalg=optional, sha256")
	_, receipt, _ := bytes.Cut(reply, []byte("\r\n"))
	report, mic := string(opensslVerifies(t, receipt, key("gateway.crt"))), sha256.Sum256(part)
	for _, want := range []string{"; processed\r\n", "Original-Message-ID: <1@partner.example>", base64.StdEncoding.EncodeToString(mic[:]) + ", sha256"} {
		if !strings.Contains(report, want) {
			t.Errorf("the MDN lacks %q:\n%s", want, report)
		}
	}

	var stored []string
	for _, r := range gateway.as2Records("") {
		if r = gateway.record(r.ID, untilFinal); r.State != ledger.Acknowledged || r.Channel != ledger.ViaAS2 {
			t.Errorf("got %+v", r)
		}
		stored = append(stored, string(gateway.get(r.ID, "/payload")))
	}
	if !slices.Equal(slices.Sorted(slices.Values(stored)), slices.Sorted(slices.Values(sent))) {
		t.Errorf("stored %q", stored)
	}

	// The sandbox asks for no credentials, but it does check a signature.
	certificate, wrongKey := testkit.Keys(t, "stranger").Files(t)
	out, err := exec.CommandContext(t.Context(), sender, "--url", gateway.HTTP+"/as2", "--from", "PARTNER", "--to", "GATEWAY",
		"--sign-cert", certificate, "--sign-key", wrongKey, "--file", writeFile(t, filepath.Join(t.TempDir(), "order.edi"), order("MILL", 100))).Output()
	if err == nil || !strings.HasSuffix(at(t, out, "disposition"), "authentication-failed") || len(gateway.as2Records("")) != len(sent) {
		t.Errorf("a wrong signer: %v, %s", err, out)
	}
}

// opensslVerifies returns the signed part of a multipart/signed.
func opensslVerifies(t *testing.T, entity []byte, certificate string) []byte {
	t.Helper()
	return testkit.Run(t, entity, testkit.Tool(t, "openssl"), "cms", "-verify", "-nointern", "-certfile", certificate, "-CAfile", certificate, "-purpose", "any")
}

func TestAS2EchoComesBackAndOpenSSLOpensIt(t *testing.T) {
	t.Parallel()
	openssl := testkit.Tool(t, "openssl")
	peer := newAS2Peer(t, func(_ int, got as2.Wire, w http.ResponseWriter) { as2Answer{}.respond(t, got, w) })
	in, url := installAS2(t, map[string]string{"alder": fmt.Sprintf("%s, url: %q, username: edi, password: {file: secrets/mta}", as2Signs, peer.url)})
	in.edit("max_retry_delay: 100ms, as2", "max_retry_delay: 100ms, always_acknowledge: true, as2")
	network, gateway := in.network(""), in.serve()

	file := strings.ReplaceAll(order("ECHO", 1), "'UN", "'\r\nUN")
	wire, expected := buildAS2(t, as2Outgoing(t, "alder", file))
	mustProveAS2(t, postAS2(t, url, wire).Wire, expected)
	echo := gateway.record(gateway.as2FromX400("alder").ID, untilFinal)
	if echo.State != ledger.Acknowledged {
		t.Errorf("the echo is %+v", echo)
	}

	peer.await(2)
	documents := map[string]string{}
	for _, got := range peer.requests() {
		signed := testkit.Run(t, got.Body, openssl, "cms", "-decrypt", "-binary", "-inform", "DER", "-inkey", filepath.Join(in.dir, "partner.key"))
		_, document, _ := strings.Cut(string(opensslVerifies(t, signed, filepath.Join(in.dir, "gateway.crt"))), "\r\n\r\n")
		documents[got.Header.Get("Subject")] = document
		if got.Header.Get("Message-ID") == as2.MessageID(string(echo.ID)) && !bytes.HasSuffix(gateway.get(echo.ID, "/evidence/message-out"), got.Body) {
			t.Error("the evidence is not the message that was sent")
		}
	}
	if documents["EDI interchange"] != file || !strings.Contains(documents["EDI acknowledgement"], "CONTRL") {
		t.Errorf("the partner got %q", documents)
	}
	opensslVerifies(t, gateway.get(echo.ID, "/evidence/receipt-in"), filepath.Join(in.dir, "partner.crt"))

	testkit.Eventually(t, "nothing to be pending", func() bool {
		return !slices.ContainsFunc(gateway.as2Records(""), func(r *ledger.Record) bool { return len(r.Pending) > 0 })
	})
	gateway.stop()
	log := network.log()
	if strings.Count(log, `"notification received"`) != 1 || strings.Count(log, `"kind":"pn"`) != 1 || len(peer.requests()) != 2 {
		t.Errorf("the partner got %d messages, and the MTA's log is:\n%s", len(peer.requests()), log)
	}
	if want := "Basic " + base64.StdEncoding.EncodeToString([]byte("edi:"+in.secret("mta"))); peer.authorization != want {
		t.Errorf("the partner was shown %q", peer.authorization)
	}
}

func TestAS2RolloverWithPKCS12(t *testing.T) {
	t.Parallel()
	in, url := installAS2(t, map[string]string{"alder": "certificates: [partner.crt, {pkcs12: next.p12, password: {file: secrets/mta}}]"})
	path := func(name string) string { return filepath.Join(in.dir, name) }
	testkit.Run(t, nil, testkit.Tool(t, "openssl"), "pkcs12", "-export", "-in", path("stranger.crt"), "-inkey", path("stranger.key"),
		"-passout", "file:"+path("secrets/mta"), "-out", path("next.p12"))
	in.edit("key: gateway.key}", "key: gateway.key}, {pkcs12: next.p12, password: {file: secrets/mta}}")
	in.serve()
	for i, keys := range [][2]string{{"partner", "gateway"}, {"stranger", "gateway"}, {"partner", "stranger"}, {"stranger", "stranger"}} {
		o := as2Outgoing(t, "alder", order("MILL", i+1))
		o.Seal.Signer, o.Seal.Recipient = as2Key(t, keys[0]), as2Key(t, keys[1]).Certificate
		wire, expected := buildAS2(t, o)
		mustProveAS2(t, postAS2(t, url, wire).Wire, expected)
	}
}
