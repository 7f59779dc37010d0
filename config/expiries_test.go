package config_test

import (
	"fmt"
	"slices"
	"testing"
)

func TestExpiriesListEachCertificateByItsKey(t *testing.T) {
	dir := channelFolder(t)
	old := rsaCertificate(t, dir, "old", 1, today.AddDate(-1, 0, 0))
	rsaCertificate(t, dir, "next", 1, today.AddDate(1, 0, 0))
	c := load(t, dir, withChannels("as2: {name: ALDER, certificates: [theirs.crt, old.crt]}",
		withTLS+"as2: {name: QUAY, keys: [{certificate: own.crt, key: own.key}, {certificate: next.crt, key: next.key}]}\n"))
	var got []string
	all := c.Expiries()
	for _, e := range all {
		got = append(got, fmt.Sprint(e.Key, " ", e.Replaced))
	}
	slices.Sort(got)
	want := []string{
		"as2.keys[0] false", "as2.keys[1] false", "http.tls false",
		"partners[alder].as2.certificates[0] false", "partners[alder].as2.certificates[1] true",
	}
	if !slices.Equal(got, want) {
		t.Fatalf("%q", got)
	}
	if !all[0].NotAfter.Equal(old.NotAfter) || all[0].Subject != "CN=old" {
		t.Errorf("the soonest is %+v", all[0])
	}
}
