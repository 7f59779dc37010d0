//go:build long || race

package main

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

func agentEntry(name string, attributes ...string) string {
	return fmt.Sprintf("dn: o=%[1]s,ou=edi,%[2]s\nobjectClass: organization\nobjectClass: ediUser\nobjectClass: mhsUser\no: %[1]s\nediName: %[1]s\nmhsORAddresses: %[3]s\n%[4]s\n\n",
		name, testkit.SlapdBase, strings.Trim(agentAddress(name), `"`), strings.Join(attributes, "\n"))
}

func agentDirectory(url string) string {
	return fmt.Sprintf("directory: {url: %q, base: %q}", url, "ou=edi,"+testkit.SlapdBase)
}

func TestAgentRoutesByTheDirectory(t *testing.T) {
	t.Parallel()
	url := testkit.Slapd(t, testkit.SlapdSample(t)+agentEntry("ALDER")+
		agentEntry("OAK", "ediCapabilities: body-part=edifact-ISO646; type=ORDERS", "mhsMaximumContentLength: 2000")+
		agentEntry("ELM", "mhsDeliverableContentTypes: 2.6.1.10.1"))
	hub := startAgentHub(t)
	alder, oak := hub.join("ALDER", nil, agentDirectory(url)), hub.join("OAK", nil, agentDirectory(url))
	file := alder.order("OAK", 1)
	for cause, refused := range map[string]string{
		"INVOIC":         strings.Replace(file, "ORDERS", "INVOIC", 1),
		"edifact-8859-1": strings.Replace(file, "UNOA", "UNOC", 1),
		"2000":           strings.Replace(file, "PO-1", strings.Repeat("X", 2000), 1),
		"content type":   alder.order("ELM", 1),
		"no route":       alder.order("NOBODY", 1),
	} {
		if detail := at(t, alder.call(http.StatusUnprocessableEntity, http.MethodPost, "", strings.NewReader(refused)), "detail"); !strings.Contains(detail, cause) {
			t.Errorf("want %q in: %s", cause, detail)
		}
	}
	id := alder.send("OAK", 1)
	oak.answer(file, "") // the directory also tells it who may send as ALDER
	alder.await(id, ledger.Acknowledged, "")
	if arrivals := oak.operator().arrivals(); len(arrivals) != 1 {
		t.Errorf("what was refused has been sent: %+v", arrivals)
	}
}

func TestAgentTakesADirectoryThatIsDownForATemporaryFailure(t *testing.T) {
	t.Parallel()
	hub, down := startAgentHub(t), "ldap://"+freeAddress(t)
	alder := hub.join("ALDER", nil, agentDirectory(down), agentRoutes(agentRoute("OAK"), "{default: true, address: "+agentAddress("MILL")+"}"))
	response, err := alder.open(http.MethodPost, "", strings.NewReader(alder.order("CEDAR", 1)))
	if err != nil {
		t.Fatal(err)
	}
	response.Body.Close()
	if response.StatusCode != http.StatusServiceUnavailable || response.Header.Get("Retry-After") == "" {
		t.Errorf("the partner gets %s, with %v", response.Status, response.Header)
	}

	// A route of the file needs no directory. The recipient does, and leaves the message with its MTA.
	oak := hub.join("OAK", nil, agentDirectory(down))
	id := alder.send("OAK", 2)
	testkit.Eventually(t, "a failed lookup", func() bool { return strings.Contains(oak.log(), "the directory cannot be asked") })
	if r := alder.record(id, ""); r.State != ledger.Accepted || len(oak.operator().arrivals()) > 0 {
		t.Fatalf("it is %s, and the recipient has %+v", r.State, oak.operator().arrivals())
	}
	oak.stop()
	writeFile(t, oak.config, strings.Replace(string(testkit.ReadFile(t, oak.config)), down, testkit.Slapd(t, testkit.SlapdSample(t)+agentEntry("ALDER")), 1))
	hub.serve(oak)
	oak.answer(alder.order("OAK", 2), "")
	alder.await(id, ledger.Acknowledged, "")
}
