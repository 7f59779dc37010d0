// Package ipm reads and writes the content of interpersonal messaging, X.420:
// the message ([IPM]) and its notifications ([IPN]). Much EDI travels so, as a
// body part.
//
// [Encode] and [Decode] pass the octets of each body part as a stream and never
// hold them. They change no octet: line ends stay as they are, and so do 8-bit
// characters in IA5 text. [Object.ContentType] gives the label for the envelope.
// [BodyPart.Instances] and [PartOf] convert a part for use in an EDIM.
//
// A zero field is an absent one, and so is an empty list. A heading's text is
// UTF-8 here and T.61 on the wire. Writing uses definite lengths and refuses a
// value that is outside its bound or alphabet. Reading takes any valid BER and
// text of any length and alphabet, and passes over fields that it does not know.
//
// Objects marshal to JSON for people to read; it cannot be read back. There, as
// in fmt and slog, a body part shows its size and not its octets.
package ipm
