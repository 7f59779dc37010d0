package config

import "fmt"

func (f *file) checkPartnerEbMS(key string, e *PartnerEbMS, own *EbMS) {
	var keys []KeyPair
	if own != nil {
		keys = own.Keys
	}
	f.checkProtection(key, &e.Protection, "ebms.keys", keys)
	f.checkBasicLogin(key, e.Username, e.Password)
	if e.Compress != CompressNone {
		f.fail(key+".compress", "the gateway does not compress what it sends by ebMS; remove this key")
	}
	ids := map[string]string{}
	for i, a := range e.Agreements {
		at := fmt.Sprintf("%s.agreements[%d]", key, i)
		f.unique(ids, a.CPAID, at+".cpa_id", "list each agreement once")
		if a.Ack == AckSigned && len(e.Certificates) == 0 {
			f.fail(at+".ack", "a signed Acknowledgment is checked with the partner's certificate; add certificates under its ebms, or write unsigned")
		}
		switch {
		case !a.Ordered:
		case a.Ack == AckNone:
			f.fail(at+".ordered", "order needs each message to be acknowledged; write ack: unsigned, or remove this key")
		case a.SyncReply == Always:
			f.fail(at+".ordered", "an ordered message cannot ask for a synchronous reply; change sync_reply, or remove this key")
		case a.DuplicateElimination == Never:
			f.fail(at+".ordered", "order needs duplicates to be dropped; change duplicate_elimination, or remove this key")
		}
	}
}
