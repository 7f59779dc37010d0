// Package papinet holds the papiNet profile of ebMS 2.0 (the Interoperability
// Guidelines, version 2.00), and reads what a gateway needs from a papiNet
// e-document. It opens no socket and reads no clock.
//
// For a message that package soap has read, [Interpret] gives the document's
// type, the test flag and the processing directives. [Compose] does the
// reverse, for a message to be sent.
//
// For a file that comes without an ebMS envelope, [IsDocument] tells from its
// first bytes whether it is papiNet, and [ReadDocument] finds its type, number
// and parties. Both know the older envelopes too, which are XML around the
// document: that of V1R10, and papiNetEnvelope.
//
// Documents are checked to be well-formed, but against no schema.
package papinet
