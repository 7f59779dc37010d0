package directory

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"example.com/edibridge/x400/pedi"
)

// capability is one EDIUserCapability (X.435 Annex H). An empty part matches anything.
type capability struct {
	bodyPart, syntax, syntaxVersion, messageType string
}

// parseCapability reads such text as "body-part=edifact-ISO646; type=ORDERS".
func parseCapability(text string) (capability, error) {
	var c capability
	parts := map[string]*string{
		"body-part": &c.bodyPart, "syntax": &c.syntax, "syntax-version": &c.syntaxVersion, "type": &c.messageType,
		// An offer, like a heading, has nothing to compare these with.
		"version": new(string), "release": new(string), "agency": new(string), "association": new(string),
	}
	stated := false
	for pair := range strings.SplitSeq(text, ";") {
		if strings.TrimSpace(pair) == "" {
			continue
		}
		label, value, _ := strings.Cut(pair, "=")
		label, value = strings.ToLower(strings.TrimSpace(label)), strings.TrimSpace(value)
		switch part := parts[label]; {
		case part == nil:
			return c, fmt.Errorf("%.32q is not one of body-part, syntax, syntax-version, type, version, release, agency and association", label)
		case value == "" || strings.ContainsAny(value, "=,"):
			return c, fmt.Errorf("%s needs one value, and a semicolon before the next part", label)
		case *part != "":
			return c, fmt.Errorf("%s stands twice: give each its own value of the attribute", label)
		default:
			*part, stated = value, true
		}
	}
	switch {
	case !stated:
		return c, errors.New("it states nothing")
	case c.bodyPart != "" && !isBodyPartType(c.bodyPart):
		return c, fmt.Errorf("%.64q is neither a body part type, such as edifact-ISO646, nor an object identifier", c.bodyPart)
	}
	return c, nil
}

var (
	numberedBodyPart = regexp.MustCompile(`^(?:[0-2](?:\.[0-9]+)+|(?i:edifact-8859-)[0-9]+)$`)
	namedBodyParts   = []pedi.BodyPartType{
		pedi.EDIFACTISO646, pedi.EDIFACTTeletex, pedi.EDIFACTOctet, pedi.X12ISO646, pedi.X12Teletex, pedi.X12Octet, pedi.X12EBCDIC,
		pedi.UNTDIISO646, pedi.UNTDITeletex, pedi.UNTDIOctet, pedi.PrivateOctet, pedi.UndefinedOctet,
	}
)

func isBodyPartType(text string) bool {
	return numberedBodyPart.MatchString(text) || slices.ContainsFunc(namedBodyParts, func(t pedi.BodyPartType) bool { return names(text, t) })
}

func names(text string, t pedi.BodyPartType) bool {
	return text == string(t) || strings.EqualFold(text, t.String())
}

func allows(stated, offered string) bool { return stated == "" || strings.EqualFold(stated, offered) }

// missingCapability says what no capability covers, or "". Each message type needs
// one capability that covers it together with the body part type and the syntax.
func missingCapability(all []capability, o Offer) string {
	if o.BodyPartType == "" {
		o.BodyPartType = pedi.EDIFACTISO646 // the default of a heading
	}
	left := slices.Clone(all)
	narrow := func(fits func(capability) bool) bool {
		left = slices.DeleteFunc(left, func(c capability) bool { return !fits(c) })
		return len(left) > 0
	}
	bodyPart := fmt.Sprintf("the body part type %v", o.BodyPartType)
	switch {
	case !narrow(func(c capability) bool { return c.bodyPart == "" || names(c.bodyPart, o.BodyPartType) }):
		return bodyPart
	case !narrow(func(c capability) bool { return allows(c.syntax, o.Syntax.Identifier) }):
		return fmt.Sprintf("the syntax %.32q with %s", o.Syntax.Identifier, bodyPart)
	case !narrow(func(c capability) bool { return allows(c.syntaxVersion, o.Syntax.Version) }):
		return fmt.Sprintf("the syntax version %.32q with %s", o.Syntax.Version, bodyPart)
	}
	for _, messageType := range o.MessageTypes {
		if !slices.ContainsFunc(left, func(c capability) bool { return allows(c.messageType, messageType) }) {
			return fmt.Sprintf("the message type %.32q with %s and the syntax %.32q, version %.32q", messageType, bodyPart, o.Syntax.Identifier, o.Syntax.Version)
		}
	}
	return ""
}
