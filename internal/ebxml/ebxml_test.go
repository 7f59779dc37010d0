package ebxml_test

import (
	"testing"

	"example.com/edibridge/internal/ebxml"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/mapping"
	"example.com/edibridge/soap"
	"example.com/edibridge/x400/pedi"
)

func TestAnNNGetsTheNearestErrorCode(t *testing.T) {
	for reason, want := range map[pedi.Reason]soap.ErrorCode{
		{Code: pedi.NNUAMSSecurityError}:                                                soap.SecurityFailure,
		{Code: pedi.NNUAMSSecurityError, Diagnostic: pedi.DiagUnableToSignNotification}: soap.SecurityFailure,
		{Code: pedi.NNUAMSMessageDiscarded, Diagnostic: pedi.DiagEDIMExpired}:           soap.TimeToLiveExpired,
		{Code: pedi.NNUserNoBilateralAgreement}:                                         soap.DeliveryFailure,
	} {
		r := &ledger.Record{State: ledger.Refused, Code: mapping.Refusal(&pedi.EDIN{Kind: pedi.NN, Reason: reason}).Code}
		if got := ebxml.Failure(r); got.Code != want || got.Severity != soap.SeverityError {
			t.Errorf("%s gives %s, want %s", r.Code, got, want)
		}
	}
}
