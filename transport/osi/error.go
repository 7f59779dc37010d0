package osi

import (
	"errors"
	"fmt"
)

var (
	// ErrUnreachable says that no association could be made, for a reason other
	// than credentials.
	ErrUnreachable = errors.New("the MTA cannot be reached")
	// ErrAuthentication says that one side's credentials were not accepted.
	ErrAuthentication = errors.New("MTA authentication failed")
	// ErrBusy says that the peer turned the bind down for now. Such an error
	// matches [ErrUnreachable] too.
	ErrBusy = errors.New("the MTA is busy")
)

// Layer is a step on the way to an association.
type Layer string

// The layers, in the order in which they are tried.
const (
	LayerSettings     Layer = "settings"
	LayerLookup       Layer = "name lookup"
	LayerTCP          Layer = "TCP"
	LayerTLS          Layer = "TLS"
	LayerTransport    Layer = "transport"
	LayerSession      Layer = "session"
	LayerPresentation Layer = "presentation"
	LayerACSE         Layer = "ACSE"
	LayerBind         Layer = "bind"
)

// Error says at which layer an association failed to come about. It matches
// either [ErrAuthentication] or [ErrUnreachable].
type Error struct {
	Layer   Layer
	Address string
	Err     error
}

func (e *Error) kind() error {
	if errors.Is(e.Err, ErrAuthentication) {
		return ErrAuthentication
	}
	return ErrUnreachable
}

func (e *Error) Error() string { return fmt.Sprintf("%v at %s: %v", e.kind(), e.Address, e.Err) }

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// Is matches the sentinel of the error's kind.
func (e *Error) Is(target error) bool { return target == e.kind() }
