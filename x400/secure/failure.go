package secure

import (
	"errors"
	"fmt"

	"example.com/edibridge/x400/pedi"
)

// failureError is a verdict on a message, with the diagnostic of X.435 §9.3.1.
type failureError struct {
	diagnostic pedi.Diagnostic
	error
}

func (f *failureError) Unwrap() error { return f.error }

func failf(diagnostic pedi.Diagnostic, format string, args ...any) error {
	return &failureError{diagnostic, fmt.Errorf(format, args...)}
}

// ReasonFor returns the reason for an NN, if err is a verdict on a message. It
// reports false for nil, and for a failure to read the content or to use a key.
func ReasonFor(err error) (reason pedi.Reason, refused bool) {
	f, ok := errors.AsType[*failureError](err)
	if !ok {
		return pedi.Reason{}, false
	}
	return pedi.Reason{Code: pedi.NNUAMSSecurityError, Diagnostic: f.diagnostic}, true
}

// Unverifiable makes a verdict, for [ReasonFor], of a fault that keeps a message's checks from being made.
func Unverifiable(cause error) error { return &failureError{pedi.DiagAuthenticationFailure, cause} }
