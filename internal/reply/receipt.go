package reply

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/x400/pedi"
)

// Receipt is a partner's answer to an interchange. An empty one accepts.
type Receipt struct {
	Accept *bool `json:"accept"`
	// Code names a user's NN reason of X.435, and Reason is for the originator to read.
	Code   string `json:"code"`
	Reason string `json:"reason"`
}

// Refusal returns the verdict of a partner's receipt, or nil if it accepts. It
// is strict: a refusal that was not understood must not pass for a PN.
func (r Receipt) Refusal(partner string) (*notice.Verdict, error) {
	if r.Accept == nil || *r.Accept {
		if r.Code != "" || r.Reason != "" {
			return nil, Problemf(http.StatusBadRequest, `only a refusal has a code or a reason; to refuse, add "accept":false`)
		}
		return nil, nil
	}
	codes := pedi.NNUser.Codes()
	at := slices.IndexFunc(codes, func(code pedi.Code) bool { return code.String() == cmp.Or(r.Code, pedi.NNUserUnspecified.String()) })
	if at < 0 {
		return nil, Problemf(http.StatusBadRequest, "the code is %q; write one of %v", r.Code, codes)
	}
	return &notice.Verdict{
		Reason: pedi.Reason{Code: codes[at]}, Remark: r.Reason, ByPartner: true,
		Kind: ledger.EventRefused, Detail: fmt.Sprintf("The partner %s refused it, saying %q.", partner, r.Reason),
	}, nil
}
