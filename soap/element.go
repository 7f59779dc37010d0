package soap

import "encoding/xml"

const (
	nsSOAP  = "http://schemas.xmlsoap.org/soap/envelope/"
	nsEB    = "http://www.oasis-open.org/committees/ebxml-msg/schema/msg-header-2_0.xsd"
	nsXLink = "http://www.w3.org/1999/xlink"
	nsDSig  = "http://www.w3.org/2000/09/xmldsig#"
	nsXML   = "http://www.w3.org/XML/1998/namespace"
	nsXMLNS = "http://www.w3.org/2000/xmlns/"
	nsXSI   = "http://www.w3.org/2001/XMLSchema-instance"
)

// Element is an XML element that this package carries without knowing it.
// Names hold namespaces, never prefixes, and Attr holds no namespace declaration.
type Element struct {
	Name     xml.Name
	Attr     []xml.Attr
	Text     string // its own character data, without the blanks around it
	Children []Element
}
