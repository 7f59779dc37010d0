//go:build long

package main

import (
	"bytes"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
)

// checked returns what gateway check says of the MTA, with the configuration changed for that once.
func (s *site) checked(old, replacement string) (mta finding) {
	s.t.Helper()
	defer writeFile(s.t, s.config, string(testkit.ReadFile(s.t, s.config)))
	s.edit(old, replacement)
	r := run(s.t, "", "check", "--json", "--config", s.config)
	found := parse[findings](s.t, []byte(r.stdout))
	mta = found.Checks[len(found.Checks)-1]
	if mta.Check != "MTA PROVIDER" || mta.OK != (r.code == 0) || strings.Contains(r.stdout+r.stderr, "Passw0rd") {
		s.t.Fatalf("%+v", r)
	}
	return mta
}

type misconfiguration struct{ old, replacement, advice string }

// wantAdvice wants each fault to get its own advice, and that of no other.
func (s *site) wantAdvice(faults []misconfiguration) {
	s.t.Helper()
	if sound := s.checked("", ""); !sound.OK {
		s.t.Fatalf("as configured: %s", sound.Detail)
	}
	for _, fault := range faults {
		got := s.checked(fault.old, fault.replacement)
		s.t.Log(got.Detail)
		for _, other := range faults {
			if got.OK || strings.Contains(got.Detail, other.advice) != (other.advice == fault.advice) {
				s.t.Errorf("with %q, want %q: %s", fault.replacement, fault.advice, got.Detail)
				break
			}
		}
	}
}

func TestCheckTellsTheFaultsOfALinkApart(t *testing.T) {
	t.Parallel()
	for _, access := range setupAccesses {
		t.Run(access, func(t *testing.T) {
			t.Parallel()
			selectors := "selectors: {transport: TSEL, session: SSEL, presentation: PSEL}"
			if access == "p1-x410" {
				selectors = "selectors: {transport: TSEL, session: SSEL}"
			}
			here := setup{access: access, mta: []string{selectors}}.install(t)
			here.provider()
			faults := []misconfiguration{
				{"secrets/ours", "secrets/wrong", "refused our bind"},
				{"TSEL", "OTHER", "does not know the called transport selector"},
				{"SSEL", "OTHER", "does not know the called session selector"},
				{here.mta, freeAddress(t), "nothing listens on that port"},
				{"    access:", "    tls: true\n    access:", "does not speak TLS"},
			}
			if access != "p1-x410" {
				faults = append(faults, misconfiguration{"PSEL", "OTHER", "does not know the called presentation selector"})
			}
			switch access {
			case "p3", "p7":
				faults = append(faults,
					misconfiguration{"access: " + access, "access: " + map[string]string{"p3": "p7", "p7": "p3"}[access], "does not offer this application context"},
					misconfiguration{"    access:", "    edition: 1994\n    access:", "does not offer this application context"})
			default:
				faults = append(faults, misconfiguration{"secrets/theirs", "secrets/wrong", "with another password than expected"})
			}
			here.wantAdvice(faults)
		})
	}
}

func TestCheckTellsTheFaultsOfTLSApart(t *testing.T) {
	t.Parallel()
	for _, access := range setupProtocols {
		t.Run(access, func(t *testing.T) {
			t.Parallel()
			here := setup{access: access, tls: true}.install(t)
			here.provider()
			c, err := loadConfig(here.config)
			if err != nil {
				t.Fatal(err)
			}
			theirs, ours := here.sandboxFlags[1], fmt.Sprintf(", certificate: %q, key: %q", c.MTAs[0].TLS.Certificate, c.MTAs[0].TLS.Key)
			stranger, strangerKey := testkit.Keys(t, "stranger").Files(t)
			here.wantAdvice([]misconfiguration{
				{theirs, stranger, "certificate is not trusted"},
				{"{ca:", "{server_name: other.example, ca:", "is for another name"},
				{ours, "", "wants a TLS client certificate"},
				{ours, fmt.Sprintf(", certificate: %q, key: %q", stranger, strangerKey), "did not accept our TLS client certificate"},
				{"tls: {ca:", "# tls: {ca:", "Turn TLS on"},
			})
		})
	}
}

func TestCheckNamesAnExpiredCertificate(t *testing.T) {
	t.Parallel()
	here := setup{access: "p7", tls: true}.install(t)
	expired, _ := testkit.Keys(t, "partner").Reissue(t, time.Now().AddDate(-2, 0, 0), time.Now().AddDate(-1, 0, 0)).Files(t)
	here.edit(here.sandboxFlags[1], expired)
	here.provider("--tls-certificate", expired)
	if got := here.checked("", ""); got.OK || !strings.Contains(got.Detail, "has expired or is not yet valid. Check this machine's clock") {
		t.Errorf("%+v", got)
	}
}

func TestProbeTellsWhetherAnAddressCanBeReached(t *testing.T) {
	t.Parallel()
	for _, access := range setupProtocols {
		t.Run(access, func(t *testing.T) {
			t.Parallel()
			here := setup{access: access}.install(t)
			here.provider()
			gateway := here.serve()
			for address, want := range map[string]ledger.ProbeResult{
				"S=sales;O=Cedarholm;A=net;C=ZZ":   ledger.ProbeReachable,
				"MILL:ZZZ":                         ledger.ProbeReachable,
				"S=UNKNOWN;O=Cedarholm;A=net;C=ZZ": ledger.ProbeUnreachable,
			} {
				r := run(t, "", "probe", "--json", "--url", gateway.HTTP, "--token-file", filepath.Join(here.dir, "secrets", "operator-token"), address)
				got, failed := parse[ledger.Probe](t, []byte(r.stdout)), want == ledger.ProbeUnreachable
				if got.Result != want || (r.code == 1) != failed || strings.Contains(got.Code, "unrecognised-OR-name") != failed {
					t.Errorf("%s: %+v", address, r)
				}
			}
		})
	}
}

func TestPasswordChangesItAtTheProvider(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"p3 1988", "p3 1994", "p7 1988", "p7 1994"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			access, edition, _ := strings.Cut(name, " ")
			here := setup{access: access, mta: []string{"edition: " + edition}}.install(t)
			network := here.provider()
			change := []string{"password", "--config", here.config, "PROVIDER", writeFile(t, filepath.Join(here.dir, "secrets", "new"), "New-Passw0rd\r\n")}
			for password, want := range map[string]string{" \n": "is empty", "new\n# a note": "several lines", strings.Repeat("x", 63): "62"} {
				if r := run(t, password, "password", "--config", here.config, "PROVIDER", "-"); r.code != 1 || !strings.Contains(r.stderr, want) || strings.Contains(r.stderr, "may have") {
					t.Errorf("with %q: %+v", password, r)
				}
			}
			succeed(t, "", change...)
			network.kill()
			here.provider()
			if r := run(t, "", change...); r.code != 1 || !strings.Contains(r.stderr, "failed on credentials") {
				t.Errorf("with the old password: %+v", r)
			}
			if got := here.checked("secrets/ours", "secrets/new"); !got.OK {
				t.Errorf("with the new password: %s", got.Detail)
			}
		})
	}
}

func TestPasswordSaysWhenItCannotKnowTheOutcome(t *testing.T) {
	t.Parallel()
	for _, access := range []string{"p3", "p7"} {
		t.Run(access, func(t *testing.T) {
			t.Parallel()
			here, asked := setup{access: access}.install(t), false
			here.provider()
			here.tapped(func(fromCaller bool, packet []byte) bool {
				asked = asked || bytes.Contains(packet, []byte("New-Passw0rd"))
				return fromCaller || !asked
			})
			if r := run(t, "New-Passw0rd", "password", "--config", here.config, "PROVIDER", "-"); r.code != 1 || !strings.Contains(r.stderr, "may have been changed") {
				t.Errorf("%+v", r)
			}
		})
	}
}

func TestCheckCollectsNothing(t *testing.T) {
	t.Parallel()
	for _, access := range []string{"p3", "p7"} {
		t.Run(access, func(t *testing.T) {
			t.Parallel()
			here := setup{access: access}.install(t)
			network := here.provider()
			file := order("ECHO", 1)
			here.submitAsUser(file, time.Time{})
			for range 3 {
				if got := here.checked("", ""); !got.OK {
					t.Fatal(got.Detail)
				}
			}
			takeEcho(t, here.serve(), network, file)
		})
	}
}

func TestATraceThatCannotBeWrittenIsReported(t *testing.T) {
	t.Parallel()
	here := setup{access: "p7", mta: []string{"trace: gateway.yaml/traces"}}.install(t)
	here.provider()
	if r := run(t, "", "check", "--config", here.config); r.code != 1 || !regexp.MustCompile(`FAILED +trace of PROVIDER`).MatchString(r.stdout) {
		t.Errorf("%+v", r)
	}
	gateway := here.serve()
	if gateway.mustAcknowledge(order("MILL", 1)); !strings.Contains(gateway.log(), "cannot write an X.400 trace") {
		t.Error("the log does not tell of it")
	}
}
