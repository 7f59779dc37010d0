package mailparts_test

import (
	"errors"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"example.com/edibridge/internal/mailparts"
	"example.com/edibridge/internal/testkit"
)

func papiNetSample(t *testing.T, name string) string {
	t.Helper()
	return string(testkit.ReadFile(t, testkit.Root(t, "testdata", "papinet", name)))
}

func escaped(text string) string {
	return strings.NewReplacer("<", "&lt;", ">", "&gt;", `"`, "&quot;", "  ", "&nbsp; ", "\n", "<br>").Replace(text)
}

func TestPapiNetDocumentsAreFound(t *testing.T) {
	po, bill, envelope := papiNetSample(t, "order.xml"), papiNetSample(t, "invoice.xml"), papiNetSample(t, "v1r10.xml")
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.Replace(po, "UTF-8", "UTF-16", 1))
	if err != nil {
		t.Fatal(err)
	}
	pasted := strings.ReplaceAll(po, "\n", "\r\n")
	_, undeclared, _ := strings.Cut(bill, "\n")
	quoting := strings.Replace(po, "Newsprint", "\n"+contrl+"\n", 1)
	carrying := strings.Replace(contrl, "UCI+", "FTX+AAA+++\n<CallOff></CallOff>\n'UCI+", 1)
	commented := strings.Replace(po, "<Product>", "<!-- </PurchaseOrder> --><Product>", 1)
	note := entity("text/plain", "Our order is attached.\r\n")
	page := entity("text/html", "<html><pre>"+escaped(po)+"</pre></html>")
	plain := func(text string) string { return entity("text/plain", text) }

	for name, c := range map[string]struct {
		mail string
		want []string
	}{
		"attached":                  {multipart("mixed", note, attached("po.xml", po)), []string{po}},
		"attached in UTF-16":        {multipart("mixed", note, attached("po.xml", wide)), []string{wide}},
		"attached as HTML":          {multipart("mixed", note, entity(`text/html; name="po.htm"`, po)), []string{po}},
		"zipped":                    {attached("all.zip", zipped("po.xml", po, "a.xml", "<a/>", "inv.xml", bill)), []string{po, bill}},
		"gzipped":                   {attached("po.xml.gz", gzipped(wide)), []string{wide}},
		"V1R10":                     {attached("po.xml", envelope), []string{envelope}},
		"cut short":                 {attached("po.xml", po[:400]), []string{po[:400]}},
		"an XML body":               {entity("application/xml", po), []string{po}},
		"the body":                  {plain("\r\n" + pasted + "\r\n"), []string{"\r\n" + pasted + "\r\n"}},
		"the body in UTF-16":        {encoded("text/plain; charset=utf-16", "base64", inBase64(wide)), []string{wide}},
		"the body, cut short":       {plain("Hello,\r\n" + pasted[:400]), []string{pasted[:400]}},
		"an end tag in a comment":   {plain(commented), []string{commented}},
		"amid prose":                {plain("Hello,\r\n<https://mill.example>\r\n" + pasted + "\r\n-- \r\nAnna\r\n"), []string{pasted}},
		"two in the body":           {plain(po + undeclared), []string{po, undeclared}},
		"before the parts":          {strings.Replace(multipart("mixed", note), "This is", po+"This is", 1), []string{po}},
		"beside an interchange":     {multipart("mixed", attached("1.edi", order), attached("po.xml", po)), []string{order, po}},
		"pasted with interchanges":  {plain(order + po + contrl), []string{order, po, contrl}},
		"quoting an interchange":    {attached("po.edi", quoting), []string{quoting}},
		"inside an interchange":     {plain(carrying), []string{carrying}},
		"pasted and attached":       {multipart("mixed", plain("See:\r\n"+pasted), attached("po.xml", wide)), []string{wide}},
		"one pasted, one attached":  {multipart("mixed", plain(pasted), attached("inv.xml", bill)), []string{pasted, bill}},
		"with an HTML twin":         {multipart("alternative", plain(pasted), page), []string{pasted}},
		"with a twin left as it is": {multipart("alternative", plain(pasted), entity("text/html", po)), []string{pasted}},
		"in HTML and attached":      {multipart("mixed", page, attached("po.xml", po)), []string{po}},
	} {
		t.Run(name, func(t *testing.T) { mustFind(t, c.mail, c.want...) })
	}
}

func TestOtherXMLIsPassedOver(t *testing.T) {
	po := papiNetSample(t, "order.xml")
	_, undeclared, _ := strings.Cut(po, "\n")
	wrapped := `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>` + "\n" + undeclared + "</s:Body></s:Envelope>"
	for name, part := range map[string]string{
		"UBL":             attached("inv.xml", `<Invoice xmlns="urn:oasis:names:specification:ubl:schema:xsd:Invoice-2"><ID>1</ID></Invoice>`),
		"another Invoice": attached("inv.xml", `<?xml version="1.0"?><Invoice><Number>1</Number></Invoice>`),
		"XHTML":           attached("a.xhtml", `<?xml version="1.0"?><html xmlns="http://www.w3.org/1999/xhtml"/>`),
		"SOAP":            entity("text/plain", "Hello,\n"+wrapped),
		"a mention":       entity("text/plain", "Hello,\n<PurchaseOrder> is the tag that we use.\n"),
		"a quotation":     entity("text/plain", "Thanks.\n> "+strings.ReplaceAll(po, "\n", "\n> ")),
	} {
		t.Run(name, func(t *testing.T) {
			mustFind(t, multipart("mixed", part, attached("1.edi", order)), order)
			_, err := mailparts.Find([]byte(part), mailparts.Limits{})
			if !errors.As(err, new(*mailparts.NotFoundError)) || !strings.Contains(err.Error(), "no papiNet document") {
				t.Errorf("alone: %v", err)
			}
		})
	}
}

// The mail must not be accepted for its other file, with the document lost.
func TestPapiNetDocumentOutOfReachRefusesTheMail(t *testing.T) {
	po := papiNetSample(t, "order.xml")
	for name, part := range map[string]string{
		"HTML":        entity("text/html", "<html><p>Hello,</p><pre>"+escaped(po)+"</pre></html>"),
		"winmail.dat": attached("winmail.dat", "\x78\x9f\x3e\x22\x01\x00"+po),
	} {
		_, err := mailparts.Find([]byte(multipart("mixed", part, attached("1.edi", order))), mailparts.Limits{})
		if !errors.As(err, new(*mailparts.UnreadableError)) || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
