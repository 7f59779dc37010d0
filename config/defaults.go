package config

import "time"

// defaulter is a section that sets its defaults before its keys are read.
type defaulter interface{ setDefaults() }

func (c *Config) setDefaults() {
	c.Data = "data"
	c.HTTP.Listen = "127.0.0.1:4080"
	c.X400.Listen = "127.0.0.1:10103"
	c.DuplicateWindow = 30 * day
	c.ControlNumbers = ControlNumbers{First: 900_000_000, Last: 999_999_999}
	c.Limits = Limits{
		InterchangeSize:     1 << 30,
		FileSize:            2 << 30,
		InterchangesPerFile: 10_000,
		Uploads:             256,
		SenderTimeout:       time.Minute,
		MessageSize:         64 << 20,
		MessageMemory:       256 << 20,
		XMLDepth:            100,
		XMLEnvelopeSize:     256 << 10,
		Attachments:         100,
		SenderRate:          100,
		SegmentLength:       4 << 10,
		MIMEDepth:           20,
		BERDepth:            100,
		QueuedBytes:         100 << 30,
		QueuedInterchanges:  1_000_000,
		Connections:         Connections{HTTP: 4096, Console: 256, SMTP: 256, SMTPPerHost: 32, NATS: 4096, P1: 64},
	}
}

// mailboxMaxSize is the default limit of P3 and P7, which hold a message whole.
const mailboxMaxSize = 64 << 20

// mailboxIdle is short, as a provider may bill the minutes of a login.
const mailboxIdle = 30 * time.Second

func (m *MTA) setDefaults() {
	m.Access = AccessP1
	m.Edition = Edition1988
	m.Associations = 1
	m.Poll = 5 * time.Minute
	m.Timeout = 2 * time.Minute
	m.Idle = 5 * time.Minute
	m.MaxRetryDelay = 30 * time.Second
}

func (r *Route) setDefaults() {
	r.OverdueAfter = day
	r.Content = ContentP35
	r.BodyPart = BodyBilateral
	r.SettleBy = SettleByNotification
	r.Security = Security{Notification: EvidenceNone, Reception: EvidenceNone}
}

func (r *ForwardingRule) setDefaults() { r.Responsibility = PassResponsibility }

func (d *Directory) setDefaults() {
	d.Timeout = 10 * time.Second
	d.Cache = 5 * time.Minute
	d.OverdueAfter = day
}

func (p *Partner) setDefaults() {
	p.GiveUpAfter = 3 * day
	p.MaxRetryDelay = time.Minute
	p.Timeout = 2 * time.Minute
	p.RequestsPerMinute = 1_000_000
	p.DeliveriesPerMinute = 1_000_000
}

func (m *Mail) setDefaults() { m.Listen = "127.0.0.1:2525" }

func (r *Relay) setDefaults() { r.TLS = StartTLS }

func (p *Protection) setDefaults() {
	p.Compress = CompressNone
	p.Digest = SHA256
	p.Cipher = AES256CBC
}

func (a *PartnerAS2) setDefaults() {
	a.Protection.setDefaults()
	a.MDNTimeout = time.Hour
	a.ReceiptAfter = AfterStored
}

func (e *PartnerEbMS) setDefaults() {
	e.Protection.setDefaults()
	e.Agreements = []Agreement{{CPAID: basicCPA}}
	e.Agreements[0].setDefaults()
}

func (a *Agreement) setDefaults() {
	a.SyncReply = PerMessage
	a.DuplicateElimination = PerMessage
	a.Ack = AckUnsigned
	a.AckActor = ToParty
	a.Retries = 12
	a.RetryInterval = 10 * time.Minute
}

func (m *PartnerMail) setDefaults() {
	m.Protection.setDefaults()
	m.ReceiptAfter = AfterStored
}

func (f *Folder) setDefaults() {
	f.Settle = 2 * time.Second
	f.AbandonAfter = 10 * time.Minute
}
