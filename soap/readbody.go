package soap

import "strings"

func (r *reader) body(body *node) {
	m := &r.message
	if n := r.optional(body, "Manifest"); n != nil {
		r.manifest(n)
	}
	if n := r.optional(body, "StatusRequest"); n != nil {
		r.version(n)
		m.StatusRequest = &StatusRequest{RefToMessageID: r.text(r.required(n, "RefToMessageId"))}
	}
	if n := r.optional(body, "StatusResponse"); n != nil {
		r.statusResponse(n)
	}
	for _, n := range body.children {
		switch {
		case n.is(nsEB, "Manifest"), n.is(nsEB, "StatusRequest"), n.is(nsEB, "StatusResponse"):
		case n.is(nsEB, "SyncReply"): // the papiNet guidelines list it here too
			r.version(n)
			r.warn("SyncReply is in the Body, and belongs in the Header")
			m.SyncReply = true
		default:
			r.warn("the element %s in the Body is ignored: a payload must be an attachment", n)
		}
	}
}

func (r *reader) manifest(manifest *node) {
	r.version(manifest)
	entries := manifest.all(nsEB, "Reference")
	if len(entries) == 0 {
		r.fail(OtherXML, manifest, "", "Manifest has no Reference")
	}
	ids := map[string]bool{}
	for _, n := range entries {
		ref := Reference{
			ID:           r.attribute(n, nsEB, "id"),
			Href:         r.requiredAttribute(n, nsXLink, "href"),
			Role:         r.attribute(n, nsXLink, "role"),
			Schemas:      r.schemas(n),
			Descriptions: r.descriptions(n),
		}
		if ref.ID != "" && (ids[ref.ID] || !isNCName(ref.ID)) {
			r.warn("the id %s of a Reference is ignored: it is not an XML name, or not unique", quote(ref.ID))
			ref.ID = ""
		}
		ids[ref.ID] = true
		if ref.Href != "" {
			r.message.Manifest = append(r.message.Manifest, ref)
			r.references = append(r.references, n)
		}
	}
}

func (r *reader) schemas(reference *node) []Schema {
	var all []Schema
	for _, n := range reference.all(nsEB, "Schema") {
		s := Schema{Location: r.attribute(n, nsEB, "location"), Version: r.attribute(n, nsEB, "version")}
		if s.Location == "" {
			r.warn("a Schema without a location is ignored")
			continue
		}
		all = append(all, s)
	}
	return all
}

func (r *reader) statusResponse(n *node) {
	r.version(n)
	status := Status(r.requiredAttribute(n, nsEB, "messageStatus"))
	if strings.EqualFold(string(status), string(StatusUnauthorized)) { // the guidelines spell it Unauthorized
		status = StatusUnauthorized
	}
	if status != "" && !status.isKnown() {
		r.fail(ValueNotRecognized, n, "/@eb:messageStatus", "the messageStatus %s is unknown", quote(string(status)))
	}
	r.message.StatusResponse = &StatusResponse{
		RefToMessageID: r.text(r.required(n, "RefToMessageId")),
		Status:         status,
		Timestamp:      r.dateTime(r.optional(n, "Timestamp")),
	}
}

// checkParts compares the Manifest with the attachments (ebMS §3.2.2).
func (r *reader) checkParts() {
	m := &r.message
	namedAs := map[int]string{}
	for i, ref := range m.Manifest {
		id, isCID := contentIDOf(ref.Href)
		if !isCID {
			r.warn("the Manifest reference %s is not an attachment, and is not fetched", quote(ref.Href))
			continue
		}
		at := m.partIndex(ref.Href)
		earlier, isNamed := namedAs[at]
		switch {
		// References that differ in letter case mean two parts; leniency must not hide that one is missing.
		case at < 0 || isNamed && earlier != id:
			r.fail(MimeProblem, r.references[i], "", "the Manifest names %s, but no attachment has that Content-ID", quote(ref.Href))
			continue
		case isNamed:
			r.warn("the Manifest names %s more than once", quote(ref.Href))
		case m.Parts[at].ContentID != id:
			r.warn("the reference %s is taken to mean the Content-ID %s", quote(ref.Href), quote(m.Parts[at].ContentID))
		}
		namedAs[at] = id
	}
	for at, part := range m.Parts {
		if _, isNamed := namedAs[at]; !isNamed {
			r.warn("the Manifest does not name attachment %d (Content-ID %s)", at+1, quote(part.ContentID))
		}
	}
}
