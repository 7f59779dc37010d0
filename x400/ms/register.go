package ms

import (
	"cmp"

	"example.com/edibridge/internal/ber"
)

// RegisterArgument changes what a store keeps for its user (X.413 §8.2.5).
type RegisterArgument struct {
	Register []Registration
	// Deregister takes no parameters.
	Deregister []Registration
	// The defaults answer a list or a fetch that names no attributes. Nil leaves
	// them as they are.
	ListDefaults, FetchDefaults []AttributeType
	ChangePassword              *PasswordChange
	// WantRegistered asks for a [RegisterResult] that is filled in (1994).
	WantRegistered bool
	// Unread says that there was more, such as security labels, message groups or
	// strong credentials. It cannot be written.
	Unread bool
}

// PasswordChange replaces the password that the user binds with.
type PasswordChange struct {
	Old, New Password
}

// Registration is one instance of an auto-action.
type Registration struct {
	Action AutoAction
	// ID tells the instances of an action apart. It is 1 if zero, and is never zero once read.
	ID int
	// Parameter is what [Marshal] makes of an [AlertParameter], a
	// [ForwardParameter] or an [AcknowledgeParameter].
	Parameter []byte
}

func (r Registration) node() *ber.Node {
	return sequence(
		oid(r.Action),
		ber.If(r.ID != 1, tagged(0, "registration-identifier", count(r.ID, maxRegistration))),
		tagged(1, "registration-parameter", open(r.Parameter)),
	)
}

func encodeRegistrations(registrations []Registration) *ber.Node {
	return list(ber.TagSet, registrations, maxRegistrations, Registration.node)
}

var decodeRegistrations = listOf(ber.TagSet, maxRegistrations, func(v ber.Value) Registration {
	f := inSequence(v)
	defer f.End()
	return Registration{
		Action:    decodeOID[AutoAction](f.Required(ber.TagOID, "auto-action-type")),
		ID:        cmp.Or(optional(f, 0, "registration-identifier", upTo(maxRegistration)), 1),
		Parameter: optional(f, 1, "registration-parameter", decodeOpen),
	}
})

func encodeDefaults(types []AttributeType) *ber.Node {
	return ber.If(types != nil, listOrEmpty(ber.TagSet, types, maxRegistrations, oid))
}

var decodeDefaults = listOrEmptyOf(ber.TagSet, maxRegistrations, decodeOID[AttributeType])

func (a *RegisterArgument) node() *ber.Node {
	if a.Unread {
		return ber.Invalidf("what was not read cannot be written")
	}
	for _, r := range a.Deregister {
		if r.Parameter != nil {
			return ber.Invalidf("a deregistration takes no parameter")
		}
	}
	var change *ber.Node
	if c := a.ChangePassword; c != nil {
		change = sequence(tagged(0, "old-credentials", c.Old.node()), tagged(1, "new-credentials", c.New.node()))
	}
	const actionsAndDefaults = 0b111
	return set(
		tagged(0, "auto-action-registrations", encodeRegistrations(a.Register)),
		tagged(1, "auto-action-deregistrations", encodeRegistrations(a.Deregister)),
		tagged(2, "list-attribute-defaults", encodeDefaults(a.ListDefaults)),
		tagged(3, "fetch-attribute-defaults", encodeDefaults(a.FetchDefaults)),
		tagged(4, "change-credentials", change),
		ber.If(a.WantRegistered, tagged(9, "registration-status-request", set(tagged(0, "registrations", ber.Flags(ber.TagBitString, actionsAndDefaults, 0))))),
	)
}

func (a *RegisterArgument) decode(v ber.Value) {
	f := inSet(v)
	*a = RegisterArgument{
		Register:       optional(f, 0, "auto-action-registrations", decodeRegistrations),
		Deregister:     optional(f, 1, "auto-action-deregistrations", decodeRegistrations),
		ListDefaults:   optional(f, 2, "list-attribute-defaults", decodeDefaults),
		FetchDefaults:  optional(f, 3, "fetch-attribute-defaults", decodeDefaults),
		WantRegistered: optional(f, 9, "registration-status-request", inSet) != nil,
	}
	if change := optional(f, 4, "change-credentials", inSequence); change != nil {
		before, simpleBefore := decodeCredentials(required(change, 0, "old-credentials"))
		after, simpleAfter := decodeCredentials(required(change, 1, "new-credentials"))
		a.ChangePassword, a.Unread = &PasswordChange{Old: before, New: after}, !simpleBefore || !simpleAfter
	}
	a.Unread = a.Unread || leftOver(f)
}

// RegisterResult tells what is registered, if that was asked (1994).
type RegisterResult struct {
	Registered                  []Registration
	ListDefaults, FetchDefaults []AttributeType
}

func (r *RegisterResult) node() *ber.Node {
	if len(r.Registered)+len(r.ListDefaults)+len(r.FetchDefaults) == 0 {
		return ber.Null(ber.TagNull)
	}
	return set(
		tagged(0, "auto-action-registrations", encodeRegistrations(r.Registered)),
		tagged(1, "list-attribute-defaults", list(ber.TagSet, r.ListDefaults, maxRegistrations, oid)),
		tagged(2, "fetch-attribute-defaults", list(ber.TagSet, r.FetchDefaults, maxRegistrations, oid)),
	)
}

func (r *RegisterResult) decode(v ber.Value) {
	*r = RegisterResult{}
	if v.Tag == ber.TagNull {
		v.Null()
		return
	}
	f, types := inSet(v), listOf(ber.TagSet, maxRegistrations, decodeOID[AttributeType])
	r.Registered = optional(f, 0, "auto-action-registrations", decodeRegistrations)
	r.ListDefaults = optional(f, 1, "list-attribute-defaults", types)
	r.FetchDefaults = optional(f, 2, "fetch-attribute-defaults", types)
}
