package config

import "time"

// basicCPA is the CPAId in the sample of papiNet's profile.
const basicCPA = "papiNetBasicCPA"

// EbMS holds the gateway's own S/MIME keys for ebMS. Partners can use ebMS without it.
type EbMS struct {
	// The first of Keys signs, and all decrypt.
	Keys []KeyPair `yaml:"keys"`
}

// PartnerEbMS is what is agreed with a partner for ebMS.
type PartnerEbMS struct {
	// URL is where the gateway sends. Without it, the gateway only receives.
	URL string `yaml:"url" validate:"omitempty,web"`
	CA  CA     `yaml:"ca"`
	// Username and Password are shown to the partner by HTTP basic authentication.
	Username string `yaml:"username"`
	Password Secret `yaml:"password"`
	// Agreements is never empty.
	Agreements []Agreement `yaml:"agreements" validate:"min=1,dive"`
	// Protection applies to payloads. Its Compress is always CompressNone.
	Protection

	anyAgreement bool
}

// Agreement returns the agreement with a CPAId, whose case counts, or nil. In
// the sandbox, every CPAId has one.
func (e *PartnerEbMS) Agreement(cpaID string) *Agreement {
	if e == nil {
		return nil
	}
	for i := range e.Agreements {
		if e.Agreements[i].CPAID == cpaID {
			return &e.Agreements[i]
		}
	}
	if !e.anyAgreement || len(e.Agreements) == 0 {
		return nil
	}
	agreement := e.Agreements[0]
	agreement.CPAID = cpaID
	return &agreement
}

// Agreement stands for a collaboration protocol agreement (CPA).
type Agreement struct {
	CPAID string `yaml:"cpa_id" validate:"required"`
	// SyncReply and DuplicateElimination say whether messages carry those elements.
	SyncReply            Usage `yaml:"sync_reply" validate:"oneof=per-message always never"`
	DuplicateElimination Usage `yaml:"duplicate_elimination" validate:"oneof=per-message always never"`

	// Ack and the fields after it apply to what the gateway sends.
	Ack      Ack      `yaml:"ack" validate:"oneof=unsigned signed none"`
	AckActor AckActor `yaml:"ack_actor" validate:"oneof=to-party next-msh"`
	// Retries is the number of attempts after the first.
	Retries       int           `yaml:"retries" validate:"min=0"`
	RetryInterval time.Duration `yaml:"retry_interval" validate:"gt=0"`
	// Ordered numbers the messages of a conversation.
	Ordered bool `yaml:"ordered"`
	// TimeToLive is zero where messages do not expire.
	TimeToLive time.Duration `yaml:"time_to_live" validate:"omitempty,gt=0"`
	// Service, ServiceType and Action, where set, replace what a message would have.
	Service     string `yaml:"service"`
	ServiceType string `yaml:"service_type"`
	Action      string `yaml:"action"`
}

// Usage is whether the messages under an agreement use a feature.
type Usage string

// The usages.
const (
	PerMessage Usage = "per-message"
	Always     Usage = "always"
	Never      Usage = "never"
)

// Ack is a kind of ebMS Acknowledgment.
type Ack string

// The kinds of Acknowledgment.
const (
	AckUnsigned Ack = "unsigned"
	AckSigned   Ack = "signed"
	AckNone     Ack = "none"
)

// AckActor is who is asked for an Acknowledgment.
type AckActor string

// The actors.
const (
	ToParty AckActor = "to-party"
	NextMSH AckActor = "next-msh"
)
