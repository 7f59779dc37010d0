//go:build long

package main

import (
	"bytes"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/edibridge/internal/testkit"
)

const setupInterchangePassword = "UNBPASSW0RD"

// faultsSeen takes tshark's complaints, where some are expected.
type faultsSeen struct {
	testing.TB
	faults []string
}

func (f *faultsSeen) Errorf(format string, args ...any) {
	f.faults = append(f.faults, fmt.Sprintf(format, args...))
}

// traces returns the site's trace files, in which no password may stand.
func (s *site) traces() []string {
	s.t.Helper()
	paths, err := filepath.Glob(filepath.Join(s.dir, "traces", "*.pcap"))
	if len(paths) == 0 {
		s.t.Fatalf("there is no trace: %v", err)
	}
	for _, path := range paths {
		if trace := testkit.ReadFile(s.t, path); bytes.Contains(bytes.ToUpper(trace), []byte("PASSW0RD")) {
			s.t.Errorf("%s shows a password", filepath.Base(path))
		}
	}
	return paths
}

// dissected returns the frames of all traces. A frame may be faulty only if tshark is known to misread it.
func (s *site) dissected(misread func(testkit.Frame) bool, fields ...string) (all []testkit.Frame) {
	s.t.Helper()
	for _, path := range s.traces() {
		seen := &faultsSeen{TB: s.t}
		frames := testkit.Dissect(seen, path, append(fields, "frame.number")...)
		for _, fault := range seen.faults {
			isExcused := func(f testkit.Frame) bool {
				return misread(f) && strings.Contains(fault, "frame "+f.First("frame.number")+":")
			}
			if !slices.ContainsFunc(frames, isExcused) {
				s.t.Errorf("%s: %s", filepath.Base(path), fault)
			}
		}
		all = append(all, frames...)
	}
	return all
}

// shown is the values that one frame must have, each field's joined by spaces.
type shown map[string]string

func (want shown) isIn(f testkit.Frame) bool {
	for field, values := range want {
		if strings.Join(f[field], " ") != values {
			return false
		}
	}
	return true
}

// expectedFrames are the binds, the message, its report and its echo.
func expectedFrames(access, content string) []shown {
	const names, kind, password = "p1.organization_name", "p1.built_in", "p1.ia5_string"
	ours, theirs := strings.Repeat("X", len(setupPassword)), strings.Repeat("X", len(setupTheirPassword))
	message, echo := shown{names: "Quayside Birchwater", kind: "35"}, shown{names: "Birchwater Quayside", kind: "35"}
	if content == "p2" {
		message = shown{names: "Quayside Birchwater Quayside Quayside Birchwater", kind: "2", "p22.ipm_element": "1", "p22.subject": "EDI ORDERS 1"}
		if echo[kind] = "2"; access != "p7" { // tshark does not look into a fetched content
			echo[names], echo["p22.ipm_element"] = "Birchwater Quayside Birchwater Birchwater Quayside", "1"
		}
	}
	switch access {
	case "p3":
		echo["p1.MessageDeliveryArgument_element"] = "1"
		return []shown{{"p1.MTSBindArgument_element": "1", names: "Quayside", password: ours}, message, echo, {"p1.ReportDeliveryArgument_element": "1", names: "Birchwater"}}
	case "p7":
		echo["p7.FetchResult_element"], message["p7.MSMessageSubmissionArgument_element"] = "1", "1"
		return []shown{
			{"p7.MSBindArgument_element": "1", names: "Quayside", password: ours}, message, echo,
			{"p1.ReportDeliveryEnvelope_element": "1", names: "Birchwater"}, {"p7.ListResult_element": "1"}, {"p7.DeleteArgument_element": "1"},
		}
	}
	binds := []shown{
		{"p1.authenticated.initiator-name": "GATEWAY", password: ours}, {"p1.authenticated.responder-name": "PROVIDER", password: theirs},
		{"p1.authenticated.initiator-name": "PROVIDER", password: theirs}, {"p1.authenticated.responder-name": "GATEWAY", password: ours},
	}
	if access == "p1-x410" {
		return binds
	}
	message["p1.MTS_APDU"], echo["p1.MTS_APDU"] = "0", "0"
	return append(binds, message, echo, shown{"p1.MTS_APDU": "1", names: "Quayside Birchwater"})
}

func TestTsharkDecodesTheTracesOfEverySetup(t *testing.T) {
	t.Parallel()
	testkit.Tool(t, "tshark")
	eachAccessAndContent(t, func(t *testing.T, access, content string) {
		t.Helper()
		here := setup{access: access, content: content, tls: content == "p2", mta: []string{"trace: traces"}}.install(t)
		network, gateway := here.provider(), here.serve()
		roundTrip(t, gateway, network, strings.Replace(order("ECHO", 1), "+1'UNH", "+1+"+setupInterchangePassword+"'UNH", 1))
		gateway.stopQuietly()

		expected, fields := expectedFrames(access, content), []string{"_ws.col.Info"}
		for _, want := range expected {
			fields = slices.AppendSeq(fields, maps.Keys(want))
		}
		isX410Data := func(f testkit.Frame) bool {
			return access == "p1-x410" && strings.HasPrefix(f.First("_ws.col.Info"), "DATA TRANSFER")
		}
		frames := here.dissected(isX410Data, fields...)
		for _, want := range expected {
			if !slices.ContainsFunc(frames, want.isIn) {
				t.Errorf("no frame has %q", want)
			}
		}
	})
}

func TestTracesOfRegistrationAndAChangeOfPassword(t *testing.T) {
	t.Parallel()
	testkit.Tool(t, "tshark")
	for name, operations := range map[string][]string{
		"p3 1988": {"register_argument", "change_credentials_argument"},
		"p3 1994": {"register_argument", "change_credentials_argument"},
		"p7 1988": {"register_argument", "register_MS_argument", "alert_argument"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			access, edition, _ := strings.Cut(name, " ")
			here := setup{access: access, mta: []string{"trace: traces", "register: true", "edition: " + edition}}.install(t)
			here.provider()
			gateway := here.serve()
			gateway.mustAcknowledge(order("MILL", 1))
			gateway.stopQuietly()
			succeed(t, "New-Passw0rd", "password", "--config", here.config, "PROVIDER", "-")

			has := func(operation string) func(testkit.Frame) bool {
				return func(f testkit.Frame) bool { return strings.HasPrefix(f.First("_ws.col.Info"), operation) }
			}
			// tshark has only the later form of register, and no decoder for an auto-action's parameter.
			const autoAction = "p7.auto_action_registrations"
			misread := func(f testkit.Frame) bool {
				return edition == "1988" && has("register_argument")(f) || f[autoAction] != nil
			}
			frames := here.dissected(misread, "_ws.col.Info", autoAction)
			for _, operation := range operations {
				if !slices.ContainsFunc(frames, has(operation)) {
					t.Errorf("no frame has %s", operation)
				}
			}
		})
	}
}
