package testkit

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// ValidateEbMS fails the test unless xmllint finds each SOAP envelope valid by the OASIS ebMS 2.0 schemas.
// Those are lax: they do not notice a missing MessageHeader or a wrong ebMS namespace.
func ValidateEbMS(tb testing.TB, envelopes ...[]byte) {
	tb.Helper()
	xmllint := Tool(tb, "xmllint")
	args := []string{"--nonet", "--noout", "--quiet", "--schema", Shared(tb, "ebms", "xsd", "msg-header-2_0.xsd")}
	if len(envelopes) == 0 {
		tb.Fatal("there is no envelope to validate")
	}
	dir := tb.TempDir()
	for i, envelope := range envelopes {
		path := filepath.Join(dir, fmt.Sprintf("envelope-%d.xml", i))
		if err := os.WriteFile(path, envelope, 0o600); err != nil {
			tb.Fatal(err)
		}
		args = append(args, path)
	}
	Run(tb, nil, xmllint, args...)
}

var numberedLine = regexp.MustCompile(`^\d{3}(?: (.*))?$`)

// PapiNetSampleFile returns the sample message of the papiNet guidelines with its header lines in front,
// in CRLF lines. Only the typesetting is undone: line numbers, the page break, and URLs broken at a hyphen.
func PapiNetSampleFile(tb testing.TB) []byte {
	tb.Helper()
	text := string(ReadFile(tb, Shared(tb, "specs", "papinet-interoperability-2.0.txt")))
	_, text, _ = strings.Cut(text, "\nSample XML with SOAP Envelope\n")
	text, _, found := strings.Cut(text, "\nMapping the V1R10 Envelope")
	if !found {
		tb.Fatal("the papiNet guidelines have no sample message")
	}
	var sample strings.Builder
	for line := range strings.SplitSeq(text, "\n") {
		if match := numberedLine.FindStringSubmatch(line); match != nil {
			sample.WriteString(match[1])
			if !strings.HasSuffix(line, "-") || strings.HasSuffix(line, "--") {
				sample.WriteString("\r\n")
			}
		}
	}
	return []byte(sample.String())
}

// PapiNetSample returns that sample as an HTTP client would post it.
func PapiNetSample(tb testing.TB) (contentType string, body []byte) {
	tb.Helper()
	head, body, _ := bytes.Cut(PapiNetSampleFile(tb), []byte("\r\n\r\n"))
	_, contentType, found := strings.Cut(string(head), "Content-type: ")
	if !found {
		tb.Fatal("the papiNet sample has no Content-type")
	}
	return strings.Join(strings.Fields(contentType), " "), body
}
