package soap

import "time"

// optional finds an ebMS child that may be there once.
func (r *reader) optional(parent *node, local string) *node {
	found := parent.all(nsEB, local)
	if len(found) == 0 {
		return nil
	}
	if len(found) > 1 {
		r.fail(Inconsistent, found[1], "", "%s has more than one %s", parent.name.Local, local)
	}
	return found[0]
}

// required finds an ebMS child that must be there once. A missing parent has been reported already.
func (r *reader) required(parent *node, local string) *node {
	n := r.optional(parent, local)
	if n == nil && parent != nil {
		r.fail(OtherXML, parent, "", "%s has no %s", parent.name.Local, local)
	}
	return n
}

// text gives the text that n must have, if n is there.
func (r *reader) text(n *node) string {
	if n == nil {
		return ""
	}
	text := n.text()
	if len(n.children) > 0 {
		r.fail(OtherXML, n, "", "%s holds elements, and must hold only text", n.name.Local)
	} else if text == "" {
		r.fail(OtherXML, n, "", "%s is empty", n.name.Local)
	}
	return text
}

// optionalText takes an empty element for an absent one.
func (r *reader) optionalText(parent *node, local string) string {
	n := r.optional(parent, local)
	if n != nil && n.text() == "" {
		r.warn("the empty %s in %s is ignored", local, parent.name.Local)
		return ""
	}
	return r.text(n)
}

func (r *reader) dateTime(n *node) time.Time {
	text := r.text(n)
	if text == "" {
		return time.Time{}
	}
	t, zoned, ok := parseDateTime(text)
	if !ok {
		r.fail(ValueNotRecognized, n, "", "%s %s is not a dateTime such as 2002-05-14T14:51:00Z", n.name.Local, quote(text))
	} else if !zoned {
		r.warn("%s %s has no time zone and is read as UTC", n.name.Local, quote(text))
	}
	return t
}

// attribute also finds one that lacks its namespace, a common slip since most schemas want none.
func (r *reader) attribute(n *node, space, local string) string {
	if value := n.attribute(space, local); value != "" {
		return value
	}
	value := n.attribute("", local)
	if value != "" {
		r.warn("the attribute %s of %s has no namespace", local, n.name.Local)
	}
	return value
}

func (r *reader) requiredAttribute(n *node, space, local string) string {
	value := r.attribute(n, space, local)
	if value == "" {
		r.fail(OtherXML, n, "", "%s has no %s attribute", n.name.Local, local)
	}
	return value
}

// version checks ebMS §2.3.8.
func (r *reader) version(n *node) {
	if v := r.requiredAttribute(n, nsEB, "version"); v != "" && v != version {
		r.fail(NotSupported, n, "/@eb:version", "%s has the version %s, and only %s is supported", n.name.Local, quote(v), version)
	}
}

func (r *reader) descriptions(parent *node) []Description {
	var all []Description
	for _, n := range parent.all(nsEB, "Description") {
		d := Description{Lang: n.attribute(nsXML, "lang"), Text: n.text()}
		if d.Text == "" {
			r.warn("the empty Description in %s is ignored", parent.name.Local)
			continue
		}
		if !languagePattern.MatchString(d.Lang) {
			r.warn("a Description in %s has no valid xml:lang", parent.name.Local)
		}
		all = append(all, d)
	}
	return all
}
