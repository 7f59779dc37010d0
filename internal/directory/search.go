package directory

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/go-ldap/ldap/v3"
)

const (
	maxNameSize = 256 // octets in each part of a name
	maxMatches  = 64
	maxAliases  = 8 // one behind another
)

// name is the recipient as an interchange gives it.
type name struct {
	id, qualifier, routing string
}

func (n name) String() string {
	text := fmt.Sprintf("the id %.64q", n.id)
	if n.qualifier != "" {
		text += fmt.Sprintf(", qualifier %.64q", n.qualifier)
	}
	if n.routing != "" {
		text += fmt.Sprintf(", routing address %.64q", n.routing)
	}
	return text
}

func (n name) possible() bool {
	return n.id != "" && !slices.ContainsFunc([]string{n.id, n.qualifier, n.routing}, func(part string) bool {
		return len(part) > maxNameSize || !utf8.ValidString(part)
	})
}

// release keeps the id "A:14" apart from the id "A" with the qualifier "14".
var release = strings.NewReplacer("?", "??", ":", "?:")

// key is an EDI name and an EDI routing address, as an entry holds them.
type key struct {
	name, routing string
}

// keys returns what an entry for n may hold, the closest match first. Annex J has
// no attribute for the qualifier, so it stands in the name, after a colon.
func (n name) keys() []key {
	id := release.Replace(n.id)
	names := []string{id}
	if n.qualifier != "" {
		names = []string{id + ":" + release.Replace(n.qualifier), id}
	}
	var keys []key
	for _, ediName := range names {
		if n.routing != "" {
			keys = append(keys, key{ediName, n.routing})
		}
		keys = append(keys, key{ediName, ""})
	}
	return keys
}

func filterFor(keys []key) string {
	var filter strings.Builder
	for _, k := range keys {
		routing := fmt.Sprintf("(!(%s=*))", attributeRouting)
		if k.routing != "" {
			routing = fmt.Sprintf("(%s=%s)", attributeRouting, ldap.EscapeFilter(k.routing))
		}
		fmt.Fprintf(&filter, "(&(%s=%s)%s)", attributeName, ldap.EscapeFilter(k.name), routing)
	}
	return "(|" + filter.String() + ")"
}

// search leaves aliases as they are: a server that resolves them matches the
// filter against the target, and so never finds the alias's own name. go-ldap
// follows no referral.
func search(conn *ldap.Conn, base string, scope int, filter string, limit int) (*ldap.SearchResult, error) {
	return conn.Search(&ldap.SearchRequest{
		BaseDN: base, Scope: scope, DerefAliases: ldap.NeverDerefAliases,
		SizeLimit: limit, EnforceSizeLimit: true,
		Filter: filter, Attributes: attributes,
	})
}

func (d *Directory) find(conn *ldap.Conn, n name) (*Entry, error) {
	keys := n.keys()
	result, err := search(conn, d.base, ldap.ScopeWholeSubtree, filterFor(keys), maxMatches)
	switch {
	case ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded), errors.Is(err, ldap.ErrSizeLimitExceeded):
		return nil, fmt.Errorf("%w for %v: too many to list", ErrAmbiguous, n)
	case err != nil:
		return nil, d.searchFailure(err)
	}
	for _, k := range keys {
		// The server's comparison is looser than that of ids: it folds spaces at least.
		matches := slices.DeleteFunc(slices.Clone(result.Entries), func(e *ldap.Entry) bool {
			return !slices.Contains(e.GetEqualFoldAttributeValues(attributeName), k.name) || e.GetEqualFoldAttributeValue(attributeRouting) != k.routing
		})
		if len(matches) > 0 {
			return theOnlyEntry(conn, n, matches)
		}
	}
	if len(result.Referrals) > 0 {
		return nil, fmt.Errorf("%w for %v, and its referrals to other servers are not followed", ErrNotFound, n)
	}
	return nil, fmt.Errorf("%w for %v", ErrNotFound, n)
}

// theOnlyEntry lets several matches pass if they all lead to the same entry.
func theOnlyEntry(conn *ldap.Conn, n name, matches []*ldap.Entry) (*Entry, error) {
	var only *ldap.Entry
	for _, match := range matches {
		target, err := resolve(conn, match)
		if err != nil {
			return nil, err
		}
		if only != nil && only.DN != target.DN {
			return nil, fmt.Errorf("%w for %v: %q and %q", ErrAmbiguous, n, only.DN, target.DN)
		}
		only = target
	}
	entry, err := readEntry(only)
	if err != nil {
		return nil, fmt.Errorf("%w: %q: %w", ErrUnusable, only.DN, err)
	}
	return entry, nil
}

// resolve returns the entry that e is an alias of (X.435 Annex M), or else e.
func resolve(conn *ldap.Conn, e *ldap.Entry) (*ldap.Entry, error) {
	first := e.DN
	for followed := 0; ; followed++ {
		target := e.GetEqualFoldAttributeValue(attributeAlias)
		switch {
		case target == "":
			return e, nil
		case followed == maxAliases:
			return nil, fmt.Errorf("%w: the alias %q leads in a circle, or through more than %d", ErrUnusable, first, maxAliases)
		}
		result, err := search(conn, target, ldap.ScopeBaseObject, "(objectClass=*)", 1)
		switch {
		case ldap.IsErrorWithCode(err, ldap.LDAPResultReferral):
			return nil, fmt.Errorf("%w: the alias %q leads to another server, and referrals are not followed", ErrUnusable, first)
		case ldap.IsErrorWithCode(err, ldap.LDAPResultNoSuchObject), err == nil && len(result.Entries) == 0:
			return nil, fmt.Errorf("%w: the alias %q leads to %q, which does not exist or cannot be read", ErrUnusable, first, target)
		case err != nil:
			return nil, requestFailure("the search", err)
		}
		e = result.Entries[0]
	}
}

// searchFailure is never permanent: a wrong base says nothing about the recipient.
func (d *Directory) searchFailure(err error) error {
	switch {
	case ldap.IsErrorWithCode(err, ldap.LDAPResultNoSuchObject):
		return fmt.Errorf("the base %q does not exist there, or the account may not read it: %w", d.base, err)
	case ldap.IsErrorWithCode(err, ldap.LDAPResultReferral):
		return fmt.Errorf("the base %q is on another server, and referrals are not followed, so put that server in the URL: %w", d.base, err)
	}
	return requestFailure("the search", err)
}
