package mta

import (
	"errors"
	"fmt"
	"strings"

	"example.com/edibridge/config"
	"example.com/edibridge/transport/osi"
)

// layerKeys are the keys of an entry of mtas that bear on each layer.
var layerKeys = map[osi.Layer]string{
	osi.LayerLookup:       "address",
	osi.LayerTCP:          "address",
	osi.LayerTLS:          "tls",
	osi.LayerTransport:    "address, selectors.transport, tpdu_size",
	osi.LayerSession:      "selectors.session, access",
	osi.LayerPresentation: "selectors.presentation, access",
	osi.LayerACSE:         "access",
}

// advised adds to the failure of a bind what to do about it, and where.
func advised(mta *config.MTA, err error) error {
	failure, ok := errors.AsType[*osi.Error](err)
	if !ok {
		return err
	}
	advice, keys := strings.TrimSuffix(failure.Advice(), "."), layerKeys[failure.Layer]
	switch refused := errors.Is(err, osi.ErrAuthentication); {
	case refused && mta.IsMailbox():
		advice = "The provider was reached, but the login failed on credentials. Check the O/R address and the password, " +
			"which is case-sensitive. More tries may lock the account"
		keys = "user, our_password"
	case refused:
		keys = "x400.mta_name, our_password, name, their_password"
	case failure.Layer == osi.LayerACSE && mta.IsMailbox():
		keys += ", edition"
	}
	if keys == "" {
		return fmt.Errorf("%w. %s", err, advice)
	}
	return fmt.Errorf("%w. %s (keys: %s)", err, advice, keys)
}
