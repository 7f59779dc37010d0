package config_test

import (
	"strings"
	"testing"

	"example.com/edibridge/config"
)

const devicePassword = "kq3Zr8Tn1vXw"

func withDevice(t *testing.T, device, rest string) (dir, text string) {
	dir = folder(t)
	write(t, dir, "device", devicePassword)
	write(t, dir, "short", "guessable")
	return dir, edit(t, "    tokens: [{file: secrets/partner-token}]\n", "    emsd: "+device+"\n") + rest
}

func TestADeviceIsKnownByItsAddressAndPassword(t *testing.T) {
	dir, text := withDevice(t, "{address: 711, password: {file: device}}", "emsd: {}\n")
	c := load(t, dir, text)
	if p := c.FindEMSDPartner("0711", devicePassword); p == nil || p.DeliverBy != config.ByEMSD {
		t.Errorf("got %+v", p)
	}
	for _, login := range [][2]string{{"0711", "other"}, {"0711", ""}, {"0712", devicePassword}, {"", devicePassword}} {
		if c.FindEMSDPartner(login[0], login[1]) != nil {
			t.Errorf("%q is let in", login)
		}
	}
	if load(t, dir, base).EMSD != nil {
		t.Error("EMSD is on without its section")
	}
}

func TestFaultsOfADevice(t *testing.T) {
	const sound = "{address: 711, password: {file: device}}"
	for _, c := range []struct{ device, rest, want string }{
		{sound, "", "devices cannot call"},
		{sound, "emsd: {content_type: 63}", "write at least 64"},
		{sound, "emsd: {retransmit_after: 1ns}", "from 1ms to 1h"},
		{sound + "\n  - {name: birch, ids: [{id: B}], emsd: {address: 0711, password: {file: device}}}", "emsd: {}", "a number of its own"},
		{"{address: scale, password: {file: device}}", "emsd: {}", "up to 40 digits"},
		{"{address: 711}", "emsd: {}", "emsd.password: this key is missing"},
		{"{address: 711, password: {file: short}}", "emsd: {}", "use 12 to 16"},
		{"{address: 711, password: {file: secrets/partner-token}}", "emsd: {}", "use 12 to 16"},
	} {
		dir, text := withDevice(t, c.device, c.rest)
		if got := faults(t, dir, text); !strings.Contains(got, c.want) {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}
