package main

import (
	"archive/zip"
	"bytes"
	"crypto/rand"
	"crypto/x509"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/x400/pedi"
)

func agentSecurity(t *testing.T, counterpart testkit.Identity, more ...string) string {
	t.Helper()
	certificate, _ := counterpart.Files(t)
	return fmt.Sprintf("security: {%s}", strings.Join(append(more, fmt.Sprintf("certificates: [%q]", certificate)), ", "))
}

// evidence returns the files of a record's proof, once openssl has verified each
// signature in it with the certificate of the signer of its folder.
func (a *agent) evidence(id ledger.ID, signers map[string]testkit.Identity) map[string][]byte {
	t := a.t
	t.Helper()
	body, dir, openssl := a.get(id, "/proof"), t.TempDir(), testkit.Tool(t, "openssl")
	archive, err := zip.NewReader(bytes.NewReader(body), int64(len(body)))
	if err == nil {
		err = os.CopyFS(dir, archive)
	}
	if err != nil {
		t.Fatal(err)
	}
	files := map[string][]byte{}
	for _, file := range archive.File {
		if files[file.Name], err = fs.ReadFile(archive, file.Name); err != nil {
			t.Fatal(err)
		}
	}
	if want := 7 * len(signers); len(files) != want {
		t.Fatalf("the proof at %s has %d files, want %d", a.name, len(files), want)
	}
	for folder, signer := range signers {
		public := writeFile(t, filepath.Join(dir, folder+".pub"), string(testkit.Run(t, signer.CertificatePEM(), openssl, "x509", "-pubkey", "-noout")))
		for _, check := range []string{folder + "/content-integrity-check", folder + "/message-origin-authentication-check"} {
			path := filepath.Join(dir, check)
			if verdict := testkit.Run(t, nil, openssl, "dgst", "-sha256", "-verify", public, "-signature", path+".sig", path+".signed"); !bytes.Contains(verdict, []byte("Verified OK")) {
				t.Errorf("openssl says of %s: %s", check, verdict)
			}
			if !bytes.Equal(files[check+".pem"], signer.CertificatePEM()) {
				t.Errorf("%s has another certificate", check)
			}
		}
	}
	return files
}

func (a *agent) wantNothingForThePartner() {
	a.t.Helper()
	if waiting, listed := a.waiting(), a.arrivals(); len(waiting)+len(listed) > 0 {
		a.t.Errorf("the partner of %s can see %+v and %+v", a.name, waiting, listed)
	}
	for _, r := range a.operator().arrivals() {
		for _, document := range []string{"", "/payload", "/edim", "/proof"} {
			a.call(http.StatusNotFound, http.MethodGet, "/"+string(r.ID)+document, nil)
		}
	}
}

func TestAgentSignaturesBetweenTwoGateways(t *testing.T) {
	t.Parallel()
	hub, aldersKey, millsKey := startAgentHub(t), testkit.Keys(t, "gateway"), testkit.Keys(t, "partner")
	alder := hub.join("ALDER", &aldersKey, agentRoutes(agentRoute("MILL",
		agentSecurity(t, millsKey, "sign: true", "notification: non-repudiation", "reception: non-repudiation"))))
	mill := hub.join("MILL", &millsKey, agentRoutes(agentRoute("ALDER",
		agentSecurity(t, aldersKey, "require_signed: true", "notification: proof", "reception: proof"))))
	both := map[string]testkit.Identity{"message": aldersKey, "notification": millsKey}

	// A changed byte gives a signed NN, and the partner gets nothing.
	hub.setMeddler(func(m *agentMessage) { m.content = bytes.Replace(m.content, []byte("PO-1"), []byte("PO-7"), 1) })
	changed := alder.await(alder.send("MILL", 1), ledger.Refused, "security-error/message-integrity-failure")
	if n := hub.lastEDIN("MILL", "ALDER"); n.Kind != pedi.NN || n.Security.IntegrityCheck != nil || n.Security.OriginalContent != nil {
		t.Errorf("the answer to a changed byte is %+v", n)
	}
	if ack := string(alder.get(changed.ID, "/ack")); !strings.Contains(ack, "UCI+1+ALDER+MILL+4") {
		t.Errorf("the sender is told %s", ack)
	}
	alder.evidence(changed.ID, both)
	mill.wantNothingForThePartner()

	// So does the removal of the signatures.
	hub.setMeddler(func(m *agentMessage) {
		if m.Originator.Organization == "ALDER" {
			m.Extensions, m.Recipients[0].Extensions = nil, nil
		}
	})
	alder.await(alder.send("MILL", 1), ledger.Refused, "security-error/authentication-failure")
	mill.wantNothingForThePartner()

	// The same bytes are then a new try, and both ends keep the same evidence.
	hub.setMeddler(nil)
	file, id := alder.order("MILL", 1), alder.send("MILL", 1)
	received := mill.answer(file, "")
	alder.await(id, ledger.Acknowledged, "")
	mill.awaitEvent(received.ID, ledger.EventSent, "notification")
	alder.kill()
	hub.serve(alder)
	ours, theirs := alder.evidence(id, both), mill.evidence(received.ID, both)
	for name := range ours {
		if !bytes.Equal(ours[name], theirs[name]) {
			t.Errorf("the two ends differ in %s", name)
		}
	}
	if !bytes.Contains(ours["message/content-integrity-check.signed"], []byte(file)) ||
		!bytes.Contains(ours["notification/content-integrity-check.signed"], ours["message/content-integrity-check.sig"]) {
		t.Error("the evidence does not lead from the notification to the interchange")
	}

	// A refusal by the partner vouches for the content too.
	id = alder.send("MILL", 2)
	mill.answer(alder.order("MILL", 2), `{"accept":false,"code":"syntax-error"}`)
	alder.await(id, ledger.Refused, "syntax-error")
	if files := alder.evidence(id, both); !bytes.Contains(files["notification/content-integrity-check.signed"], files["message/content-integrity-check.sig"]) {
		t.Error("the NN does not give back the integrity check")
	}

	// With no integrity check, the whole content is given back (X.435 §17.1.3 b 4).
	id = mill.send("ALDER", 3)
	alder.answer(mill.order("ALDER", 3), "")
	mill.await(id, ledger.Acknowledged, "")
	if files := mill.evidence(id, map[string]testkit.Identity{"notification": aldersKey}); !bytes.Contains(files["notification/content-integrity-check.signed"], mill.get(id, "/edim")) {
		t.Error("the PN does not give back the content")
	}

	// A PN without its signature settles nothing, and the true one still does.
	var signed agentMessage
	hub.setMeddler(func(m *agentMessage) {
		if m.Originator.Organization == "MILL" {
			signed = *m
			m.Extensions, m.Recipients = nil, append(m.Recipients[:0:0], m.Recipients...)
			m.Recipients[0].Extensions = nil
		}
	})
	id = alder.send("MILL", 4)
	mill.answer(alder.order("MILL", 4), "")
	if r := alder.awaitEvent(id, ledger.EventIgnored, "is not signed"); r.State.Final() {
		t.Fatalf("an unsigned PN made it %s", r.State)
	}
	hub.setMeddler(nil)
	if err := hub.send(t.Context(), signed); err != nil {
		t.Fatal(err)
	}
	alder.await(id, ledger.Acknowledged, "")
	if decoded := testkit.DecodeX435(t, signed.content); !bytes.Contains(decoded, []byte("original-content-integrity-check")) {
		t.Errorf("the outside decoder reads %s", decoded)
	}
}

// X.435 §17.1.3 b) 7)
func TestAgentWithoutKeysRefusesARequestForProof(t *testing.T) {
	t.Parallel()
	hub, key, other := startAgentHub(t), testkit.Keys(t, "gateway"), testkit.Keys(t, "partner")
	route := func(id string, security ...string) string {
		return fmt.Sprintf("{recipient: {id: %s}, address: %s, %s}", id, agentAddress("MILL"), agentSecurity(t, other, security...))
	}
	alder := hub.join("ALDER", &key, agentRoutes(
		route("NOTIFY", "notification: proof"), route("RECEIVE", "sign: true", "notification: proof", "reception: proof"), route("SIGN", "sign: true")))
	mill := hub.join("MILL", nil, agentRoutes(agentRoute("ALDER")))
	for recipient, diagnostic := range map[string]string{
		"NOTIFY": "unable-to-sign-notification", "RECEIVE": "unable-to-sign-message-receipt", "SIGN": "authentication-failure",
	} {
		alder.await(alder.send(recipient, 1), ledger.Refused, "security-error/"+diagnostic)
	}
	mill.wantNothingForThePartner()
}

func TestAgentRefusesAKeyThatCannotSignAtOnce(t *testing.T) {
	t.Parallel()
	key := testkit.Keys(t, "gateway")
	template := *key.Certificate
	template.KeyUsage = x509.KeyUsageKeyEncipherment
	der, err := x509.CreateCertificate(rand.Reader, &template, &template, &key.Key.PublicKey, key.Key)
	if err == nil {
		key.Certificate, err = x509.ParseCertificate(der)
	}
	if err != nil {
		t.Fatal(err)
	}
	file := startAgentHub(t).configure("ALDER", &key, agentRoutes(agentRoute("MILL")))
	for _, args := range [][]string{{"serve"}, {"check", "--offline"}} {
		if r := run(t, "", append(args, "--config", file)...); r.code != 1 || !strings.Contains(r.stderr, "x400.keys[0]") || !strings.Contains(r.stderr, "does not allow signing") {
			t.Errorf("%v: %+v", args, r)
		}
	}
}
