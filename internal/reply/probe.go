package reply

import (
	"encoding/json"
	"io"
	"net/http"

	"example.com/edibridge/config"
	"example.com/edibridge/inbound"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/pedi"
)

const maxProbeRequest = 16 << 10

// ReadProbe reads a [ledger.ProbeRequest]. Its error is a [Problem].
func ReadProbe(body io.Reader) (probe inbound.Probe, err error) {
	var request ledger.ProbeRequest
	decoder := json.NewDecoder(io.LimitReader(body, maxProbeRequest))
	if decoder.DisallowUnknownFields(); decoder.Decode(&request) != nil || (request.Address == "") == (request.Recipient.ID == "") {
		return probe, Problemf(http.StatusBadRequest, `the body is {"address":"an O/R address"} or {"recipient":{"id":"…","qualifier":"…"}}, with "mta" if there are several`)
	}
	probe = inbound.Probe{Recipient: config.Party(request.Recipient), MTA: request.MTA, Size: request.Size, BodyPartType: pedi.BodyPartType(request.BodyPartType)}
	if request.Address != "" {
		if probe.Address, err = address.Parse(request.Address); err != nil {
			return probe, Problemf(http.StatusUnprocessableEntity, "%v", err)
		}
	}
	return probe, nil
}
