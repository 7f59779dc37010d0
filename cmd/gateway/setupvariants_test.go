//go:build long

package main

import "testing"

func TestEverySetupWorksOverTLSWithClientCertificates(t *testing.T) {
	t.Parallel()
	eachAccessAndContent(t, func(t *testing.T, access, content string) {
		t.Helper()
		selectors := "selectors: {transport: MS, session: '0x0401', presentation: X400}"
		if access == "p1-x410" {
			selectors = "selectors: {transport: MS, session: '0x0401'}"
		}
		setup{access: access, content: content, tls: true, mta: []string{selectors}}.mustCarry(t)
	})
}

func TestTheOptionsOfALinkWork(t *testing.T) {
	t.Parallel()
	twoWay := []string{"two_way: true", "poll: 100ms"}
	for name, s := range map[string]setup{
		"1984":                 {access: "p1-1984", content: "p2", route: []string{"expire_after: 1h"}},
		"two-way":              {access: "p1", mta: twoWay, tls: true},
		"two-way in X.410":     {access: "p1-x410", mta: twoWay},
		"several associations": {access: "p1", mta: []string{"associations: 4", "tpdu_size: 128"}},
		"P3 registered":        {access: "p3", mta: []string{"register: true"}},
		"P3 registered for P2": {access: "p3", content: "p2", mta: []string{"register: true"}, route: []string{"body_part: general-text"}},
		"P3 of 1994":           {access: "p3", content: "p2", mta: []string{"edition: 1994", "register: true"}, route: []string{"body_part: file"}},
		"P7 of 1994":           {access: "p7", mta: []string{"edition: 1994", "register: true", "tpdu_size: 128"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s.mustCarry(t)
		})
	}
}
