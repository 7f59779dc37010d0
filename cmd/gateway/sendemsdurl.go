package main

import (
	"cmp"
	"net"
	"net/url"
	"strconv"
	"time"

	"example.com/edibridge/transport/emsd"
)

const (
	emsdScheme = "emsd://"
	emsdPort   = "10642"
)

// emsdTarget is what emsd://ADDRESS@HOST:PORT?… says.
type emsdTarget struct {
	hostPort, device string
	settings         emsd.Settings
	// contentType is zero unless the URL names one.
	contentType int
}

func parseEMSDURL(text string) (t emsdTarget, err error) {
	u, err := url.Parse(text)
	// The URL is not shown, as it may hold a password.
	if err != nil || u.Hostname() == "" || u.Path != "" && u.Path != "/" {
		return t, usagef("--url: write one such as emsd://4711@edi.example.com:%s", emsdPort)
	}
	if _, has := u.User.Password(); has {
		return t, usagef("--url: a password there would show in the list of processes; give it as the token")
	}
	t.hostPort, t.device = net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), emsdPort)), u.User.Username()
	query, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return t, usagef("--url: %v", err)
	}
	for key := range query {
		switch value := query.Get(key); key {
		case "content_type":
			if t.contentType = int(emsd.Interpersonal); value != strconv.Itoa(t.contentType) {
				t.contentType, err = numberInURL(key, value, int(emsd.FirstBilateral), 127)
			}
		case "retransmissions":
			t.settings.Retransmissions, err = numberInURL(key, value, 1, 100)
		case "datagram_size":
			t.settings.DatagramSize, err = numberInURL(key, value, emsd.MinDatagramSize, 65000)
		case "retransmit_after":
			if t.settings.Interval, err = time.ParseDuration(value); err != nil || t.settings.Interval < time.Millisecond || t.settings.Interval > time.Hour {
				err = usagef("--url: retransmit_after takes a length of time from 1ms to 1h")
			}
		default:
			err = usagef("--url: %q is not known; write content_type, retransmit_after, retransmissions or datagram_size", key)
		}
		if err != nil {
			return t, err
		}
	}
	return t, nil
}

func numberInURL(key, text string, low, high int) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n < low || n > high {
		return 0, usagef("--url: %s takes a number from %d to %d", key, low, high)
	}
	return n, nil
}
