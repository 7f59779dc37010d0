//go:build long || race

package main

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"example.com/edibridge/internal/testkit"
)

func (p *process) metrics() []byte {
	t := p.t
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, p.Console+"/metrics", nil)
	if err != nil {
		t.Fatal(err)
	}
	request.Header.Set("Authorization", "Bearer "+p.token)
	response, err := (&http.Client{Timeout: testkit.Patience}).Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return page
}

func TestPromtoolPassesTheLiveMetrics(t *testing.T) {
	t.Parallel()
	promtool, gateway := testkit.Tool(t, "promtool"), startSandbox(t, t.TempDir())
	gateway.post(order("SECRETMILL", 1)+order("REFUSE", 2), untilFinal)
	gateway.call(http.StatusUnprocessableEntity, http.MethodPost, "", strings.NewReader("UNB+"))

	page := gateway.metrics()
	testkit.Run(t, page, promtool, "check", "metrics")
	for _, want := range []string{
		`interchanges_total{channel="http",direction="to-x400",state="accepted"} 2`,
		`rejected_total{channel="http"} 1`, `records{direction="to-x400",state="refused"} 1`, `peer_up{kind="mta",peer="SANDBOX"} 1`,
	} {
		if !strings.Contains(string(page), "\nedibridge_"+want+"\n") {
			t.Errorf("the metrics lack %s", want)
		}
	}
	if strings.Contains(string(page), "SECRETMILL") {
		t.Error("a sender's text is in the metrics")
	}
}

func TestTheMetricsTellOfABackupAndOfAnOutage(t *testing.T) {
	t.Parallel()
	in := install(t)
	network := in.network("")
	in.edit("mtas:\n", "console: {listen: '127.0.0.1:0'}\nmtas:\n  - {name: FIRST, address: '"+freeAddress(t)+"', backup: SANDBOX, their_password: {file: secrets/mta-password}}\n")
	in.edit("mta: SANDBOX ", "mta: FIRST ")
	in.edit("qualifier: ZZZ}\n", "qualifier: ZZZ}\n    mta: SANDBOX\n")
	gateway := in.serve()
	awaitSeries := func(reference int, series ...string) {
		t.Helper()
		gateway.token = in.secret("partner-token")
		gateway.post(order("OTHER", reference), "")
		gateway.token = in.secret("operator-token")
		for _, want := range series {
			testkit.Eventually(t, want, func() bool { return strings.Contains(string(gateway.metrics()), "\nedibridge_"+want+"\n") })
		}
	}
	awaitSeries(1, `records{direction="to-x400",state="acknowledged"} 1`, `mta_on_backup{peer="FIRST"} 1`, `peer_up{kind="mta",peer="FIRST"} 1`)
	network.stop()
	awaitSeries(2, `peer_up{kind="mta",peer="FIRST"} 0`, `queue_depth{kind="mta",peer="FIRST"} 1`)
}
