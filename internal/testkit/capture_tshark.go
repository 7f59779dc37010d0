package testkit

import (
	"slices"
	"strings"
	"testing"
)

// Frame holds the values of the fields that tshark found in one frame.
type Frame map[string][]string

// First returns the field's first value, or "".
func (f Frame) First(field string) string {
	if len(f[field]) == 0 {
		return ""
	}
	return f[field][0]
}

// The expert groups of Wireshark that mean a fault: malformed, undecoded and protocol.
var faultGroups = []string{"117440512", "83886080", "150994944"}

// Fields has tshark decode the capture, and returns in order the frames that
// have any of the fields, such as "p1.MTS_APDU".
//
// The test fails if a frame is malformed, undecoded or against its protocol, or
// if no frame has a field. Content that tshark has no decoder for, as with
// X.435, is no fault. Mind that tshark misreads a transfer that follows a
// refused one on the same connection.
func (c *Capture) Fields(fields ...string) []Frame {
	c.tb.Helper()
	return Dissect(c.tb, c.File(), fields...)
}

// Dissect is [Capture.Fields] for a pcap file.
func Dissect(tb testing.TB, file string, fields ...string) []Frame {
	tb.Helper()
	const separator = "\x1f"
	columns := append([]string{"frame.number", "_ws.expert.group", "_ws.expert.message", "_ws.malformed"}, fields...)
	slices.Sort(columns)
	columns = slices.Compact(columns)
	args := []string{"-n", "-r", file, "-T", "fields", "-E", "aggregator=" + separator}
	for _, column := range columns {
		args = append(args, "-e", column)
	}
	var found []Frame
	for line := range strings.Lines(string(Run(tb, nil, Tool(tb, "tshark"), args...))) {
		frame := Frame{}
		for i, values := range strings.SplitN(strings.TrimRight(line, "\r\n"), "\t", len(columns)) {
			if values != "" {
				frame[columns[i]] = strings.Split(values, separator)
			}
		}
		if frame.faulty() {
			tb.Errorf("tshark finds fault with frame %s: %q", frame.First("frame.number"), frame["_ws.expert.message"])
		}
		if slices.ContainsFunc(fields, func(field string) bool { return frame[field] != nil }) {
			found = append(found, frame)
		}
	}
	if len(found) == 0 {
		tb.Errorf("tshark finds none of %q in the capture", fields)
	}
	return found
}

func (f Frame) faulty() bool {
	faults := len(f["_ws.malformed"])
	for _, group := range f["_ws.expert.group"] {
		if slices.Contains(faultGroups, group) {
			faults++
		}
	}
	for _, message := range f["_ws.expert.message"] {
		if strings.HasPrefix(message, "P1 Unknown Content") {
			faults--
		}
	}
	return faults > 0
}
