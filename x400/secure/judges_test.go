package secure_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/hex"
	"errors"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/transport/p1"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
	"example.com/edibridge/x400/secure"
)

func signatureIn(t *testing.T, value []byte) []byte {
	var check struct {
		Algorithm pkix.AlgorithmIdentifier
		Signature asn1.BitString
	}
	_, err := asn1.Unmarshal(value, &check)
	must(t, err)
	if !bytes.Equal(der(check.Algorithm), sha256RSA) {
		t.Fatalf("the algorithm is %v", check.Algorithm)
	}
	return check.Signature.Bytes
}

func opensslSigner(t *testing.T, digest string) func([]byte) []byte {
	_, key := testkit.Keys(t, "partner").Files(t)
	return func(octets []byte) []byte {
		return testkit.Run(t, octets, testkit.Tool(t, "openssl"), "dgst", digest, "-sign", key)
	}
}

func TestOpenSSLVerifiesOurSignatures(t *testing.T) {
	t.Parallel()
	openssl, dir := testkit.Tool(t, "openssl"), t.TempDir()
	certificate, _ := testkit.Keys(t, "partner").Files(t)
	public, file := filepath.Join(dir, "public"), filepath.Join(dir, "signature")
	testkit.Run(t, nil, openssl, "x509", "-in", certificate, "-pubkey", "-noout", "-out", public)
	// The sizes lie on each side of the changes in the form of a length.
	for _, size := range []int{0, 110, 111, 127, 128, 255, 256, 65535, 65536} {
		content := bytes.Repeat([]byte{'x'}, size)
		e, _ := signed(t, content)
		for _, c := range [][2][]byte{
			{valueOf(e.Recipients[0].Extensions, 18), tlv(0x30, sha256RSA, der(content))},
			{valueOf(e.Extensions, 19), tlv(0x30, sha256RSA, der(content), tlv(0x4a, []byte("Invoice 42")))},
		} {
			must(t, os.WriteFile(file, signatureIn(t, c[0]), 0o600))
			testkit.Run(t, c[1], openssl, "dgst", "-sha256", "-verify", public, "-signature", file)
		}
	}
}

func TestWeVerifyOpenSSLsSignatures(t *testing.T) {
	t.Parallel()
	classification, policy, mark := der(2), der(asn1.ObjectIdentifier{2, 999, 1}), tlv(0x13, []byte("Private"))
	ordered, disordered := tlv(0x31, classification, policy, mark), tlv(0x31, mark, policy, classification)
	for _, c := range []struct {
		digest           string
		algorithm, label []byte
		omitAlgorithm    bool
	}{
		{"-sha1", rsaWith(5), ordered, false},
		{"-sha1", tlv(0x30, der(asn1.ObjectIdentifier{1, 3, 14, 3, 2, 29})), ordered, true},
		{"-sha256", sha256RSA, disordered, true},
		{"-sha384", rsaWith(12), ordered, false},
		{"-sha512", rsaWith(13), disordered, false},
	} {
		sign, inside := opensslSigner(t, c.digest), c.algorithm
		if c.omitAlgorithm {
			inside = nil
		}
		e := envelope(birch)
		e.Recipients[0].Extensions = []mts.Extension{{Standard: 18, Value: tlv(0x30, c.algorithm, bits(sign(tlv(0x30, inside, der(invoice)))))}}
		e.Extensions = []mts.Extension{
			{Standard: 20, Value: disordered},
			{Standard: 19, Value: tlv(0x30, c.algorithm, bits(sign(tlv(0x30, c.algorithm, der(invoice), tlv(0x4a, []byte(e.ContentID)), c.label))))},
		}
		proof, err := verify(t, e, invoice)
		if err != nil || len(proof.Signatures) != 2 {
			t.Fatalf("%s: %d signatures, %v", c.digest, len(proof.Signatures), err)
		}
		followReadme(t, export(t, proof, invoice), 2)
		e.Extensions = e.Extensions[1:]
		_, err = verify(t, e, invoice)
		wantRefusal(t, err, pedi.DiagMessageIntegrityFailure)
	}
}

func export(t *testing.T, proof secure.Proof, content []byte) (dir string) {
	files, err := secure.Export(stored(t, proof), secure.Bytes(content))
	must(t, err)
	dir = t.TempDir()
	for _, f := range files {
		r, err := f.Open()
		must(t, err)
		data, err := io.ReadAll(r)
		must(t, errors.Join(err, r.Close(), os.WriteFile(filepath.Join(dir, f.Name), data, 0o600)))
		if int64(len(data)) != f.Size {
			t.Fatalf("%s has %d octets, not %d", f.Name, len(data), f.Size)
		}
	}
	return dir
}

// followReadme runs the commands in the evidence, as an outsider would.
func followReadme(t *testing.T, dir string, want int) {
	t.Helper()
	var output []byte
	for line := range strings.Lines(string(testkit.ReadFile(t, filepath.Join(dir, "README.txt")))) {
		if arguments, ok := strings.CutPrefix(line, "    openssl "); ok {
			cmd := exec.CommandContext(t.Context(), testkit.Tool(t, "openssl"), strings.Fields(arguments)...)
			cmd.Dir = dir
			out, _ := cmd.CombinedOutput() // the output is the verdict
			output = append(output, out...)
		}
	}
	if got := bytes.Count(output, []byte("Verified OK")); got != want {
		t.Fatalf("openssl verifies %d signatures, want %d:\n%s", got, want, output)
	}
}

func TestEvidence(t *testing.T) {
	t.Parallel()
	e := withToken(tokenFor(opensslSigner(t, "-sha256")).encode(t))
	_, err := secure.Sign(e, secure.Bytes(invoice), keyOf(t, "partner"))
	must(t, err)
	proof, err := verify(t, e, invoice)
	must(t, err)
	dir := export(t, proof, invoice)
	followReadme(t, dir, 4)

	file := filepath.Join(dir, "content-integrity-check.signed")
	fingerprint := testkit.Run(t, nil, testkit.Tool(t, "openssl"), "x509", "-in", filepath.Join(dir, "message-token.pem"), "-noout", "-fingerprint", "-sha256")
	_, fingerprint, _ = bytes.Cut(fingerprint, []byte("="))
	readme := testkit.ReadFile(t, filepath.Join(dir, "README.txt"))
	if !bytes.Contains(readme, fingerprint) || !bytes.Contains(readme, []byte("50 octets from offset 19")) || !bytes.Equal(testkit.ReadFile(t, file)[19:], invoice) {
		t.Errorf("the fingerprint is %s, and the text is\n%s", fingerprint, readme)
	}
	must(t, os.WriteFile(file, bytes.Replace(testkit.ReadFile(t, file), []byte("42"), []byte("43"), 1), 0o600))
	followReadme(t, dir, 3)

	if _, err := secure.Export(proof, secure.Bytes(bytes.ToLower(invoice))); err == nil || !strings.Contains(err.Error(), "not over this content") {
		t.Errorf("evidence for another content: %v", err)
	}
	if _, err := secure.Export(secure.Proof{}, secure.Bytes(invoice)); !errors.Is(err, secure.ErrNoEvidence) {
		t.Errorf("evidence for an unsigned message: %v", err)
	}
}

func TestTsharkDecodesOurExtensions(t *testing.T) {
	t.Parallel()
	ln, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	arrived := make(chan secure.Proof, 2)
	server := p1.Server{
		Authenticate: func(p1.Credentials) (p1.Credentials, bool) { return p1.Credentials{}, true },
		Handle: func(_ context.Context, _ p1.Credentials, apdu mts.APDU) error {
			m := apdu.(*mts.Message)
			content, err := io.ReadAll(m.Content)
			proof, fault := verify(t, &m.Envelope, content)
			arrived <- proof
			return errors.Join(err, fault)
		},
	}
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(t.Context(), ln) }) // a failure shows in the transfers
	t.Cleanup(serving.Wait)

	e := envelope(birch, cedar)
	_, err = secure.Sign(e, secure.Bytes(invoice), keyOf(t, "partner"))
	must(t, err)
	// The token is the test's own, and tshark shows that we read X.411 as it does.
	token := withToken(tokenFor(func(octets []byte) []byte { return signAs(t, "partner", octets) }).encode(t))
	capture := testkit.NewCapture(t)
	a, err := (&p1.Dialer{Address: capture.Relay(ln.Addr().String())}).Dial(t.Context())
	must(t, err)
	for _, e := range []*mts.Envelope{e, token} {
		must(t, a.Transfer(t.Context(), &mts.Message{Envelope: *e, Content: bytes.NewReader(invoice), ContentSize: int64(len(invoice))}))
		must(t, (<-arrived).Require())
	}
	must(t, a.Close(t.Context()))

	frames := capture.Fields("p1.standard_extension", "p1.Criticality.for.delivery", "p1.encrypted", "x509af.algorithm.id", "x509sat.printableString", "p1.message_sequence_number")
	integrity := hex.EncodeToString(signatureIn(t, valueOf(e.Recipients[0].Extensions, 18)))
	for field, want := range map[string][]string{
		"p1.standard_extension":       {"15", "19", "18", "18"},
		"p1.Criticality.for.delivery": {"1", "1", "1"},
		"p1.encrypted":                {hex.EncodeToString(signatureIn(t, valueOf(e.Extensions, 19))), integrity, integrity},
		"x509sat.printableString":     {"partner", "partner"},
	} {
		if !slices.Equal(frames[0][field], want) {
			t.Errorf("%s = %q, want %q", field, frames[0][field], want)
		}
	}
	if got := frames[1]; got.First("p1.message_sequence_number") != "7" || len(got["p1.encrypted"]) != 2 {
		t.Errorf("tshark reads the token as %q", got)
	}
}

func TestOracleReadsOurEDINs(t *testing.T) {
	t.Parallel()
	_, proof := signed(t, invoice)
	digest := sha256.Sum256(invoice)
	for field, c := range map[string]struct {
		proof secure.Proof
		want  []byte
	}{
		"original-content-integrity-check": {proof, proof.Signatures[0].Value},
		"original-content":                 {secure.Proof{}, digest[:]}, // the oracle shows a content as its SHA-256
	} {
		receipt, err := secure.Prepare(asking(pedi.Proof, pedi.Proof), c.proof, secure.Bytes(invoice), keyOf(t, "gateway"))
		must(t, err)
		encoded, _, err := receipt.Complete(envelope(alder), notification(pedi.Reason{}), keyOf(t, "gateway"))
		must(t, err)
		read := strings.ReplaceAll(strings.ToLower(string(testkit.DecodeX435(t, encoded))), "_", "-")
		if _, after, _ := strings.Cut(read, `"`+field+`"`); !strings.Contains(after, hex.EncodeToString(c.want)) {
			t.Errorf("the oracle does not show %s as %x:\n%s", field, c.want, read)
		}
	}
}
