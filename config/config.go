// Package config reads the gateway's one YAML file.
//
// [Load] decodes the file, reads the secrets and certificates that it names,
// fills in defaults and checks the whole. Each fault comes with its line and
// what to write instead. [Sandbox] gives the settings used without a file.
// The lookups on [Config] then answer who a caller is and where an
// interchange goes: [Config.Identify], [Config.FindAS2Partner] and
// [Config.FindMailPartner] for what partners send, [Config.RouteTo] toward
// X.400, and [Config.Recipient] and [Partner.AckChannel] for the way back.
// [Config.ForwardingFor] picks what goes on to another X.400 user instead.
package config

import (
	"crypto/tls"
	"time"

	"example.com/edibridge/x400/address"
)

// Config is the whole file. Its field tags are the keys.
type Config struct {
	// Data is the folder of the store.
	Data     string    `yaml:"data" validate:"required"`
	HTTP     HTTP      `yaml:"http"`
	X400     X400      `yaml:"x400"`
	MTAs     []MTA     `yaml:"mtas" validate:"required,min=1,dive"`
	Operator Operator  `yaml:"operator"`
	Partners []Partner `yaml:"partners" validate:"required,min=1,dive"`
	// Routes may be empty where there is a Directory, which is nil otherwise.
	Routes     []Route          `yaml:"routes" validate:"dive"`
	Directory  *Directory       `yaml:"directory"`
	Forwarding []ForwardingRule `yaml:"forwarding" validate:"dive"`
	// DuplicateWindow is how long the same bytes from one partner are a duplicate.
	DuplicateWindow time.Duration `yaml:"duplicate_window" validate:"gt=0"`
	// Retention is how long a finished record is kept after its last event. Zero is for ever.
	Retention      time.Duration  `yaml:"retention"`
	ControlNumbers ControlNumbers `yaml:"control_numbers"`
	Limits         Limits         `yaml:"limits"`
	// AS2 and Mail are nil where that channel is off.
	AS2  *AS2  `yaml:"as2"`
	Mail *Mail `yaml:"mail"`
	// EbMS may be nil even where partners use ebMS.
	EbMS *EbMS `yaml:"ebms"`
	// Console and NATS are nil where they are off.
	Console *Console `yaml:"console"`
	NATS    *NATS    `yaml:"nats"`
	// EMSD is nil where it is off.
	EMSD *EMSD `yaml:"emsd"`
	// Cluster is nil where the store is in the data folder.
	Cluster *Cluster `yaml:"cluster"`

	sandbox bool
}

// HTTP is the listener of the API.
type HTTP struct {
	Listen string `yaml:"listen" validate:"listen"`
	TLS    *TLS   `yaml:"tls"`
}

// TLS names a listener's PEM files.
type TLS struct {
	Certificate string `yaml:"certificate" validate:"required"`
	Key         string `yaml:"key" validate:"required"`

	// A function, so that no way of printing a TLS reaches the private key.
	pair func() tls.Certificate
}

// KeyPair returns the loaded certificate and key.
func (t *TLS) KeyPair() tls.Certificate {
	if t.pair == nil {
		return tls.Certificate{}
	}
	return t.pair()
}

// Partner is a trading partner on the gateway's own side.
type Partner struct {
	Name string `yaml:"name" validate:"required,max=64,name"`
	// IDs are the sender ids that the partner may use.
	IDs          []Party       `yaml:"ids" validate:"required,min=1,dive"`
	Tokens       []Secret      `yaml:"tokens"`
	Certificates []Certificate `yaml:"certificates"`
	// Address is the originator of the partner's EDIMs.
	Address address.Name `yaml:"address"`
	// Strict refuses a file that would pass with a warning.
	Strict bool `yaml:"strict"`
	// RefuseReusedReference refuses a known control reference with other bytes.
	RefuseReusedReference bool `yaml:"refuse_reused_reference"`
	// AlwaysAcknowledge makes a positive acknowledgement due even where the
	// interchange asks for none.
	AlwaysAcknowledge bool `yaml:"always_acknowledge"`
	// FunctionalAck adds a 997 or 999 to each TA1.
	FunctionalAck FunctionalAck `yaml:"functional_ack" validate:"omitempty,oneof=997 999"`

	// DeliverBy is the channel for interchanges from X.400.
	DeliverBy Channel `yaml:"deliver_by" validate:"omitempty,oneof=inbox as2 ebms mail webhook folder nats emsd"`
	// GiveUpAfter is how long the gateway tries to hand something over.
	GiveUpAfter time.Duration `yaml:"give_up_after" validate:"gt=0"`
	// MaxRetryDelay is the longest pause between two attempts.
	MaxRetryDelay time.Duration `yaml:"max_retry_delay" validate:"gt=0"`
	// Timeout bounds each wait for the partner.
	Timeout time.Duration `yaml:"timeout" validate:"gt=0"`
	// RequestsPerMinute bounds the files and messages that the partner brings, and
	// DeliveriesPerMinute what the gateway sends it. Zero is no limit.
	RequestsPerMinute   int `yaml:"requests_per_minute" validate:"min=0"`
	DeliveriesPerMinute int `yaml:"deliveries_per_minute" validate:"min=0"`
	// OwnAcknowledgements lets the partner's CONTRL, TA1 or 997 decide on an
	// interchange, and not the hand-over.
	OwnAcknowledgements bool `yaml:"own_acknowledgements"`

	// A channel that the partner does not use is nil.
	AS2     *PartnerAS2  `yaml:"as2"`
	EbMS    *PartnerEbMS `yaml:"ebms"`
	Mail    *PartnerMail `yaml:"mail"`
	Webhook *Webhook     `yaml:"webhook"`
	Folder  *Folder      `yaml:"folder"`
	EMSD    *PartnerEMSD `yaml:"emsd"`

	anySender bool
}

// FunctionalAck is "997", "999" or empty.
type FunctionalAck string

// Party is an EDI id. Without a qualifier it matches any.
type Party struct {
	ID        string `yaml:"id" validate:"required"`
	Qualifier string `yaml:"qualifier"`
}

// covers reports whether an id of the file stands for one of an interchange.
func (p Party) covers(id Party) bool {
	return p.ID == id.ID && (p.Qualifier == "" || p.Qualifier == id.Qualifier)
}

// ControlNumbers is the range that acknowledgements take their numbers from.
type ControlNumbers struct {
	First int64 `yaml:"first" validate:"min=1,max=999999999"`
	Last  int64 `yaml:"last" validate:"max=999999999,gtfield=First"`
}

// Limits bound what one sender can make the gateway hold.
type Limits struct {
	InterchangeSize Size `yaml:"interchange_size" validate:"gt=0"`
	// FileSize bounds one request, after unpacking.
	FileSize            Size `yaml:"file_size" validate:"gt=0"`
	InterchangesPerFile int  `yaml:"interchanges_per_file" validate:"gt=0"`
	// Uploads is the number of files that are read at once.
	Uploads int `yaml:"uploads" validate:"gt=0"`
	// SenderTimeout is how long a caller may stay silent in mid-request.
	SenderTimeout time.Duration `yaml:"sender_timeout" validate:"gt=0"`
	// SenderRate is the fewest bytes a second in which an HTTP body may come.
	SenderRate Size `yaml:"sender_rate" validate:"gt=0"`
	// MessageSize bounds an AS2, ebMS or mail message, which is held whole, and what it unpacks to.
	MessageSize Size `yaml:"message_size" validate:"gt=0"`
	// MessageMemory bounds the messages that are held at once, in each direction.
	MessageMemory Size `yaml:"message_memory" validate:"gt=0"`
	// XMLDepth bounds how deep the elements of an XML document nest.
	XMLDepth int `yaml:"xml_depth" validate:"gt=0"`
	// XMLEnvelopeSize bounds the SOAP envelope of an ebMS message, without its attachments.
	XMLEnvelopeSize Size `yaml:"xml_envelope_size" validate:"gt=0"`
	// Attachments bounds the number of attachments of one message.
	Attachments int `yaml:"attachments" validate:"gt=0,max=200"`
	// SegmentLength bounds a header or trailer segment. No other is held.
	SegmentLength Size `yaml:"segment_length" validate:"gt=0,max=1048576"`
	// MIMEDepth bounds how deep the parts of a mail or an AS2 message nest.
	MIMEDepth int `yaml:"mime_depth" validate:"gt=0,max=100"`
	// BERDepth bounds how deep values nest in X.400 and S/MIME. The least leaves
	// room for the protocols' own structures.
	BERDepth int `yaml:"ber_depth" validate:"min=50,max=1000"`
	// QueuedBytes and QueuedInterchanges bound what waits for one MTA or partner.
	QueuedBytes        Size        `yaml:"queued_bytes" validate:"gt=0"`
	QueuedInterchanges int         `yaml:"queued_interchanges" validate:"gt=0"`
	Connections        Connections `yaml:"connections"`
}

// Connections bound how many callers each listener serves at once.
type Connections struct {
	HTTP    int `yaml:"http" validate:"gt=0"`
	Console int `yaml:"console" validate:"gt=0"`
	SMTP    int `yaml:"smtp" validate:"gt=0"`
	// SMTPPerHost leaves room for others. It does not apply to a trusted relay or loopback.
	SMTPPerHost int `yaml:"smtp_per_host" validate:"gt=0"`
	NATS        int `yaml:"nats" validate:"gt=0"`
	P1          int `yaml:"p1" validate:"gt=0"`
}
