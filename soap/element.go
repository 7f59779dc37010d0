package soap

import (
	"encoding/xml"
	"regexp"
)

const (
	nsSOAP  = "http://schemas.xmlsoap.org/soap/envelope/"
	nsEB    = "http://www.oasis-open.org/committees/ebxml-msg/schema/msg-header-2_0.xsd"
	nsXLink = "http://www.w3.org/1999/xlink"
	nsDSig  = "http://www.w3.org/2000/09/xmldsig#"
	nsXML   = "http://www.w3.org/XML/1998/namespace"
	nsXMLNS = "http://www.w3.org/2000/xmlns/"

	// declaration is the Name.Space that encoding/xml gives to xmlns:prefix.
	declaration = "xmlns"
)

// Element is an XML element that this package carries without knowing it.
// Names hold namespaces, never prefixes. Attr declares a prefix, with the Name.Space "xmlns", only
// where the element's text or attribute values use it, as an XPath or an xsi:type does.
type Element struct {
	Name     xml.Name
	Attr     []xml.Attr
	Text     string // its own character data, without the blanks around it
	Children []Element
}

var prefixUse = regexp.MustCompile(`[\pL_][\pL\pN._-]*:`)

// element copies n out of the envelope. What could not be written back, such as the name "a:", is left out.
func (n *node) element() Element {
	e := Element{Name: n.name, Text: n.text()}
	values := []string{e.Text}
	for _, a := range n.attr {
		if isWritable(a.Name) {
			e.Attr = append(e.Attr, a)
			values = append(values, a.Value)
		}
	}
	e.Attr = append(e.Attr, n.declarationsFor(values...)...)
	for _, child := range n.children {
		if isWritable(child.name) {
			e.Children = append(e.Children, child.element())
		}
	}
	return e
}

func (n *node) declarationsFor(values ...string) []xml.Attr {
	var declared []xml.Attr
	seen := map[string]bool{}
	for _, value := range values {
		for _, use := range prefixUse.FindAllString(value, -1) {
			prefix := use[:len(use)-1]
			if seen[prefix] {
				continue
			}
			seen[prefix] = true
			a := xml.Attr{Name: xml.Name{Space: declaration, Local: prefix}, Value: n.namespaceOf(prefix)}
			if isDeclarable(a) {
				declared = append(declared, a)
			}
		}
	}
	return declared
}

// isForeignTo reports whether the wildcard ##other of the schema for space admits the name.
func isForeignTo(space string, name xml.Name) bool {
	return name.Space != "" && name.Space != space && isWritable(name)
}

func isWritable(name xml.Name) bool {
	return isNCName(name.Local) && name.Space != nsXMLNS && name != xml.Name{Local: declaration}
}

// isDeclarable keeps to the reserved prefixes and names of Namespaces in XML §3.
func isDeclarable(a xml.Attr) bool {
	return a.Value != "" && a.Value != nsXML && a.Value != nsXMLNS &&
		a.Name.Local != "xml" && a.Name.Local != declaration && isNCName(a.Name.Local)
}
