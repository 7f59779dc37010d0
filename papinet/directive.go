package papinet

import (
	"cmp"
	"encoding/xml"
	"slices"
	"strings"

	"example.com/edibridge/soap"
)

// DirectiveType says what a Directive tells.
type DirectiveType string

// The types that the profile lists.
const (
	AttachmentDescription DirectiveType = "AttachmentDescription"
	Compression           DirectiveType = "Compression"
	ConverterProductName  DirectiveType = "ConverterProductName"
	ConverterVendorName   DirectiveType = "ConverterVendorName"
	ConverterVersion      DirectiveType = "ConverterVersion"
	DTDSets               DirectiveType = "DTDSets"
	DTDVersion            DirectiveType = "DTDVersion"
	DTDVersionNumber      DirectiveType = "DTDVersionNumber" // DTDVersion, as the V1R10 mapping names it
	ERPProductName        DirectiveType = "ERPProductName"
	ERPVendorName         DirectiveType = "ERPVendorName"
	ERPVersion            DirectiveType = "ERPVersion"
	KeyLength             DirectiveType = "KeyLength"
	LogInfo               DirectiveType = "LogInfo"
	MessengerProductName  DirectiveType = "MessengerProductName"
	MessengerVendorName   DirectiveType = "MessengerVendorName"
	MessengerVersion      DirectiveType = "MessengerVersion"
	TransmissionProtocol  DirectiveType = "TransmissionProtocol"
)

var directiveTypes = []DirectiveType{
	AttachmentDescription, Compression, ConverterProductName, ConverterVendorName, ConverterVersion, DTDSets, DTDVersion,
	DTDVersionNumber, ERPProductName, ERPVendorName, ERPVersion, KeyLength, LogInfo, MessengerProductName,
	MessengerVendorName, MessengerVersion, TransmissionProtocol,
}

// The profile gives only the end of this name.
const directiveSpace = "http://www.papiNet.org/papiNet/ProcessingDirectives"

// Directive is one of a header's ProcessingDirectives. It is for the receiver's
// software; this package acts on none.
type Directive struct {
	Type  DirectiveType
	Value string
}

func (d Directive) element() soap.Element {
	return soap.Element{
		Name:     xml.Name{Space: directiveSpace, Local: "ProcessingDirectives"},
		Attr:     []xml.Attr{{Name: xml.Name{Local: "type"}, Value: string(d.Type)}},
		Children: []soap.Element{{Name: xml.Name{Space: directiveSpace, Local: "Value"}, Text: d.Value}},
	}
}

var punctuation = strings.NewReplacer("-", "", "_", "", " ", "")

// fold makes the spellings of a name alike.
func fold(name string) string { return strings.ToLower(punctuation.Replace(name)) }

func namesDirectives(name string) bool { return strings.Contains(fold(name), "processingdirective") }

func holdsDirectives(e soap.Element) bool {
	return namesDirectives(e.Name.Local) || namesDirectives(e.Name.Space)
}

// directivesIn is lenient, as the profile shows the structure only in outline.
// A type is an attribute, a child or the element's own name; a value is an
// attribute, a child or the text; and directives may stand in a wrapper.
func directivesIn(e soap.Element) (found []Directive) {
	kind := cmp.Or(attribute(e.Attr, "type"), attribute(e.Attr, "name"))
	var values []string
	for _, c := range e.Children {
		switch name := fold(c.Name.Local); {
		case name == "type" || name == "name":
			kind = c.Text
		case name == "value" && attribute(c.Attr, "type") == "":
			values = append(values, c.Text)
		default:
			found = append(found, directivesIn(c)...)
		}
	}
	if own := cmp.Or(attribute(e.Attr, "value"), e.Text); len(values) == 0 && (own != "" || len(found) == 0 && kind != "") {
		values = []string{own}
	}
	if kind == "" && !namesDirectives(e.Name.Local) {
		kind = e.Name.Local
	}
	for _, value := range values {
		found = append(found, Directive{DirectiveType(kind), value})
	}
	return found
}

// directiveAt reads a Manifest reference that stands for a directive, as in the
// profile's sample: the type is the fragment of a papiNet URL, the value its description.
func directiveAt(ref soap.Reference) (Directive, bool) {
	page, fragment, _ := strings.Cut(ref.Href, "#")
	if fragment == "" || len(ref.Descriptions) == 0 || !mentionsPapiNet(page) || strings.HasPrefix(strings.ToLower(page), "cid:") {
		return Directive{}, false
	}
	return Directive{DirectiveType(fragment), ref.Descriptions[0].Text}, true
}

func (r *Reading) addDirective(d Directive) {
	spelt := fold(string(d.Type))
	switch i := slices.IndexFunc(directiveTypes, func(t DirectiveType) bool { return strings.EqualFold(string(t), spelt) }); {
	case i >= 0:
		d.Type = directiveTypes[i]
	case d.Type == "":
		r.warn("the processing directive %.80q has no type", d.Value)
	default:
		r.warn("the processing directive type %.80q is not one of papiNet's", d.Type)
	}
	r.Directives = append(r.Directives, d)
}
