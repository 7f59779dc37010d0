package ledger

import "example.com/edibridge/x400/pedi"

// DocGrounds holds the [Grounds] of a record that was refused after it had been stored.
const DocGrounds DocumentName = "grounds"

// Grounds are an NN's reason, by the numbers of X.435 §9.3.1, and its remark.
type Grounds struct {
	Class      int    `json:"class"`
	Code       int    `json:"code"`
	Diagnostic int    `json:"diagnostic,omitempty"`
	Remark     string `json:"remark,omitempty"`
}

// NewGrounds returns a reason as it is stored.
func NewGrounds(r pedi.Reason, remark string) Grounds {
	return Grounds{Class: int(r.Code.Class()), Code: r.Code.Number(), Diagnostic: r.Diagnostic.Number(), Remark: remark}
}

// Reason is the reverse of [NewGrounds].
func (g Grounds) Reason() pedi.Reason {
	r := pedi.Reason{Code: pedi.Class(g.Class).Code(g.Code)}
	if g.Diagnostic != 0 {
		r.Diagnostic = pedi.Class(g.Class).Diagnostic(g.Diagnostic)
	}
	return r
}
