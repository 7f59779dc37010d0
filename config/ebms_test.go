package config_test

import (
	"testing"
	"time"

	"example.com/edibridge/config"
)

func TestEbMSNeedsNoKeyButItsOwn(t *testing.T) {
	c := load(t, folder(t), withChannels("ebms: {}", ""))
	p := &c.Partners[0]
	want := config.Agreement{
		CPAID: "papiNetBasicCPA", SyncReply: config.PerMessage, DuplicateElimination: config.PerMessage,
		Ack: config.AckUnsigned, AckActor: config.ToParty, Retries: 12, RetryInterval: 10 * time.Minute,
	}
	if got := p.EbMS.Agreement("papiNetBasicCPA"); got == nil || *got != want || p.EbMS.Agreement("papinetbasiccpa") != nil {
		t.Errorf("got %+v", got)
	}
	if c.EbMS != nil || channelsOf(p) != "inbox" || p.AckChannel(config.ByEbMS) != config.ByInbox {
		t.Errorf("got %+v and %s", c.EbMS, channelsOf(p))
	}
	if load(t, folder(t), base).Partners[0].EbMS.Agreement("papiNetBasicCPA") != nil {
		t.Error("a partner without ebms has an agreement")
	}
}

func TestEveryKeyOfEbMSIsRead(t *testing.T) {
	c := load(t, channelFolder(t), withChannels(`ebms:
  url: https://a.example/msh
  ca: server.crt
  username: quay
  password: {file: secrets/relay}
  certificates: [theirs.crt]
  sign: true
  agreements:
    - {cpa_id: first, sync_reply: always, ack: none}
    - {cpa_id: "urn:cpa:2", sync_reply: never, duplicate_elimination: always, ack: signed, ack_actor: next-msh, retries: 0,
       retry_interval: 1m, ordered: true, time_to_live: 1d, service: Order, service_type: papiNet, action: New}
`, "ebms: {"+ownKeys+"}\n"))
	p := &c.Partners[0]
	want := config.Agreement{
		CPAID: "urn:cpa:2", SyncReply: config.Never, DuplicateElimination: config.Always, Ack: config.AckSigned, AckActor: config.NextMSH,
		RetryInterval: time.Minute, Ordered: true, TimeToLive: 24 * time.Hour, Service: "Order", ServiceType: "papiNet", Action: "New",
	}
	if got := p.EbMS.Agreement("urn:cpa:2"); got == nil || *got != want || p.EbMS.Agreement("papiNetBasicCPA") != nil {
		t.Errorf("got %+v", got)
	}
	if e := p.EbMS; p.DeliverBy != config.ByEbMS || e.CA.Pool() == nil || e.Password.Reveal() != relayPassword ||
		!e.Sign || e.Encrypt || e.RequireSigned || c.EbMS.Keys[0].PrivateKey() == nil {
		t.Errorf("got %+v by %s", e, p.DeliverBy)
	}
}

func TestEachFaultOfEbMSHasItsLineAndRemedy(t *testing.T) {
	dir := channelFolder(t)
	const at = "14: partners[0].ebms."
	for keys, want := range map[string]string{
		"url: msh.example": "url: this is no URL to call",
		"username: u":      "password: this key is missing",
		"username: 'u:v', password: {file: secrets/relay}": "username: HTTP cannot carry a colon",
		"sign: true":                             "sign: this needs a key of the gateway's own; add ebms.keys",
		"encrypt: true":                          "encrypt: this needs the partner's certificate",
		"certificates: [server.crt]":             "certificates[0]: the certificate's key is not RSA",
		"compress: after-signing":                "compress: the gateway does not compress",
		"digest: md5":                            `digest: "md5" is not known`,
		"agreements: []":                         "agreements: this list is empty",
		"agreements: [{retries: 1}]":             "agreements[0].cpa_id: this key is missing",
		"agreements: [{cpa_id: a}, {cpa_id: a}]": "agreements[1].cpa_id: the same as partners[0].ebms.agreements[0].cpa_id",
	} {
		wantFault(t, dir, withChannels("ebms: {"+keys+"}", ""), at+want)
	}
	for keys, want := range map[string]string{
		"sync_reply: true":                            `sync_reply: "true" is not known; write per-message or always or never`,
		"ack: signed":                                 "ack: a signed Acknowledgment is checked with the partner's certificate",
		"retries: -1":                                 `retries: "-1" is too small; write at least 0`,
		"retry_interval: 0s":                          `retry_interval: "0s" is too small`,
		"time_to_live: -1s":                           `time_to_live: "-1s" is too small`,
		"ordered: true, ack: none":                    "ordered: order needs each message to be acknowledged",
		"ordered: true, sync_reply: always":           "ordered: an ordered message cannot ask for a synchronous reply",
		"ordered: true, duplicate_elimination: never": "ordered: order needs duplicates to be dropped",
	} {
		wantFault(t, dir, withChannels("ebms: {agreements: [{cpa_id: a, "+keys+"}]}", ""), at+"agreements[0]."+want)
	}
	wantFault(t, dir, withChannels("deliver_by: ebms\nebms: {}", ""), "14: partners[0].deliver_by: the gateway cannot send by ebms; add url")
	wantFault(t, dir, withoutToken(withChannels("ebms: {}\nfolder: {in: a}", "")), "10: partners[0].tokens: the partner cannot call /ebms")
	wantFault(t, dir, base+"limits: {attachments: 201}", `17: limits.attachments: "201" is too large; write at most 200`)
	wantFault(t, dir, base+"limits: {xml_depth: 0}", `17: limits.xml_depth: "0" is too small`)
}

func TestTheOwnerOfAnID(t *testing.T) {
	c := load(t, folder(t), edit(t, "routes:", `  - {name: birch, address: S=birch;C=DE, ids: [{id: ALDER}, {id: BIRCH, qualifier: ZZ}], folder: {in: b}}
routes:`))
	for id, want := range map[config.Party]*config.Partner{
		{ID: "ALDER", Qualifier: "14"}: &c.Partners[0],
		{ID: "BIRCH", Qualifier: "ZZ"}: &c.Partners[1],
		{ID: "BIRCH"}:                  nil,
		{ID: "alder"}:                  nil,
	} {
		if got := c.OwnerOf(id); got != want {
			t.Errorf("%v: got %+v", id, got)
		}
	}
}
