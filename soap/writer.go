package soap

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"strconv"
	"strings"
	"time"
)

const (
	xmlDeclaration = `<?xml version="1.0" encoding="UTF-8"?>` + "\n"

	// maxWritten stops foreign elements that would repeat a long namespace without end.
	maxWritten = 16 << 20
)

// writer writes indented XML. Its first error sticks. A "tag" is a name and the result of [attr] calls.
type writer struct {
	out    bytes.Buffer
	opened []string
	err    error
}

func (w *writer) fail(format string, args ...any) {
	if w.err == nil {
		w.err = fmt.Errorf("cannot write the ebMS envelope: "+format, args...)
	}
}

func (w *writer) write(pieces ...string) {
	for _, piece := range pieces {
		if w.out.Len()+len(piece) > maxWritten {
			w.fail("it has more than %d bytes: %w", maxWritten, ErrLimit)
		}
		if w.err == nil {
			w.out.WriteString(piece)
		}
	}
}

func (w *writer) indent() { w.write(strings.Repeat("  ", len(w.opened))) }

func (w *writer) open(tag string) {
	w.indent()
	w.write("<", tag, ">\n")
	name, _, _ := strings.Cut(tag, " ")
	w.opened = append(w.opened, name)
}

func (w *writer) close() {
	name := w.opened[len(w.opened)-1]
	w.opened = w.opened[:len(w.opened)-1]
	w.indent()
	w.write("</", name, ">\n")
}

func (w *writer) leaf(tag, text string) {
	w.indent()
	if text == "" {
		w.write("<", tag, "/>\n")
		return
	}
	name, _, _ := strings.Cut(tag, " ")
	w.write("<", tag, ">", escape(text), "</", name, ">\n")
}

func (w *writer) required(tag, text string) {
	name, _, _ := strings.Cut(strings.TrimPrefix(tag, "eb:"), " ")
	w.leaf(tag, w.need(name, text))
}

func (w *writer) optional(tag, text string) {
	if !isBlank(text) {
		w.leaf(tag, text)
	}
}

func (w *writer) need(what, value string) string {
	if isBlank(value) {
		w.fail("%s is empty", what)
	}
	return value
}

func (w *writer) dateTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	if t.Before(time.Time{}) || t.After(lastTime) {
		w.fail("the year %d is out of range", t.UTC().Year())
	}
	return t.UTC().Format(time.RFC3339Nano)
}

// element writes foreign content on one line, as blanks might count in it.
func (w *writer) element(e Element) {
	w.indent()
	w.foreign(e, "")
	w.write("\n")
}

// foreign names elements by the default namespace, which leaves every prefix free for e to declare.
func (w *writer) foreign(e Element, defaultSpace string) {
	if !isWritable(e.Name) {
		w.fail("%s is not an element name", quote(e.Name.Local))
	}
	name := e.Name.Local
	switch e.Name.Space {
	case nsXML: // may never be the default
		name = "xml:" + name
		w.write("<", name)
	case defaultSpace:
		w.write("<", name)
	default:
		defaultSpace = e.Name.Space
		w.write("<", name, ` xmlns="`, escape(defaultSpace), `"`)
	}
	w.foreignAttributes(e.Attr)
	w.write(">", escape(e.Text))
	for _, child := range e.Children {
		if w.err == nil {
			w.foreign(child, defaultSpace)
		}
	}
	w.write("</", name, ">")
}

func (w *writer) foreignAttributes(attributes []xml.Attr) {
	seen := map[xml.Name]bool{}
	for _, a := range attributes {
		if !isWritable(a.Name) || a.Name.Space == declaration && !isDeclarable(a) {
			w.fail("%s is not an attribute name", quote(a.Name.Local))
		}
		if seen[a.Name] {
			w.fail("the attribute %s is given twice", quote(a.Name.Local))
		}
		seen[a.Name] = true
	}
	prefixes := map[string]string{"": "", nsXML: "xml:", declaration: declaration + ":"}
	count := 0
	for _, a := range attributes {
		for a.Name.Space != "" && prefixes[a.Name.Space] == "" {
			count++
			if prefix := "ns" + strconv.Itoa(count); !seen[xml.Name{Space: declaration, Local: prefix}] {
				prefixes[a.Name.Space] = prefix + ":"
				w.write(" xmlns:", prefix, `="`, escape(a.Name.Space), `"`)
			}
		}
		w.write(" ", prefixes[a.Name.Space], a.Name.Local, `="`, escape(a.Value), `"`)
	}
}

// attr leaves out an attribute that has no value.
func attr(name, value string) string {
	if isBlank(value) {
		return ""
	}
	return " " + name + `="` + escape(value) + `"`
}

// escape also turns what XML cannot hold into U+FFFD.
func escape(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // a Builder never fails
	return b.String()
}

func isBlank(text string) bool { return strings.Trim(text, blanks) == "" }
