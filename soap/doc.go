// Package soap reads and writes SOAP 1.1 messages with attachments and the headers of the
// ebXML Message Service (ebMS) 2.0. It opens no socket and reads no clock.
//
// To receive, give [Read] the Content-Type and the body, and look at the error:
//
//   - a [*Fault] is what SOAP rejects: send [Fault.Envelope] back;
//   - an [*Invalid] is what ebMS rejects, and comes with the message: send [Message.Reject] back;
//   - a [*PeerFault] is the other side's SOAP Fault: send nothing.
//
// Without an error, check [Message.Expired] and your agreement, then go by [Message.Kind]. Store the
// [Message.Payloads] of a business message, and only then send [Message.Acknowledge]. Answer a Ping with
// [Message.Pong] and a StatusRequest with [Message.AnswerStatus]. Each of these gives nil where ebMS
// forbids the reply.
//
// To send, fill in a [Message], add payloads with [Message.Attach], and post what [Message.Write]
// gives with the HTTP header SOAPAction: "ebXML".
//
// The package acts as the handler at the end of the path: headers aimed at other actors are ignored.
// It neither makes nor verifies XML signatures, and never fetches a DTD, an entity or a reference.
package soap
