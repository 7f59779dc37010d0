package soap

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/xml"
	"slices"
)

const algorithmSHA256 = "http://www.w3.org/2001/04/xmlenc#sha256"

// Digests are what an acknowledgment lists to show which bytes were received (ebMS §6.3.2.5): the
// references of m's XML signature, unverified, or without those the SHA-256 of each payload's Data.
func (m *Message) Digests() []Digest {
	if len(m.SignedDigests) > 0 {
		return slices.Clone(m.SignedDigests)
	}
	var digests []Digest
	for _, p := range m.Payloads() {
		if p.ContentID != "" {
			sum := sha256.Sum256(p.Data)
			digests = append(digests, Digest{URI: CID(p.ContentID), Algorithm: algorithmSHA256, Value: sum[:]})
		}
	}
	return digests
}

// digests reads the ds:Reference children of parent.
func (r *reader) digests(parent *node) []Digest {
	var all []Digest
	for _, n := range parent.all(nsDSig, "Reference") {
		d := Digest{URI: n.attribute("", "URI"), Algorithm: n.first(nsDSig, "DigestMethod").attribute("", "Algorithm")}
		var err error
		if value := n.first(nsDSig, "DigestValue"); value != nil {
			d.Value, err = base64.StdEncoding.DecodeString(string(withoutBlanks(value.content)))
		}
		if err != nil || len(d.Value) == 0 || d.Algorithm == "" {
			r.warn("the ds:Reference for %s is ignored: it lacks an algorithm or a digest in base64", quote(d.URI))
			continue
		}
		for _, t := range n.first(nsDSig, "Transforms").all(nsDSig, "Transform") {
			d.Transforms = append(d.Transforms, transform(t))
		}
		all = append(all, d)
	}
	return all
}

// transform keeps only what the schema allows, since it may go back in an acknowledgment.
func transform(n *node) Element {
	algorithm := xml.Attr{Name: xml.Name{Local: "Algorithm"}, Value: anyURI(n.attribute("", "Algorithm"))}
	e := Element{Name: n.name, Attr: []xml.Attr{algorithm}}
	for _, child := range n.children {
		if child.is(nsDSig, "XPath") {
			e.Children = append(e.Children, Element{Name: child.name, Attr: child.declarationsFor(child.text()), Text: child.text()})
		} else if isForeignTo(nsDSig, child.name) {
			e.Children = append(e.Children, child.element())
		}
	}
	return e
}

func (w *writer) digest(d Digest) {
	// The URI is always written: an empty one means the envelope, and an absent one does not.
	w.open(`ds:Reference xmlns:ds="` + nsDSig + `" URI="` + escape(anyURI(d.URI)) + `"`)
	if len(d.Transforms) > 0 {
		w.open("ds:Transforms")
		for _, t := range d.Transforms {
			if t.Name != (xml.Name{Space: nsDSig, Local: "Transform"}) {
				w.fail("the transform %s is not a ds:Transform", quote(t.Name.Local))
			}
			w.element(t)
		}
		w.close()
	}
	w.leaf("ds:DigestMethod"+attr("Algorithm", anyURI(w.need("a digest's Algorithm", d.Algorithm))), "")
	w.leaf("ds:DigestValue", w.need("a digest's Value", base64.StdEncoding.EncodeToString(d.Value)))
	w.close()
}
