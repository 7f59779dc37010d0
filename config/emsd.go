package config

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"strings"
	"time"
)

// EMSD is the UDP listener for devices on thin links.
type EMSD struct {
	Listen string `yaml:"listen" validate:"listen"`
	// ContentType is the bilateral type whose content is an interchange (RFC 2524 §3.4.4).
	ContentType     int           `yaml:"content_type" validate:"min=64,max=127"`
	RetransmitAfter time.Duration `yaml:"retransmit_after" validate:"gt=0"`
	Retransmissions int           `yaml:"retransmissions" validate:"min=1,max=100"`
	DatagramSize    int           `yaml:"datagram_size" validate:"min=128,max=65000"`
}

func (e *EMSD) setDefaults() {
	*e = EMSD{Listen: "127.0.0.1:10642", ContentType: 64, RetransmitAfter: 2 * time.Second, Retransmissions: 8, DatagramSize: 1200}
}

// PartnerEMSD is a partner's device.
type PartnerEMSD struct {
	Address  string `yaml:"address" validate:"required"`
	Password Secret `yaml:"password"`
	// IPM has the gateway deliver in interpersonal messages, and not under the bilateral type.
	IPM bool `yaml:"ipm"`
}

// Fingerprint changes when the address or the password does.
func (e *PartnerEMSD) Fingerprint() string {
	return fmt.Sprintf("%x", sha256.Sum256([]byte(emsdNumber(e.Address)+" "+e.Password.Reveal())))
}

const minEMSDPassword, maxEMSDPassword = 12, 16

var emsdAddressPattern = regexp.MustCompile(`^[0-9]{1,40}$`)

// emsdNumber drops leading zeros, as one may be padding (RFC 2524 §3.4.7).
func emsdNumber(digits string) string { return strings.TrimLeft(digits, "0") }

func (c *Config) addSandboxEMSD() {
	c.EMSD = &EMSD{}
	c.EMSD.setDefaults()
	c.EMSD.RetransmitAfter = 250 * time.Millisecond
	c.Partners[0].EMSD = &PartnerEMSD{Address: "1"}
}

// FindEMSDPartner returns the partner with an address and a password, or nil. The sandbox asks for neither.
func (c *Config) FindEMSDPartner(address, password string) *Partner {
	return c.firstPartner(func(p *Partner) bool {
		return p.EMSD != nil && (c.sandbox || p.EMSD.Password.matches(password) && address != "" && emsdNumber(p.EMSD.Address) == emsdNumber(address))
	})
}

func (f *file) checkEMSD(c *Config) {
	if e := c.EMSD; e != nil && e.RetransmitAfter > 0 && (e.RetransmitAfter < time.Millisecond || e.RetransmitAfter > time.Hour) {
		f.fail("emsd.retransmit_after", "write a time from 1ms to 1h, above the link's round trip")
	}
	addresses := map[string]string{}
	for i, p := range c.Partners {
		if p.EMSD == nil {
			continue
		}
		key := fmt.Sprintf("partners[%d].emsd", i)
		if c.EMSD == nil {
			f.fail(key, "devices cannot call; add emsd: {listen: HOST:PORT} at the top level")
		}
		if address := p.EMSD.Address; emsdAddressPattern.MatchString(address) {
			f.unique(addresses, emsdNumber(address), key+".address", "give each device a number of its own; leading zeros do not count")
		} else if address != "" {
			f.fail(key+".address", "%q is no EMSD address; write up to 40 digits", address)
		}
		if length := len(p.EMSD.Password.Reveal()); !f.given[key+".password"] {
			f.fail(key+".password", missingSecret)
		} else if length > 0 && (length < minEMSDPassword || length > maxEMSDPassword) {
			f.fail(key+".password", "it has %d bytes; use %d to %d, as from `openssl rand -base64 12`", length, minEMSDPassword, maxEMSDPassword)
		}
	}
}
