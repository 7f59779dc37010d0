package emsd

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/edibridge/internal/ber"
	"example.com/edibridge/internal/testkit"
)

// repairs make the RFC's text ASN.1 that a compiler of today takes. None changes an encoding.
var repairs = []struct{ pattern, with string }{
	{`(?m)^(Banan .*\[Page \d+\]|RFC 2524 .*|\f)$`, ""},
	{`--.*`, ""},
	// The macros of 1988 become a type for each parameter.
	{`(?s)(\w+)\s+ES-OPERATION\s+ARGUMENT\s+(\w+)\s+RESULT\s+(\w+).*?::=\s+\d+;`, "ArgumentOf-$1 ::= $2\nResultOf-$1 ::= $3"},
	{`(?s)(\w+)\s+ERROR\s+PARAMETER\s+(?:security-problem\s+)?(\w+)\s+::= (\d+);`, "Error$3 ::= $2"},
	{`(?s)EXPORTS.*?;`, ""},
	{`;`, ""},
	{`FROM EMSD-\w+`, "$0;"},
	{`(?s)Iso8859String \(FROM.*?""""\)\)`, "Iso8859String"},
}

// writeModules cuts appendices A and B out of the RFC.
func writeModules(t *testing.T, dir string) {
	t.Helper()
	rfc := testkit.ReadFile(t, testkit.Shared(t, "specs", "rfc", "rfc2524.txt"))
	var set string
	for _, found := range regexp.MustCompile(`(?s)(EMSD-\w+) DEFINITIONS ::=.*?\n +END`).FindAllSubmatch(rfc, -1) {
		module := found[0]
		for _, r := range repairs {
			module = regexp.MustCompile(r.pattern).ReplaceAll(module, []byte(r.with))
		}
		set += string(found[1]) + ".asn1\n"
		writeFile(t, filepath.Join(dir, string(found[1])+".asn1"), string(module)+"\n")
	}
	writeFile(t, filepath.Join(dir, "EMSD.set.asn"), set)
}

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// judged is a sample, and the value that Erlang must find in it. Without a node, Erlang writes the value.
type judged struct {
	sample
	term string
}

func nullOf(name string, n *ber.Node) judged {
	return judged{sample{name, n, func(data []byte) string {
		if err := parseNull(data); err != nil {
			return err.Error()
		}
		return ""
	}}, "'NULL'"}
}

func onlyRead(s sample, term string) judged {
	s.node = nil
	return judged{s, term}
}

func spelledOut() []judged {
	proof := &security{Credentials{Address{"4711", "scale"}, "secret"}, new(65535)}
	const proofTerm = `{'SecurityElement',{simple,{'SimpleCredentials',{'EMSDAddress',<<16#47,16#11>>,<<"scale">>},<<"secret">>}},65535}`
	id, edi := LocalID{1_800_000_000, 4096}, []byte("UNB")
	const idTerm, ediTerm = `{'EMSDLocalMessageId',1800000000,4096}`, `<<4,3,"UNB">>`
	const none = "asn1_NOVALUE"
	const address, mailbox = `{'emsd-local-address-format',{'EMSDAddress',<<16#47,16#11>>,asn1_NOVALUE}}`, `{rfc822DomainAddress,"edi@example.com"}`
	ipm := IPM{"4711", "edi@example.com", true, "application/edifact", edi}
	all := []judged{
		{submits.of(load{proof, nil, 64, edi}), `{'SubmitArgument',` + proofTerm + `,asn1_NOVALUE,64,` + ediTerm + `}`},
		{submits.of(load{nil, &segment{true, 9, 32}, 127, edi}), `{'SubmitArgument',asn1_NOVALUE,{first,{'FirstSegment',9,32}},127,` + ediTerm + `}`},
		{submitResults.of(id), `{'SubmitResult',` + idTerm + `}`},
		{
			delivers.of(delivery{MessageID{Text: "a@b"}, 2, 1, load{proof, &segment{false, 9, 31}, Interpersonal, edi}}),
			`{'DeliverArgument',{rfc822MessageId,"a@b"},2,1,` + proofTerm + `,{other,{'OtherSegment',9,31}},'emsd-interpersonal-messaging-1995',` + ediTerm + `}`,
		},
		{
			deliveryControls.of(control{Controls{true, new(Delivery), new(500), new(Urgent)}, proof}),
			`{'DeliveryControlArgument',remove,[delivery],500,urgent,` + proofTerm + `,asn1_NOVALUE}`,
		},
		onlyRead(deliveryControls.of(control{}), `{'DeliveryControlArgument',update,`+strings.Repeat(none+",", 4)+`<<"features">>}`),
		{deliveryWaits.of(Waiting{Delivery, LowPriority, []ContentType{64}}), `{'DeliveryControlResult',[delivery],['low-priority'],[64]}`},
		{deliveryWaits.of(Waiting{Reasons: LongContent}), `{'DeliveryControlResult',[],['long-content'],[]}`},
		{submissionControls.of(control{Controls{Permitted: new(Submission), MaxLength: new(0)}, proof}), `{'SubmissionControlArgument',update,[submission],0,` + proofTerm + `}`},
		{submissionWaits.of(Waiting{Operations: Submission}), `{'SubmissionControlResult',[submission]}`},
		{deliveryVerifies.of(MessageID{Text: "a@b"}), `{'DeliveryVerifyArgument',{rfc822MessageId,"a@b"}}`},
		{deliveryStates.of(noReportSent), `{'DeliveryVerifyResult','no-report-is-sent-out'}`},
		{submissionVerifies.of(MessageID{Local: id}), `{'SubmissionVerifyArgument',{emsdLocalMessageId,` + idTerm + `}}`},
		{submissionStates.of(sendMessage), `{'SubmissionVerifyResult','send-message'}`},
		{submissionStates.of(dropMessage), `{'SubmissionVerifyResult','drop-message'}`},
		{problems.of(Error{SecurityError, WrongChecksum}), "2"},
		{
			ipms.of(ipm), `{'IPM',{'Heading',asn1_NOVALUE,` + address + `,[{'PerRecipientFields',` + mailbox + `,['notification-request-rn']}],` +
				strings.Repeat(none+",", 6) + `"application/edifact"` + strings.Repeat(","+none, 3) + `},{'Body',asn1_NOVALUE,<<"UNB">>}}`,
		},
		onlyRead(ipms.of(ipm), `{'IPM',{'Heading',`+mailbox+`,`+address+`,[{'PerRecipientFields',`+mailbox+`,asn1_DEFAULT},{'PerRecipientFields',`+address+
			`,['report-request-delivery']}],['priority-urgent'],[`+mailbox+`],{emsdLocalMessageId,`+idTerm+`},"subject",[{'IPMSExtension',"X-A","b"}],"1.0",`+
			`"application/edifact","id","description","BASE64"},{'Body','no-compression',<<"VU5C\r\n">>}}`),
	}
	for _, name := range []string{"ResultOf-deliver", "ArgumentOf-getConfiguration", "ResultOf-getConfiguration", "ArgumentOf-setConfiguration", "ResultOf-setConfiguration"} {
		all = append(all, nullOf(name, null()))
	}
	for code := range codeNames {
		if code != SecurityError {
			all = append(all, nullOf(fmt.Sprintf("Error%d", code), Error{Code: code}.node()))
		}
	}
	return all
}

func TestErlangReadsWhatWeWriteAndWeWhatItWrites(t *testing.T) {
	escript, dir, all := testkit.Tool(t, "escript"), t.TempDir(), spelledOut()
	writeModules(t, dir)
	for seed := range 40 {
		for _, s := range everyType.Example(seed) {
			all = append(all, judged{sample: s})
		}
	}
	var cases strings.Builder
	for _, c := range all {
		ours := "none"
		if c.node != nil {
			ours = fmt.Sprintf(`"%x"`, encoded(t, c.node))
		}
		fmt.Fprintf(&cases, "{'%s',%s,%s}.\n", c.name, ours, cmp.Or(c.term, "any"))
	}
	writeFile(t, filepath.Join(dir, "cases"), cases.String())
	output := testkit.Run(t, nil, escript, filepath.Join("testdata", "judge.escript"), dir)
	answers := regexp.MustCompile(`(?m)^= (.*)$`).FindAllSubmatch(output, -1)
	if len(answers) != len(all) {
		t.Fatalf("%d answers to %d cases:\n%.2000s", len(answers), len(all), output)
	}
	for i, c := range all {
		theirs, err := hex.DecodeString(string(answers[i][1]))
		if err != nil {
			t.Errorf("case %d, %s: %s", i, c.name, answers[i][1])
		} else if d := c.differs(theirs); d != "" {
			t.Errorf("case %d, %s, in Erlang's encoding: %s", i, c.name, d)
		} else if c.node != nil && !bytes.Equal(theirs, encoded(t, c.node)) {
			t.Errorf("case %d, %s: Erlang writes %x, and we %x", i, c.name, theirs, encoded(t, c.node))
		}
	}
}
