package inbound

import (
	"fmt"
	"slices"

	"example.com/edibridge/config"
	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/notice"
	"example.com/edibridge/x400/pedi"
)

// checkEDINReceiver keeps one originator from having the gateway answer another's
// EDIM: the field says whom the notification goes to, and which EDIM it is about.
func (r *reception) checkEDINReceiver() {
	r.trusted = r.heading
	receiver, originator := r.heading.EDINReceiver.Name, r.envelope.Originator
	hasReceiver := func(route config.Route) bool { return route.Admits(receiver) }
	hasBoth := func(route config.Route) bool { return route.Admits(receiver) && route.Admits(originator) }
	switch sender := r.sender(r.load); {
	case receiver.IsZero(), receiver.Equal(originator):
		return
	case r.unauthorised(r.load, sender) != "":
	case hasReceiver(*r.routes[sender].Route), slices.ContainsFunc(r.config.Routes, hasBoth), !slices.ContainsFunc(r.config.Routes, hasReceiver):
		return
	}
	r.trusted = new(*r.heading)
	r.trusted.EDINReceiver = pedi.EDINReceiver{}
	r.draft.Arrival.Warnings = append(slices.Clip(r.draft.Arrival.Warnings),
		clip(fmt.Sprintf("any notification goes to its originator, which may not speak for the EDIN receiver %q", receiver)))
}

// prepareNotification notes which notifications are asked for, and returns their form.
func (r *reception) prepareNotification(d *ledger.Draft) (form []byte) {
	asked := r.asked.Notifications
	if asked == 0 {
		return nil
	}
	form, err := notice.Form(d.ID, r.envelope, r.trusted, r.addressed, r.origin)
	if err != nil {
		r.cannotAnswer(d, "notification", err)
		return nil
	}
	d.Terms.NotifyPositive, d.Terms.NotifyNegative, d.Terms.NotifyForwarded = asked&pedi.RequestPN != 0, asked&pedi.RequestNN != 0, asked&pedi.RequestFN != 0
	return form
}

// awaitOutcome has an errand fill a form, if there is one, once some records are final.
func awaitOutcome(errand *ledger.Draft, task ledger.TaskKind, form []byte, records ...ledger.ID) error {
	if form == nil {
		return nil
	}
	plan, err := ledger.ReceiptPlan{Records: records}.Document()
	errand.Documents = append(slices.Clip(errand.Documents), plan, ledger.Bytes(ledger.DocNotificationForm, form))
	errand.Tasks = append(slices.Clip(errand.Tasks), task)
	return err
}
