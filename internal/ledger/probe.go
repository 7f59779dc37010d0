package ledger

// ProbeRequest is a probe as the API takes it: for an O/R address or an EDI id.
type ProbeRequest struct {
	Address   string `json:"address,omitempty"`
	Recipient Party  `json:"recipient,omitzero"`
	MTA       string `json:"mta,omitempty"`
	// Size and BodyPartType, an object identifier, are those of the interchange in question.
	Size         int64  `json:"size,omitempty"`
	BodyPartType string `json:"body_part_type,omitempty"`
}

// ProbeResult is what X.400 has said about a probe.
type ProbeResult string

// The results.
const (
	ProbePending     ProbeResult = "pending"
	ProbeReachable   ProbeResult = "reachable"
	ProbeUnreachable ProbeResult = "unreachable"
	ProbeUnanswered  ProbeResult = "unanswered"
)

// Probe is the errand of a probe, as the API shows it.
type Probe struct {
	ID      ID          `json:"id"`
	Address string      `json:"address"`
	MTA     string      `json:"mta"`
	Result  ProbeResult `json:"result"`
	Detail  string      `json:"detail"`
	Code    string      `json:"code,omitempty"`
}

// Probe returns what a probe's errand has found so far.
func (r *Record) Probe() Probe {
	p := Probe{ID: r.ID, Address: r.X400.Recipient, MTA: r.X400.MTA, Result: ProbePending, Detail: r.Detail, Code: r.Code}
	switch r.State {
	case Acknowledged:
		p.Result = ProbeReachable
	case Undeliverable:
		p.Result = ProbeUnreachable
	case Cancelled:
		p.Result = ProbeUnanswered
	default:
	}
	return p
}
