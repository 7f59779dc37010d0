package soap_test

import (
	"errors"
	"strings"
	"testing"

	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/soap"
)

func TestFaults(t *testing.T) {
	unknown := func(attributes string) string { return withHeader(`<x:Route xmlns:x="urn:x" ` + attributes + `/>`) }
	aimedAt := func(a soap.Actor) string { return unknown(`s:mustUnderstand="1" s:actor="` + string(a) + `"`) }
	var written [][]byte
	for name, c := range map[string]struct {
		body   string
		code   soap.FaultCode
		reason string
	}{
		"empty":             {"", soap.Client, "empty"},
		"not XML":           {"UNB+UNOA:1'", soap.Client, "neither XML"},
		"cut short":         {plainEnvelope[:300], soap.Client, "not well-formed"},
		"second root":       {plainEnvelope + plainEnvelope, soap.Client, "second root"},
		"DTD":               {`<!DOCTYPE a [<!ENTITY e "x">]>` + plainEnvelope, soap.Client, "document type"},
		"bare document":     {"<PurchaseOrder/>", soap.Client, "PurchaseOrder"},
		"SOAP 1.2":          {edited(nsSOAP, "http://www.w3.org/2003/05/soap-envelope"), soap.VersionMismatch, "2003/05"},
		"no namespace":      {"<Envelope><Body/></Envelope>", soap.VersionMismatch, "SOAP 1.1"},
		"no Body":           {edited("<s:Body></s:Body>", ""), soap.Client, "0 Body"},
		"no Header":         {`<Envelope xmlns="` + nsSOAP + `"><Body/></Envelope>`, soap.Client, "MessageHeader"},
		"no MessageHeader":  {edited(nsEB, "urn:other", ` s:mustUnderstand="1"`, ""), soap.Client, "MessageHeader"},
		"another ebMS":      {edited(nsEB, "urn:other"), soap.MustUnderstand, "{urn:other}MessageHeader"},
		"default actor":     {unknown(`s:mustUnderstand="1"`), soap.MustUnderstand, "Route"},
		"true":              {unknown(`s:mustUnderstand="true"`), soap.MustUnderstand, "Route"},
		"next":              {aimedAt(soap.ActorNext), soap.MustUnderstand, "Route"},
		"nextMSH":           {aimedAt(soap.ActorNextMSH), soap.MustUnderstand, "Route"},
		"toPartyMSH":        {aimedAt(soap.ActorToPartyMSH), soap.MustUnderstand, "Route"},
		"unknown in ebMS":   {withHeader("<m:Via" + block + "/>"), soap.MustUnderstand, "Via"},
		"no part":           {"--b--\r\n", soap.Client, "no part"},
		"envelope's base64": {"--b\r\nContent-Transfer-Encoding: base64\r\n\r\n<>\r\n--b--", soap.Client, "base64"},
	} {
		t.Run(name, func(t *testing.T) {
			m, err := read(c.body)
			fault, ok := errors.AsType[*soap.Fault](err)
			if !ok || m != nil || fault.Code != c.code || !strings.Contains(fault.Reason, c.reason) || errors.Is(err, soap.ErrLimit) {
				t.Fatalf("got %v, want %s with %q", err, c.code, c.reason)
			}
			written = append(written, fault.Envelope())
			_, err = read(string(fault.Envelope()))
			peer, _ := errors.AsType[*soap.PeerFault](err)
			equal(t, &soap.PeerFault{Code: c.code, Reason: fault.Reason}, peer)
		})
	}
	testkit.ValidateEbMS(t, append(written, (&soap.Fault{Code: "<", Reason: "\x00]]>"}).Envelope())...)
}

func TestPeerFault(t *testing.T) {
	_, err := read(withBody(`<s:Fault><faultcode>s:Server.Busy</faultcode><faultstring>try&#10;later</faultstring>` +
		`<detail><a>queue</a><b>full</b></detail></s:Fault>`))
	peer, _ := errors.AsType[*soap.PeerFault](err)
	equal(t, &soap.PeerFault{Code: soap.Server, Reason: "try\nlater", Detail: "queue full"}, peer)
	equal(t, `the peer sent the SOAP fault Server: "try\nlater"`, err.Error())
	equal(t, []bool{true, false}, []bool{peer.Temporary(), (&soap.PeerFault{Code: soap.Client}).Temporary()})
}

func TestLimits(t *testing.T) {
	nested := func(depth int) string { // Envelope and Body are two levels
		return withBody(strings.Repeat("<a>", depth-2) + strings.Repeat("</a>", depth-2))
	}
	sized := func(size int) string { return withBody(strings.Repeat(" ", size-len(plainEnvelope))) }
	parts := func(n int) string { return related(plainEnvelope, make([]string, n)...) }
	for name, c := range map[string]struct {
		build  func(int) string
		most   int
		limits soap.Limits
	}{
		"default depth": {nested, soap.DefaultDepth, soap.Limits{}},
		"default size":  {sized, soap.DefaultEnvelopeSize, soap.Limits{}},
		"default parts": {parts, soap.DefaultParts, soap.Limits{}},
		"depth":         {nested, 7, soap.Limits{Depth: 7}},
		"size":          {sized, 2000, soap.Limits{EnvelopeSize: 2000}},
		"parts":         {parts, 2, soap.Limits{Parts: 2}},
	} {
		t.Run(name, func(t *testing.T) {
			at, past := c.build(c.most), c.build(c.most+1)
			if _, err := soap.Read(typeOf(at), []byte(at), c.limits); err != nil {
				t.Errorf("at the limit: %v", err)
			}
			_, err := soap.Read(typeOf(past), []byte(past), c.limits)
			if fault, ok := errors.AsType[*soap.Fault](err); !ok || fault.Code != soap.Client || !errors.Is(err, soap.ErrLimit) {
				t.Errorf("past the limit: %v", err)
			}
		})
	}
}

func TestInvalid(t *testing.T) {
	const (
		header = "/SOAP:Envelope/SOAP:Header"
		main   = header + "/eb:MessageHeader"
		body   = "/SOAP:Envelope/SOAP:Body"
		ref    = "<m:RefToMessageId>0</m:RefToMessageId>"
		part   = "Content-ID: <order>\r\n"
	)
	action := func(name string) string { return edited(">Test<", ">"+soap.Service+"<", ">Order<", ">"+name+"<") }
	toParty := strings.Replace(ackRequest, "/>", ` s:actor="`+string(soap.ActorToPartyMSH)+`"/>`, 1)
	sequence := header + "/eb:MessageOrder/eb:SequenceNumber"
	named := withBody(manifest)
	var written [][]byte
	for name, c := range map[string]struct {
		body     string
		code     soap.ErrorCode
		location string
	}{
		"version":          {edited(`"2.0"`, `"3.0"`), soap.NotSupported, main + "/@eb:version"},
		"block's version":  {withHeader(strings.Replace(ackRequest, "2.0", "1.0", 1)), soap.NotSupported, header + "/eb:AckRequested/@eb:version"},
		"no version":       {edited(` m:version="2.0"`, ""), soap.OtherXML, main},
		"no CPAId":         {edited("<m:CPAId>cpa</m:CPAId>", ""), soap.OtherXML, main},
		"blank MessageId":  {edited("1@birch", " \n"), soap.OtherXML, main + "/eb:MessageData/eb:MessageId"},
		"nested MessageId": {edited("1@birch", "1<b>2</b>"), soap.OtherXML, main + "/eb:MessageData/eb:MessageId"},
		"no PartyId":       {edited("<m:PartyId>urn:birch-press</m:PartyId>", ""), soap.OtherXML, main + "/eb:From"},
		"empty PartyId":    {edited(">42<", "><"), soap.OtherXML, main + "/eb:To/eb:PartyId"},
		"two Actions":      {edited("</m:Action>", "</m:Action><m:Action>B</m:Action>"), soap.Inconsistent, main + "/eb:Action[2]"},
		"30 February":      {edited("03-01T", "02-30T"), soap.ValueNotRecognized, main + "/eb:MessageData/eb:Timestamp"},
		"two AckRequested": {withHeader(ackRequest + toParty), soap.Inconsistent, header + "/eb:AckRequested[2]"},
		"signed":           {withHeader(strings.Replace(ackRequest, "false", "no", 1)), soap.ValueNotRecognized, header + "/eb:AckRequested/@eb:signed"},
		"order, sync":      {withHeader(order("", "1") + syncReply), soap.Inconsistent, header + "/eb:MessageOrder"},
		"order, duplicates": {
			strings.Replace(withHeader(order("", "1")), "<m:DuplicateElimination/>", "", 1), soap.Inconsistent, header + "/eb:MessageOrder",
		},
		"negative number": {withHeader(order("", "-1")), soap.ValueNotRecognized, sequence},
		"high number":     {withHeader(order("", "100000000")), soap.ValueNotRecognized, sequence},
		"huge number":     {withHeader(order("", strings.Repeat("9", 30))), soap.ValueNotRecognized, sequence},
		"reset to 5":      {withHeader(order(` m:status="Reset"`, "5")), soap.Inconsistent, sequence},
		"order's status":  {withHeader(order(` m:status="Skip"`, "5")), soap.ValueNotRecognized, sequence + "/@eb:status"},
		"undated ack":     {withHeader("<m:Acknowledgment" + block + ">" + ref + "</m:Acknowledgment>"), soap.OtherXML, header + "/eb:Acknowledgment"},
		"ack of nothing":  {action("Acknowledgment"), soap.Inconsistent, header},
		"no request":      {action("StatusRequest"), soap.Inconsistent, body},
		"status": {
			withBody(`<m:StatusResponse m:version="2.0" m:messageStatus="Lost">` + ref + `</m:StatusResponse>`),
			soap.ValueNotRecognized, body + "/eb:StatusResponse/@eb:messageStatus",
		},
		"request, Manifest": {
			related(withBody(manifest+`<m:StatusRequest m:version="2.0">`+ref+`</m:StatusRequest>`), part),
			soap.Inconsistent, body + "/eb:StatusRequest",
		},
		"empty Manifest": {withBody(`<m:Manifest m:version="2.0"/>`), soap.OtherXML, body + "/eb:Manifest"},
		"no href":        {strings.Replace(named, ` l:href="cid:order"`, "", 1), soap.OtherXML, body + "/eb:Manifest/eb:Reference"},
		"no such part":   {related(named, "Content-ID: <other>\r\n"), soap.MimeProblem, body + "/eb:Manifest/eb:Reference"},
		"one part for two": {
			related(strings.Replace(named, "</m:Manifest>", `<m:Reference l:href="cid:ORDER"/></m:Manifest>`, 1), part),
			soap.MimeProblem, body + "/eb:Manifest/eb:Reference[2]",
		},
		"either of two parts": {
			related(named, "Content-ID: <Order>\r\n", "Content-ID: <ORDER>\r\n"), soap.MimeProblem, body + "/eb:Manifest/eb:Reference",
		},
		"one ID twice":  {related(named, part, part), soap.MimeProblem, "cid:order"},
		"cut short":     {strings.TrimSuffix(related(named, part+"\r\ndata"), "\r\n--b--\r\n"), soap.MimeProblem, "cid:order"},
		"base64":        {related(named, part+"Content-Transfer-Encoding: base64\r\n\r\nab!d"), soap.MimeProblem, "cid:order"},
		"encoding":      {related(named, part+"Content-Transfer-Encoding: x-uue\r\n\r\n"), soap.MimeProblem, "cid:order"},
		"no empty line": {related(named, part+"<Order/>"), soap.MimeProblem, "cid:order"},
		"long headers":  {related(named, part+strings.Repeat("A: b\r\n", 12000)), soap.MimeProblem, "cid:order"},
	} {
		t.Run(name, func(t *testing.T) {
			m, err := read(c.body)
			errs := errorsOf(t, err)
			equal(t, []soap.ErrorCode{c.code}, codesOf(errs))
			if strings.HasPrefix(c.location, "/") {
				c.location = "xmlns(SOAP=" + nsSOAP + ")xmlns(eb=" + nsEB + ")xpointer(" + c.location + ")"
			}
			equal(t, c.location, errs[0].Location)
			reply := envelopeOf(t, m.Reject("2", now, errs...))
			back := mustRead(t, string(reply))
			equal(t, errs, back.Errors)
			equal(t, "talk", back.Header.ConversationID)
			written = append(written, reply)
		})
	}
	testkit.ValidateEbMS(t, written...)
}

func TestEveryErrorIsReported(t *testing.T) {
	m, err := read(`<Envelope xmlns="` + nsSOAP + `"><Header><MessageHeader xmlns="` + nsEB + `"/></Header><Body/></Envelope>`)
	errs := errorsOf(t, err)
	equal(t, 8, len(errs)) // the version and seven elements
	testkit.ValidateEbMS(t, envelopeOf(t, m.Reject("2", now, errs...)))

	_, err = read(edited("<m:From>", "<m:From>"+strings.Repeat("<m:PartyId/>", 5000)))
	equal(t, 100, len(errorsOf(t, err)))
}

func TestHeaderLocationIsWhereReadPoints(t *testing.T) {
	_, err := read(edited("2026-", "soon"))
	equal(t, soap.HeaderLocation("MessageData", "Timestamp"), errorsOf(t, err)[0].Location)
	if !strings.Contains(err.Error(), "ValueNotRecognized") || !strings.Contains(err.Error(), "soon03") {
		t.Errorf("the error does not name the cause: %v", err)
	}
}
