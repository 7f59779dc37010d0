// Package secure signs and verifies X.400 messages (X.411 §8.2.1.1.1.25 to .29),
// and gives and checks the proofs that an EDIM can ask for (X.435 §17.1.3).
//
// It writes RSA with SHA-256, and reads RSA with SHA-1, SHA-256, SHA-384 or
// SHA-512. A [Content] is read as a stream, once for each call. A [Proof] and a
// [Receipt] survive encoding/json, so they can be stored between the steps.
//
// [ReasonFor] tells a verdict on the message, which gets an NN, from a failure
// to read its content, which is worth another try.
//
// # Sending an EDIM
//
// Set NotificationSecurity and ReceptionSecurity in the heading's recipient, and
// encode the EDIM. Once the envelope has its recipients and content identifier:
//
//	sent, err := secure.Sign(&envelope, content, key) // store sent
//
// # Receiving an EDIM
//
// Let [Understands] pass the critical extensions that are handled here. With
// recipient as our entry in the envelope, and asked as ours in the heading:
//
//	proof, err := secure.Verify(&envelope, recipient, content, trusted, now)
//	if err == nil && routeWantsSignatures {
//		err = proof.Require()
//	}
//	var receipt secure.Receipt
//	if err == nil {
//		receipt, err = secure.Prepare(asked, proof, content, key) // key may be nil
//	}
//	if reason, refused := secure.ReasonFor(err); refused {
//		receipt = secure.PrepareRefusal(asked, key)
//		// Deliver nothing, and answer with an NN for reason.
//	} else if err != nil {
//		return err // the content could not be read
//	}
//	// Store proof and receipt.
//
// Later, when the PN, NN or FN and its envelope are ready, in place of
// [pedi.Marshal]:
//
//	encoded, ours, err := receipt.Complete(&edinEnvelope, edin, key)
//
// # Receiving an EDIN
//
//	proof, err := secure.Verify(&edinEnvelope, recipient, secure.Bytes(encoded), trusted, now)
//	if err == nil {
//		err = secure.CheckNotification(edin, proof, secure.Subject{Asked: asked, Proof: sent, Content: content})
//	}
//
// [ErrDeclined] marks the NN of a recipient that cannot sign. After any other
// error the EDIN must settle nothing. Otherwise store proof and encoded.
//
// # Evidence
//
// For each stored proof and the content that it is about:
//
//	files, err := secure.Export(proof, content)
package secure
