package bus

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"
	"math"

	"github.com/nats-io/nats.go/jetstream"
)

// ErrNoUpload means that the service's bucket has no object of a name.
var ErrNoUpload = errors.New("the bucket " + uploadBucket + " has no such object")

// Upload reads an object that the service has put into its bucket. If a part is
// missing or changed, it fails in place of its end.
//
// It fetches chunk by chunk. The library's reader waits for a chunk that has
// expired, and follows links without end.
type Upload struct {
	*jetstream.ObjectInfo
	ctx    context.Context
	stream jetstream.Stream
	last   uint64
	chunk  []byte
	read   uint64
	digest hash.Hash
}

// Upload opens an object for as long as ctx lasts.
func (a *Account) Upload(ctx context.Context, name string) (*Upload, error) {
	bucket, err := a.JetStream.ObjectStore(ctx, uploadBucket)
	if err != nil {
		return nil, err
	}
	info, err := bucket.GetInfo(ctx, name)
	switch {
	case errors.Is(err, jetstream.ErrObjectNotFound), errors.Is(err, jetstream.ErrBadObjectMeta), errors.Is(err, jetstream.ErrNameRequired):
		return nil, ErrNoUpload
	case err != nil:
		return nil, err
	case info.Opts != nil && info.Opts.Link != nil:
		return nil, fmt.Errorf("%w, but only a link", ErrNoUpload)
	}
	stream, err := a.JetStream.Stream(ctx, bucketStream+uploadBucket)
	return &Upload{ObjectInfo: info, ctx: ctx, stream: stream, digest: sha256.New()}, err
}

func (u *Upload) Read(p []byte) (int, error) {
	for len(u.chunk) == 0 {
		if u.read >= u.Size {
			if u.read > u.Size || jetstream.GetObjectDigestValue(u.digest) != u.Digest {
				return 0, fmt.Errorf("the object %.100q differs from its digest; put it again", u.Name)
			}
			return 0, io.EOF
		}
		msg, err := u.stream.GetMsg(u.ctx, u.last+1, jetstream.WithGetMsgSubject(chunkSubject(uploadBucket, u.NUID)))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return 0, fmt.Errorf("a part of the object %.100q has expired or was removed; put it again", u.Name)
		} else if err != nil {
			return 0, err
		}
		u.last, u.chunk, u.read = msg.Sequence, msg.Data, u.read+uint64(len(msg.Data))
		u.digest.Write(u.chunk)
	}
	n := copy(p, u.chunk)
	u.chunk = u.chunk[n:]
	return n, nil
}

// awaitUploads returns once the bucket has stored what has reached it. The message
// goes through the stream's queue, and is refused at its end.
func (a *Account) awaitUploads(ctx context.Context) {
	_, _ = a.JetStream.Publish(ctx, chunkSubject(uploadBucket, "pace"), nil, jetstream.WithExpectLastSequence(math.MaxInt64))
}

// PutFile stores an object for the service to fetch, in place of any with that
// name, which must be one token of a subject.
//
// It waits for each chunk. The library's writer runs up to 500 MB ahead of the disk.
func (a *Account) PutFile(ctx context.Context, name string, content io.Reader, size int64) error {
	if err := a.RemoveFile(ctx, name); err != nil {
		return err
	}
	info := jetstream.ObjectInfo{Bucket: deliveryBucket, NUID: name, Size: uint64(size)}
	info.Name, info.Opts = name, &jetstream.ObjectMetaOptions{ChunkSize: MaxBody}
	buffer, digest := make([]byte, min(size, MaxBody)), sha256.New()
	for left := size; left > 0; left -= MaxBody {
		chunk := buffer[:min(left, MaxBody)]
		if _, err := io.ReadFull(content, chunk); err != nil {
			return err
		}
		if _, err := a.JetStream.Publish(ctx, chunkSubject(deliveryBucket, name), chunk); err != nil {
			return err
		}
		digest.Write(chunk)
		info.Chunks++
	}
	info.Digest = jetstream.GetObjectDigestValue(digest)
	description, err := json.Marshal(info)
	if err == nil {
		_, err = a.JetStream.Publish(ctx, descriptionSubject(deliveryBucket, name), description)
	}
	return err
}

// RemoveFile removes what [Account.PutFile] has stored, if anything. It leaves no marker, as the library would.
func (a *Account) RemoveFile(ctx context.Context, name string) error {
	if err := a.files.Purge(ctx, jetstream.WithPurgeSubject(descriptionSubject(deliveryBucket, name))); err != nil {
		return err
	}
	return a.files.Purge(ctx, jetstream.WithPurgeSubject(chunkSubject(deliveryBucket, name)))
}

// RemoveFiles removes all of them, and the chunks of any that was cut short.
func (a *Account) RemoveFiles(ctx context.Context) error { return a.files.Purge(ctx) }

// The subjects of an object store are those that every NATS client uses.
func chunkSubject(bucket, id string) string { return "$O." + bucket + ".C." + id }

func descriptionSubject(bucket, name string) string {
	return "$O." + bucket + ".M." + base64.URLEncoding.EncodeToString([]byte(name))
}
