package sandbox

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"example.com/edibridge/internal/durable"
	"example.com/edibridge/transport/p3"
	"example.com/edibridge/x400/mts"
)

const accountVersion = 1

// account is what a user has changed by the administration port (X.411 §8.4).
type account struct {
	path string
	mu   sync.Mutex
	kept storedAccount
}

type storedAccount struct {
	Version int    `json:"v"`
	Salt    string `json:"salt"`
	// Password is the digest of a changed one. It counts while the settings have the one in Replaces.
	Password []byte `json:"password,omitempty"`
	Replaces []byte `json:"replaces,omitempty"`

	ContentTypes     []mts.ContentType `json:"content_types,omitempty"`
	BuiltInTypes     mts.BuiltInTypes  `json:"built_in_types,omitzero"`
	ExtendedTypes    []mts.OID         `json:"extended_types,omitempty"`
	MaxContentLength int64             `json:"max_content_length,omitzero"`
}

func readAccount(dir string) (*account, error) {
	a := &account{path: filepath.Join(dir, "account.json"), kept: storedAccount{Version: accountVersion, Salt: rand.Text()}}
	data, err := os.ReadFile(a.path)
	if errors.Is(err, fs.ErrNotExist) {
		return a, nil
	}
	if err == nil {
		err = json.Unmarshal(data, &a.kept)
	}
	if err == nil && a.kept.Version != accountVersion {
		err = fmt.Errorf("it has format %d", a.kept.Version)
	}
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", a.path, err)
	}
	return a, nil
}

func (a *account) update(change func(*storedAccount) error) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	changed := a.kept
	if err := change(&changed); err != nil {
		return err
	}
	data, err := json.Marshal(changed)
	if err == nil {
		err = durable.WriteFile(a.path, data)
	}
	if err == nil {
		a.kept = changed
	}
	return err
}

func (a *account) read() *storedAccount {
	a.mu.Lock()
	defer a.mu.Unlock()
	return new(a.kept)
}

func (k *storedAccount) digest(password string) []byte {
	mac := hmac.New(sha256.New, []byte(k.Salt))
	mac.Write([]byte(password))
	return mac.Sum(nil)
}

func (k *storedAccount) admits(password string, s *Settings) bool {
	configured := k.digest(s.Gateway.Credentials.Password)
	if hmac.Equal(k.Replaces, configured) {
		return hmac.Equal(k.digest(password), k.Password)
	}
	return !s.Strict || hmac.Equal(k.digest(password), configured)
}

func (a *account) admits(password string, s *Settings) bool { return a.read().admits(password, s) }

func (a *account) changePassword(oldPassword, newPassword string, s *Settings) error {
	return a.update(func(k *storedAccount) error {
		switch {
		case !k.admits(oldPassword, s):
			return &p3.Error{Problem: p3.OldCredentialsIncorrect}
		case newPassword == "":
			return &p3.Error{Problem: p3.NewCredentialsUnacceptable}
		}
		k.Password, k.Replaces = k.digest(newPassword), k.digest(s.Gateway.Credentials.Password)
		return nil
	})
}

// register leaves as it is what r does not name.
func (a *account) register(r p3.Registration) error {
	return a.update(func(k *storedAccount) error {
		if len(r.ContentTypes) > 0 {
			k.ContentTypes = r.ContentTypes
		}
		if !r.InformationTypes.IsZero() {
			k.BuiltInTypes, k.ExtendedTypes = r.InformationTypes.BuiltIn, r.InformationTypes.Extended
		}
		if r.MaxContentLength > 0 {
			k.MaxContentLength = r.MaxContentLength
		}
		return nil
	})
}

func (a *account) takes(m *mts.Message) bool {
	k := a.read()
	types := mts.InformationTypes{BuiltIn: k.BuiltInTypes, Extended: k.ExtendedTypes}
	return p3.Controls{ContentTypes: k.ContentTypes, InformationTypes: types, MaxContentLength: k.MaxContentLength}.Permit(m)
}
