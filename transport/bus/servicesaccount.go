package bus

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// What every account has. Services rely on these names.
const (
	// RequestPrefix is followed by an operation, EventPrefix by a partner and a
	// state, and DeliveryPrefix by a partner.
	RequestPrefix  = "edi.v1."
	EventPrefix    = RequestPrefix + "events."
	DeliveryPrefix = RequestPrefix + "deliver."

	// EventAge is how long an event is kept.
	EventAge = 30 * 24 * time.Hour
	// UploadAge is how long an upload is kept.
	UploadAge = time.Hour

	eventStream    = "EDI_EVENTS"
	deliveryStream = "EDI_DELIVERIES"
	uploadBucket   = "uploads"
	deliveryBucket = "deliveries"
	// bucketStream is the prefix that JetStream gives the stream of a bucket.
	bucketStream = "OBJ_"

	maxConsumers = 256
	maxUploads   = 1 << 20 // chunks and descriptions, which may be empty
)

// Account is one partner's own subjects and streams. No message crosses between accounts.
type Account struct {
	// Requests can publish nothing but replies. So a request cannot use its reply
	// subject to have the gateway write where the caller may not.
	Requests *nats.Conn

	JetStream          jetstream.JetStream
	Events, Deliveries jetstream.Stream

	// files holds what is too large for a delivery's message.
	files   jetstream.Stream
	service *server.User
}

// servicePermissions let a service make requests, read its streams, and fill its one bucket.
func servicePermissions() *server.Permissions {
	const uploadStream = bucketStream + uploadBucket
	return &server.Permissions{
		Publish: &server.SubjectPermission{Allow: []string{
			RequestPrefix + "*", "$SRV.>", "$SYS.REQ.USER.INFO",
			"$JS.API.INFO", "$JS.API.STREAM.NAMES", "$JS.API.STREAM.LIST", "$JS.API.STREAM.INFO.*",
			"$JS.API.STREAM.MSG.GET.*", "$JS.API.DIRECT.GET.>",
			"$JS.API.CONSUMER.>", "$JS.ACK.>", "$JS.FC.>",
			"$O." + uploadBucket + ".>", "$JS.API.STREAM.PURGE." + uploadStream,
		}},
		Subscribe: &server.SubjectPermission{Allow: []string{nats.InboxPrefix + ">", EventPrefix + ">", DeliveryPrefix + ">"}},
	}
}

// accountName is also a folder of the store. It keeps apart from the server's own accounts.
func accountName(name string) string { return "partner-" + strings.ToLower(name) }

// HasStored reports whether an account has been opened in this folder before.
func (s *Services) HasStored(name string) bool {
	_, err := os.Stat(filepath.Join(s.server.StoreDir(), accountName(name)))
	return err == nil
}

// Open opens the account for a name, in any letter case, and makes what it lacks.
// The caller must close it before it opens it again.
func (s *Services) Open(ctx context.Context, name string, uploadRoom int64) (*Account, error) {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	a := &Account{}
	err := s.attach(a, name)
	if err == nil {
		err = a.makeStreams(ctx)
	}
	if err == nil {
		err = a.LimitUploads(ctx, uploadRoom)
	}
	if err != nil {
		a.Close()
		return nil, fmt.Errorf("open the NATS account of %s: %w", name, err)
	}
	return a, nil
}

func (s *Services) attach(a *Account, name string) error {
	account, _ := s.server.LookupOrRegisterAccount(accountName(name))
	if !account.JetStreamEnabled() {
		if err := account.EnableJetStream(nil, nil); err != nil {
			return err
		}
	}
	a.service = &server.User{Username: name, Account: account, Permissions: servicePermissions()}
	own, err := s.connect(&server.User{Account: account})
	if err != nil {
		return err
	}
	if a.JetStream, err = jetstream.New(own, jetstream.WithDefaultTimeout(requestTimeout)); err != nil {
		own.Close()
		return err
	}
	repliesOnly := &server.Permissions{Publish: &server.SubjectPermission{Allow: []string{nats.InboxPrefix + ">"}}}
	a.Requests, err = s.connect(&server.User{Account: account, Permissions: repliesOnly})
	return err
}

func (a *Account) makeStreams(ctx context.Context) error {
	var failures [3]error
	a.Events, failures[0] = a.JetStream.CreateOrUpdateStream(ctx, jetstream.StreamConfig{
		Name: eventStream, Description: "Each change of an interchange's state", Subjects: []string{EventPrefix + "*.*"},
		MaxAge: EventAge, MaxConsumers: maxConsumers, AllowDirect: true,
	})
	a.Deliveries, failures[1] = a.JetStream.CreateOrUpdateStream(ctx, jetstream.StreamConfig{
		Name: deliveryStream, Description: "Interchanges from X.400 that wait for a receipt", Subjects: []string{DeliveryPrefix + "*"},
		MaxConsumers: maxConsumers, AllowDirect: true,
	})
	a.files, failures[2] = a.makeBucket(ctx, jetstream.StreamConfig{Description: "Large interchanges from X.400, and attachments"}, deliveryBucket)
	return errors.Join(failures[:]...)
}

// makeBucket makes the stream of an object store, with limits that a bucket's own settings lack.
func (a *Account) makeBucket(ctx context.Context, c jetstream.StreamConfig, bucket string) (jetstream.Stream, error) {
	c.Name, c.Subjects = bucketStream+bucket, []string{"$O." + bucket + ".C.>", "$O." + bucket + ".M.>"}
	c.Discard, c.AllowRollup, c.AllowDirect, c.MaxConsumers = jetstream.DiscardNew, true, true, maxConsumers
	return a.JetStream.CreateOrUpdateStream(ctx, c)
}

// LimitUploads sets how many bytes the service's bucket holds.
func (a *Account) LimitUploads(ctx context.Context, room int64) error {
	limits := jetstream.StreamConfig{Description: "Large files and attachments for edi.v1.send", MaxAge: UploadAge, MaxBytes: room, MaxMsgs: maxUploads}
	_, err := a.makeBucket(ctx, limits, uploadBucket)
	return err
}

// Close ends the gateway's connections. The streams stay.
func (a *Account) Close() {
	if a.Requests != nil {
		a.Requests.Close()
	}
	if a.JetStream != nil {
		a.JetStream.Conn().Close()
	}
}
