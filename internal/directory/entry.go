package directory

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/go-ldap/ldap/v3"

	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// The attributes, by their names in deploy/ldap.
const (
	attributeName         = "ediName"
	attributeRouting      = "ediRoutingAddress"
	attributeCapabilities = "ediCapabilities"
	attributeAddresses    = "mhsORAddresses"
	attributeLength       = "mhsMaximumContentLength"
	attributeContentTypes = "mhsDeliverableContentTypes"
	attributeAlias        = "aliasedObjectName"
)

var attributes = []string{
	attributeName, attributeRouting, attributeCapabilities, attributeAddresses, attributeLength, attributeContentTypes, attributeAlias,
}

// contentTypes are the identifiers that X.420 and X.435 assign for the directory's use.
var contentTypes = map[mts.ContentType]string{
	mts.ContentIPM1984: "2.6.1.10.0",
	mts.ContentIPM1988: "2.6.1.10.1",
	mts.ContentEDI:     "2.6.7.10.0",
}

// Entry is a recipient in the directory.
type Entry struct {
	DN string
	// Addresses has at least one. LDAP keeps no order, so they are sorted by their text.
	Addresses []address.Name

	maxLength    *int64
	contentTypes []string
	capabilities []capability
}

// readEntry refuses a limit that it cannot read, rather than send past it.
func readEntry(e *ldap.Entry) (*Entry, error) {
	values := func(attribute string) []string {
		return slices.Sorted(slices.Values(e.GetEqualFoldAttributeValues(attribute)))
	}
	entry := &Entry{DN: e.DN, contentTypes: values(attributeContentTypes)}
	for _, text := range values(attributeAddresses) {
		name, err := address.Parse(text)
		if err != nil {
			return nil, fmt.Errorf("%s %.200q: %w", attributeAddresses, text, err)
		}
		entry.Addresses = append(entry.Addresses, name)
	}
	if len(entry.Addresses) == 0 {
		return nil, fmt.Errorf("it has no %s", attributeAddresses)
	}
	for _, text := range values(attributeCapabilities) {
		c, err := parseCapability(text)
		if err != nil {
			return nil, fmt.Errorf("%s %.200q: %w", attributeCapabilities, text, err)
		}
		entry.capabilities = append(entry.capabilities, c)
	}
	if text := e.GetEqualFoldAttributeValue(attributeLength); text != "" {
		length, err := strconv.ParseInt(text, 10, 64)
		if err != nil || length < 0 {
			return nil, fmt.Errorf("%s %.64q is not a number of octets", attributeLength, text)
		}
		entry.maxLength = &length
	}
	return entry, nil
}

// Offer is an interchange that is about to be sent.
type Offer struct {
	// BodyPartType and Syntax are as in the heading.
	BodyPartType pedi.BodyPartType
	Syntax       pedi.SyntaxIdentifier
	MessageTypes []string
	// Size is that of the whole content, heading included, in octets.
	Size        int64
	ContentType mts.ContentType
}

// Accepts returns nil if the recipient can take an interchange, and otherwise
// [ErrNotAccepted] with the capability that it lacks. What the entry does not
// state is no limit.
func (e *Entry) Accepts(o Offer) error {
	if lack := e.lack(o); lack != "" {
		return fmt.Errorf("%w: the directory's entry %q %s", ErrNotAccepted, e.DN, lack)
	}
	return nil
}

func (e *Entry) lack(o Offer) string {
	switch {
	case len(e.contentTypes) > 0 && !slices.Contains(e.contentTypes, contentTypes[o.ContentType]):
		return fmt.Sprintf("does not have the content type %v (%s) in %s", o.ContentType, contentTypes[o.ContentType], attributeContentTypes)
	case e.maxLength != nil && o.Size > *e.maxLength:
		return fmt.Sprintf("has an %s of %d octets, and the content has %d", attributeLength, *e.maxLength, o.Size)
	case len(e.capabilities) == 0:
		return ""
	}
	if missing := missingCapability(e.capabilities, o); missing != "" {
		return fmt.Sprintf("has no value of %s for %s", attributeCapabilities, missing)
	}
	return ""
}
