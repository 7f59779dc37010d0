package mapping

import (
	"encoding/asn1"
	"fmt"
	"strings"

	"example.com/edibridge/interchange"
	"example.com/edibridge/x400/pedi"
)

// PapiNet is the syntax of a papiNet document, and of any other payload of an
// ebMS message that is no EDI interchange. [Heading] takes an envelope of this
// syntax whose parties, time, reference, type, agreement and test flag are set.
const PapiNet interchange.Syntax = "papinet"

// papiNetSources extends Table K.1.
var papiNetSources = map[string]string{
	"Interchange Sender":            "From/PartyId",
	"Interchange Recipient":         "To/PartyId",
	"Date And Time Of Preparation":  "Timestamp",
	"Interchange Control Reference": "the document's number",
	"Communications Agreement ID":   "CPAId",
	"Test Indicator":                "Service",
	"EDI Message Type":              "Action",
}

// ExtensionEbMS is the type of the heading extension that holds an [EbMS]. It is
// a GUID, cut into arcs that software with 32-bit arcs can read, under the prefix
// that is open to all for such identifiers.
const ExtensionEbMS pedi.OID = "1.2.840.113556.1.8000.2554.52641.26115.36826.18065.38450.13102042.4979655.1"

const ebMSVersion = 1

// EbMS is what an ebMS message says about its payload, whole. Most of it is too
// long for the fields of a heading.
type EbMS struct {
	// Envelope is a SOAP envelope with the MessageHeader and the Manifest.
	Envelope []byte
	// MediaType is the payload's Content-Type.
	MediaType string
}

type ebMSValue struct {
	Version   int
	Envelope  []byte
	MediaType string `asn1:"utf8"`
}

// AddTo puts e into a heading, as an extension that is not critical.
func (e EbMS) AddTo(h *pedi.Heading) error {
	value, err := asn1.Marshal(ebMSValue{ebMSVersion, e.Envelope, strings.ToValidUTF8(e.MediaType, "?")})
	if err != nil {
		return fmt.Errorf("write the ebMS extension: %w", err)
	}
	h.Extensions = append(h.Extensions, pedi.Extension{Type: ExtensionEbMS, Value: value})
	return nil
}

// EbMSOf returns what [EbMS.AddTo] put into a heading, or nil if it has none.
func EbMSOf(h *pedi.Heading) (*EbMS, error) {
	for _, extension := range h.Extensions {
		if extension.Type != ExtensionEbMS {
			continue
		}
		var value ebMSValue
		if _, err := asn1.Unmarshal(extension.Value, &value); err != nil {
			return nil, fmt.Errorf("read the ebMS extension: %w", err)
		}
		if value.Version != ebMSVersion {
			return nil, fmt.Errorf("the ebMS extension has version %d, and this release reads %d", value.Version, ebMSVersion)
		}
		return &EbMS{Envelope: value.Envelope, MediaType: value.MediaType}, nil
	}
	return nil, nil
}
