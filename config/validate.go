package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"reflect"
	"regexp"
	"strconv"
	"strings"

	"github.com/go-playground/validator/v10"
)

// A partner's name is safe in a path and as a token of a NATS subject.
var namePattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]*$`)

// The Domain and the Dot-string of RFC 5321 §4.1.2.
const (
	label  = `[A-Za-z0-9]([A-Za-z0-9-]*[A-Za-z0-9])?`
	domain = label + `(\.` + label + `)*`
	atom   = "[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+"
)

var (
	hostPattern    = regexp.MustCompile(`^` + domain + `$`)
	mailboxPattern = regexp.MustCompile(`^` + atom + `(\.` + atom + `)*@` + domain + `$`)
	// Only the start of a distinguished name: the server judges the rest.
	dnPattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9.-]* *=.`)
)

var ownRules = map[string]func(string) bool{
	"name": namePattern.MatchString,
	"listen": func(text string) bool {
		_, _, ok := splitAddress(text)
		return ok
	},
	"dial":    canDial,
	"relay":   canDial,
	"host":    hostPattern.MatchString,
	"mailbox": mailboxPattern.MatchString,
	"web": func(text string) bool {
		_, ok := parseEndpoint(text)
		return ok
	},
	"ldap": func(text string) bool {
		_, _, ok := parseLDAP(text)
		return ok
	},
	"dn": dnPattern.MatchString,
}

// parseLDAP takes an LDAP URL that names a server and nothing else.
func parseLDAP(text string) (host string, isTLS, ok bool) {
	u, err := url.Parse(text)
	if err != nil || u.User != nil || u.RequestURI() != "/" || u.Fragment != "" {
		return "", false, false
	}
	usualPort, isLDAP := map[string]string{"ldap": "389", "ldaps": "636"}[u.Scheme]
	return u.Hostname(), u.Scheme == "ldaps", isLDAP && canDial(net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), usualPort)))
}

func canDial(text string) bool {
	host, port, ok := splitAddress(text)
	return ok && host != "" && port != 0
}

func splitAddress(text string) (host string, port uint64, ok bool) {
	host, digits, err := net.SplitHostPort(text)
	if err != nil || strings.ContainsAny(host, " /@") {
		return "", 0, false
	}
	port, err = strconv.ParseUint(digits, 10, 16)
	return host, port, err == nil
}

// validate applies the rules in the fields' tags.
func (f *file) validate(c *Config) {
	v := validator.New(validator.WithRequiredStructEnabled())
	v.RegisterTagNameFunc(keyOf)
	var err error
	for tag, rule := range ownRules {
		err = errors.Join(err, v.RegisterValidation(tag, func(fl validator.FieldLevel) bool { return rule(fl.Field().String()) }))
	}
	if err == nil {
		err = v.Struct(c)
	}
	broken, ok := errors.AsType[validator.ValidationErrors](err)
	if err != nil && !ok {
		f.fail("", "%v", err)
	}
	for _, rule := range broken {
		// The keys of an embedded struct stand beside those of its section.
		key := strings.Replace(strings.TrimPrefix(rule.Namespace(), "Config."), ".Protection.", ".", 1)
		f.fail(key, "%s", advice(rule))
	}
}

const missingKey = "this key is missing or empty; add it"

func advice(rule validator.FieldError) string {
	value := fmt.Sprintf("%q", fmt.Sprint(rule.Value()))
	isList := rule.Kind() == reflect.Slice
	switch rule.Tag() {
	case "required":
		return missingKey
	case "min":
		if isList {
			return "this list is empty; add an entry"
		}
		return fmt.Sprintf("%s is too small; write at least %s", value, rule.Param())
	case "max":
		if isList {
			return fmt.Sprintf("this is too long; write at most %s octets", rule.Param())
		}
		if rule.Kind() == reflect.String {
			return fmt.Sprintf("this is too long; write at most %s characters", rule.Param())
		}
		return fmt.Sprintf("%s is too large; write at most %s", value, rule.Param())
	case "gt":
		return value + " is too small; write more than zero"
	case "gtfield":
		return fmt.Sprintf("%s is too small; write more than %s", value, strings.ToLower(rule.Param()))
	case "oneof":
		return fmt.Sprintf("%s is not known; write %s", value, strings.ReplaceAll(rule.Param(), " ", " or "))
	case "printascii":
		return value + " cannot be sent; write ASCII characters only"
	case "name":
		return value + " is no name; write letters, digits, - and _ only"
	case "listen":
		return value + " is no address to listen on; write HOST:PORT, or :PORT for every interface"
	case "dial":
		return value + " is no address to call; write HOST:PORT, as in mta.example.com:102"
	case "relay":
		return value + " is no address to call; write HOST:PORT, as in smtp.example.com:587"
	case "host":
		return value + " is no host name; write one such as edi.example.com"
	case "mailbox":
		return value + " is no mailbox; write one such as edi@example.com, in ASCII and without a name or brackets"
	case "web":
		// The value is not shown, as it may hold a password.
		return "this is no URL to call; write one such as https://edi.example.com/path, without a user name or password"
	case "ldap":
		return "this is no URL of a directory; write one such as ldaps://ldap.example.com, with no more than a host and a port"
	case "dn":
		return value + ` is no distinguished name; write one such as "ou=edi,dc=example,dc=com"`
	default:
		return fmt.Sprintf("%s breaks the rule %q", value, rule.Tag())
	}
}
