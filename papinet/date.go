package papinet

import (
	"strings"
	"time"
)

var dateLayouts = []string{
	"2006-1-2T15:04:05Z07:00", "2006-1-2T15:04:05Z0700", "2006-1-2T15:04:05", "2006-1-2T15:04Z07:00", "2006-1-2T15:04",
	"2006-1-2Z07:00", "2006-1-2", "20060102T150405Z0700", "20060102T150405", "20060102150405", "20060102",
}

// readDate reads papiNet's Date (Year, Month, Day) and Time, or ISO 8601 text in their place.
func (d *Document) readDate(n *node) time.Time {
	if n == nil || !n.closed {
		return time.Time{}
	}
	date := n.child("Date")
	if date == nil {
		date = n
	}
	day := date.value()
	if year := date.child("Year"); year != nil {
		day = year.value() + "-" + date.child("Month").value() + "-" + date.child("Day").value()
	}
	if day == "" {
		return time.Time{}
	}
	t, ok := parseTime(day)
	if !ok {
		d.warn("%s holds %.40q, which is not a date", n.name, day)
		return time.Time{}
	}
	clock := n.child("Time").value()
	if clock == "" {
		return t
	}
	if exact, ok := parseTime(day + "T" + clock); ok {
		return exact
	}
	d.warn("%s holds %.40q, which is not a time of day", n.name, clock)
	return t
}

func parseTime(text string) (time.Time, bool) {
	text = strings.Replace(text, " ", "T", 1)
	for _, layout := range dateLayouts {
		if t, err := time.ParseInLocation(layout, text, time.UTC); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}
