package bus

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"hash"
	"io"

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
		msg, err := u.stream.GetMsg(u.ctx, u.last+1, jetstream.WithGetMsgSubject("$O."+uploadBucket+".C."+u.NUID))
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

// RemoveFile removes an object from [Account.Files] without a trace, if it is
// there. The library would keep a marker for each, for good.
func (a *Account) RemoveFile(ctx context.Context, name string) error {
	if err := a.Files.Delete(ctx, name); errors.Is(err, jetstream.ErrObjectNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	return a.purgeFiles(ctx, jetstream.WithPurgeSubject("$O."+deliveryBucket+".M."+base64.URLEncoding.EncodeToString([]byte(name))))
}

// RemoveFiles empties [Account.Files], even of the chunks of a put that was cut short.
func (a *Account) RemoveFiles(ctx context.Context) error { return a.purgeFiles(ctx) }

func (a *Account) purgeFiles(ctx context.Context, which ...jetstream.StreamPurgeOpt) error {
	stream, err := a.JetStream.Stream(ctx, bucketStream+deliveryBucket)
	if err != nil {
		return err
	}
	return stream.Purge(ctx, which...)
}
