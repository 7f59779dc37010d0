package p3_test

import (
	"context"
	"errors"
	"log"
	"strings"
	"time"

	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p3"
	"example.com/edibridge/x400/address"
	"example.com/edibridge/x400/mts"
)

func ExampleLink() {
	ctx := context.Background()
	mill := address.Name{Country: "GB", ADMD: "EXAMPLE", Organization: "Mill"}
	printer := address.Name{Country: "GB", ADMD: "EXAMPLE", Organization: "Printer"}
	link := p3.NewLink(p3.Dialer{Endpoint: osi.Endpoint{Address: "127.0.0.1:10102"}, User: mill, Password: "secret"}, p3.Options{
		Poll: 10 * time.Minute,
		Deliver: func(_ context.Context, apdu mts.APDU) error {
			log.Printf("store this %T before returning", apdu)
			return nil
		},
	})
	defer link.Close(ctx)
	go link.Run(ctx)

	id, err := link.Submit(ctx, func() (mts.APDU, error) {
		return &mts.Message{
			Envelope: mts.Envelope{Originator: mill, Recipients: []mts.Recipient{{Name: printer, Indicators: mts.OriginatorReport}}},
			Content:  strings.NewReader("hello"), ContentSize: 5,
		}, nil
	})
	if refusal, ok := errors.AsType[*p3.Error](err); ok && refusal.Permanent() {
		log.Print("undeliverable: ", refusal.NonDelivery().Diagnostic)
	} else if err != nil {
		log.Print("try again later: ", err)
	} else {
		log.Print("submitted as ", id)
	}
}
