package mailparts_test

import (
	"errors"
	"runtime"
	"slices"
	"strings"
	"testing"

	"example.com/edibridge/internal/mailparts"
	"example.com/edibridge/internal/testkit"
)

func refusal[E error](t *testing.T, mail string, limits mailparts.Limits, words ...string) E {
	t.Helper()
	parts, err := mailparts.Find([]byte(mail), limits)
	typed, ok := errors.AsType[E](err)
	if !ok || parts != nil {
		t.Fatalf("got %d parts and %v, want a %T", len(parts), err, typed)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			t.Errorf("%q lacks %q", err, word)
		}
	}
	return typed
}

func TestNothingFound(t *testing.T) {
	for mail, want := range map[string]string{
		"":                                   `it holds "body" (empty)`,
		multipart("mixed", note, picture):    `papiNet document; it holds "body" (text/plain), "image001.png" (image/png)`,
		multipart("alternative", note, html): `papiNet document; it holds`,
		multipart("related", twin, picture):  "HTML only",
		multipart("mixed", note, entity("application/ms-tnef", "x")):        "winmail.dat",
		entity("text/plain", "> "+contrl):                                   "quoted",
		attached("a.zip", zipped("a.csv", "1,2")):                           `"a.zip/a.csv" (3 bytes)`,
		multipart("mixed", slices.Repeat([]string{note}, 9)...):             "and 3 more",
		multipart("report", note, entity("message/rfc822", "\r\n"+invoice)): "delivery report",
	} {
		t.Run(want, func(t *testing.T) { _ = refusal[*mailparts.NotFoundError](t, mail, mailparts.Limits{}, want) })
	}
}

func TestWhatMayHideAnInterchangeRefusesTheMail(t *testing.T) {
	flipped := []byte(zipped("a.txt", order))
	flipped[50] ^= 1
	for want, part := range map[string]string{
		"gzip data is damaged": attached("a", gzipped(order)[:40]),
		"zip is damaged":       attached("a", zipped("a", order)[:60]),
		`"a.zip/a.txt"`:        attached("a.zip", string(flipped)),
		"only zip, gzip":       attached("a.7z", "7z\xbc\xaf\x27\x1c"),
		"winmail.dat":          attached("x", "\x78\x9f\x3e\x22\x00\x01"+order),
		".msg":                 attached("a.msg", "\xd0\xcf\x11\xe0\x00"+order),
		"encrypted":            entity("message/rfc822", entity("application/pkcs7-mime", "x")),
		"PGP":                  multipart("encrypted", note),
		`"fast.bz2"`:           attached("fast.bz2", "BZh11AY&SY\x01"),
		`"a.edi.Z"`:            attached("a.edi.Z", "\x1f\x9d\x90U"),
		`"a.cab"`:              attached("a.cab", "MSCF\x00\x00\x00\x00"),
		`"a.asc"`:              attached("a.asc", "-----BEGIN PGP MESSAGE-----\n\nhQEMA\n"),
		"is HTML only":         entity("text/html", "<html><body><p>Hello,</p><p>"+strings.NewReplacer("\r\n", "<br>", "'", "&#39;").Replace(order)+"</p>Regards</body></html>"),
		"piece of a mail":      entity("message/partial; number=1", "\r\n"+order),
		"HTML":                 entity("text/html", strings.ReplaceAll(order, "\r\n", "<br>")),
	} {
		t.Run(want, func(t *testing.T) {
			_ = refusal[*mailparts.UnreadableError](t, multipart("mixed", attached("good", invoice), part), mailparts.Limits{}, want)
		})
	}
}

func TestLimitsRefuseInBoundedMemory(t *testing.T) {
	zeros := strings.Repeat("\x00", 12<<20)
	layers := order
	for range 25 {
		layers = gzipped(layers)
	}
	for name, c := range map[string]struct {
		mail string
		want mailparts.Limit
	}{
		"gzip bomb":     {attached("a", gzipped(zeros)), mailparts.LimitSize},
		"zip bomb":      {attached("a", zipped("a", zeros[:600<<10], "b", zeros[:600<<10], "c", zeros)), mailparts.LimitSize},
		"forwards":      {strings.Repeat(entity("message/rfc822", ""), 10_000), mailparts.LimitDepth},
		"gzip in gzip":  {attached("a", layers), mailparts.LimitDepth},
		"parts":         {multipart("mixed", make([]string, 100_000)...), mailparts.LimitParts},
		"zip directory": {attached("a", "PK\x03\x04"+strings.Repeat("PK\x01\x02", 20_000)), mailparts.LimitParts},
		"uuencode bomb": {"\r\nbegin 644 a\n" + strings.Repeat("_\n", 500_000), mailparts.LimitSize},
		"header":        {strings.Repeat("A: b\r\n", 50_000), mailparts.LimitHeader},
	} {
		t.Run(name, func(t *testing.T) {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			err := refusal[*mailparts.LimitError](t, c.mail, mailparts.Limits{Size: 1 << 20, Parts: 50})
			runtime.ReadMemStats(&after)
			if used := after.TotalAlloc - before.TotalAlloc; err.Limit != c.want || used > 8<<20 && !testkit.Instrumented() {
				t.Errorf("%v, after %d bytes were allocated", err, used)
			}
		})
	}
}

func TestLimitsAreExact(t *testing.T) {
	mail := multipart("mixed", attached("a", gzipped(order)))
	exact := mailparts.Limits{Depth: 2, Parts: 3, Size: int64(len(gzipped(order)) + len(order))}
	if _, err := mailparts.Find([]byte(mail), exact); err != nil {
		t.Fatal(err)
	}
	for _, less := range []mailparts.Limits{{Depth: exact.Depth - 1}, {Parts: exact.Parts - 1}, {Size: exact.Size - 1}} {
		_ = refusal[*mailparts.LimitError](t, mail, less)
	}
}
