package soap

import (
	"encoding/xml"
	"regexp"
	"strings"
	"time"
)

// This file holds the lexical forms of the XML Schema types that the ebMS schema uses.

var (
	languagePattern  = regexp.MustCompile(`^[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*$`)
	asciiNamePattern = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9._-]*$`)
	dateTimePattern  = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d(?:\.\d+)?)(Z|[+-](?:(?:0\d|1[0-3]):[0-5]\d|14:00))?$`)
	endOfDayPattern  = regexp.MustCompile(`^24:00:00(\.0+)?$`)

	lastTime = time.Date(9999, time.December, 31, 23, 59, 59, 999_999_999, time.UTC)
)

func isNCName(name string) bool {
	if asciiNamePattern.MatchString(name) {
		return true
	}
	// encoding/xml has the tables of name characters, and shows them only this way.
	token, err := xml.NewDecoder(strings.NewReader("<" + name + "/>")).RawToken()
	start, ok := token.(xml.StartElement)
	return err == nil && ok && start.Name.Local == name && !strings.Contains(name, ":")
}

func parseBoolean(text string) (value, ok bool) {
	value = text == "1" || text == "true"
	return value, value || text == "0" || text == "false"
}

// parseDateTime gives the time in UTC, which is also what a time without a zone is in (ebMS §3.1.6.2).
func parseDateTime(text string) (t time.Time, zoned, ok bool) {
	match := dateTimePattern.FindStringSubmatch(text)
	if match == nil {
		return time.Time{}, false, false
	}
	date, clock, zone, days := match[1], match[2], match[3], 0
	if zoned = zone != ""; !zoned {
		zone = "Z"
	}
	if endOfDayPattern.MatchString(clock) {
		clock, days = "00:00:00", 1
	}
	t, err := time.ParseInLocation(time.RFC3339, date+"T"+clock+zone, time.UTC)
	t = t.UTC().AddDate(0, 0, days)
	if err != nil || !t.After(time.Time{}) { // the zero time would read as "not given"
		return time.Time{}, false, false
	}
	if t.After(lastTime) { // a peer's "never", west of Greenwich
		t = lastTime
	}
	return t, zoned, true
}

// uriPattern is the URI-reference of RFC 3986, with the characters that XLink §5.4 escapes by itself.
var uriPattern = func() *regexp.Regexp {
	const (
		char      = `(?:[^%:/?#\[\]@]|%[0-9A-Fa-f]{2})`
		pathChar  = `(?:` + char + `|[:@])`
		segments  = `(?:/` + pathChar + `*)*`
		authority = `//(?:(?:` + char + `|:)*@)?(?:\[[0-9A-Fa-f:.]+\]|` + char + `*)(?::\d{1,5})?` + segments
		rooted    = `/(?:` + pathChar + `+` + segments + `)?`
		absolute  = `[A-Za-z][A-Za-z0-9+.-]*:(?:` + authority + `|` + rooted + `|` + pathChar + `+` + segments + `)?`
		relative  = authority + `|` + rooted + `|(?:` + char + `|@)+` + segments
		tail      = `(?:` + pathChar + `|[/?])*`
	)
	return regexp.MustCompile(`^(?:` + absolute + `|` + relative + `)?(?:\?` + tail + `)?(?:#` + tail + `)?$`)
}()

// anyURI escapes text that a schema validator would not take for a URI.
func anyURI(text string) string {
	text = strings.Trim(text, blanks)
	if uriPattern.MatchString(text) {
		return text
	}
	if id, ok := contentIDOf(text); ok {
		return CID(id)
	}
	return percentEncode(text)
}

func percentEncode(text string) string {
	const hex = "0123456789ABCDEF"
	var b strings.Builder
	for _, c := range []byte(text) {
		if 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || strings.IndexByte("-._~@", c) >= 0 {
			b.WriteByte(c)
		} else {
			b.Write([]byte{'%', hex[c>>4], hex[c&0xf]})
		}
	}
	return b.String()
}
