package config

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"
)

// Expiry is a certificate that the file names, and its end.
type Expiry struct {
	// Key is where the file has it, such as "partners[mill].as2.certificates[0]".
	Key      string
	Subject  string
	NotAfter time.Time
	// Replaced is true if its list has another that ends later, as during a change of keys.
	Replaced bool
}

// Expiries lists the gateway's own certificates and those of its peers, the
// soonest to end first. The roots in a ca file are left out.
func (c *Config) Expiries() []Expiry {
	all := expiriesIn(reflect.ValueOf(c), "")
	slices.SortStableFunc(all, func(a, b Expiry) int { return a.NotAfter.Compare(b.NotAfter) })
	return all
}

// expiriesIn walks the keys, so that a new one with a certificate cannot be forgotten.
func expiriesIn(v reflect.Value, key string) (all []Expiry) {
	switch v = reflect.Indirect(v); v.Kind() {
	case reflect.Struct:
		if c := certificateOf(v.Interface()); c != nil {
			return []Expiry{{Key: key, Subject: c.Subject.String(), NotAfter: c.NotAfter}}
		}
		for _, field := range fieldsOf(v.Type()) {
			all = append(all, expiriesIn(v.FieldByIndex(field.Index), strings.TrimPrefix(key+"."+keyOf(field), "."))...)
		}
	case reflect.Slice:
		for i := range v.Len() {
			all = append(all, expiriesIn(v.Index(i), fmt.Sprintf("%s[%s]", key, nameOf(v.Index(i).Interface(), i)))...)
		}
		markReplaced(all, v.Type().Elem())
	default:
	}
	return all
}

func markReplaced(list []Expiry, of reflect.Type) {
	if of != reflect.TypeFor[Certificate]() && of != reflect.TypeFor[KeyPair]() {
		return
	}
	for i, e := range list {
		// The first of the gateway's own keys signs, whatever follows it.
		signs := i == 0 && of == reflect.TypeFor[KeyPair]()
		list[i].Replaced = !signs && slices.ContainsFunc(list, func(other Expiry) bool { return other.NotAfter.After(e.NotAfter) })
	}
}

func nameOf(item any, index int) string {
	switch item := item.(type) {
	case Partner:
		return item.Name
	case MTA:
		return item.Name
	}
	return fmt.Sprint(index)
}

func certificateOf(section any) *x509.Certificate {
	var pair func() tls.Certificate
	switch section := section.(type) {
	case Certificate:
		return section.X509()
	case KeyPair:
		return section.Certificate()
	case TLS:
		pair = section.pair
	case ClientTLS:
		pair = section.pair
	}
	if pair == nil {
		return nil
	}
	return pair().Leaf
}
