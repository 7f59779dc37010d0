package directory

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/edibridge/internal/testkit"
)

func TestLookup(t *testing.T) {
	t.Parallel()
	elsewhere := listen(t, "")
	ldif := testkit.SlapdSample(t) +
		user("Any", "ELM") + user("Exact", "ELM:14") + user("Colon", "ELM?:14") + user("Odd", `a*(b)\ä`) + user("Spaced", "A B") +
		user("TwinA", "TWIN") + user("TwinB", "TWIN") + user("Same", "SAME") + alias("SAME", "o=Same") +
		user("BadAddress", "BADADDRESS", "mhsORAddresses: nonsense") +
		user("BadCapability", "BADCAPABILITY", "ediCapabilities: colour=red") +
		user("BadLength", "BADLENGTH", "mhsMaximumContentLength: -1") +
		user("Two", "TWO", "mhsORAddresses: O=Earlier;A=X;C=GB") +
		alias("CHAIN", "ediName=SAME") + alias("LOOP", "ediName=LOOP") + alias("LOST", "o=Gone") + alias("AWAY", "ou=away") +
		fmt.Sprintf("dn: o=Bare,%s\nobjectClass: organization\nobjectClass: ediUser\no: Bare\nediName: BARE\n\n", base) +
		fmt.Sprintf("dn: ou=away,%s\nobjectClass: referral\nobjectClass: extensibleObject\nou: away\nref: %s/ou=away\n\n", base, elsewhere.url)
	for i := range maxMatches + 1 {
		ldif += user(fmt.Sprint("Crowd", i), "CROWD")
	}
	url := testkit.Slapd(t, ldif)
	d := open(t, Settings{URL: url})

	for n, want := range map[name]string{
		{"MILL", "ZZZ", ""}:         "S=EDI;O=Birch Mill;A=KOIVUNET;C=FI;",
		{"MILL", "ZZZ", "DOCK"}:     "S=EDI;O=Birch Mill;A=KOIVUNET;C=FI;",
		{"6400000000019", "14", ""}: "S=EDI;O=Birch Mill;A=KOIVUNET;C=FI;",
		{"CEDAR", "", ""}:           "S=EDI;O=Cedar Freight;A=QUILLNET;C=GB;",
		{"CEDAR", "01", "OTHER"}:    "S=EDI;O=Cedar Freight;A=QUILLNET;C=GB;",
		{"CEDAR", "01", "CUSTOMS"}:  "S=Customs;O=Cedar Freight;A=QUILLNET;C=GB;",
		{"ELM", "14", ""}:           "O=Exact;A=X;C=GB;",
		{"ELM", "01", ""}:           "O=Any;A=X;C=GB;",
		{"ELM:14", "", ""}:          "O=Colon;A=X;C=GB;",
		{`a*(b)\ä`, "", ""}:         "O=Odd;A=X;C=GB;",
		{"SAME", "", ""}:            "O=Same;A=X;C=GB;",
		{"CHAIN", "", ""}:           "O=Same;A=X;C=GB;",
		{"TWO", "", ""}:             "O=Earlier;A=X;C=GB;",
	} {
		if e, err := d.LookupAt(t.Context(), n.id, n.qualifier, n.routing); err != nil || e.Addresses[0].String() != want {
			t.Errorf("%v: got %v, %v; want %s", n, e, err, want)
		}
	}
	for _, c := range []struct {
		id, qualifier string
		want          error
		words         string
	}{
		{"MILL", "", ErrNotFound, `"MILL"`},
		{"MILL", "14", ErrNotFound, "referrals"},
		{"mill", "ZZZ", ErrNotFound, `"mill"`},
		{"A  B", "", ErrNotFound, `"A  B"`},
		{"*", "", ErrNotFound, `"*"`},
		{"X)(ediName=*", "", ErrNotFound, "X)"},
		{"MILL", "*", ErrNotFound, `"*"`},
		{"\x00", "", ErrNotFound, `\x00`},
		{"", "", ErrNotFound, "cannot be"},
		{"\xff", "", ErrNotFound, "cannot be"},
		{strings.Repeat("x", 1<<20), "", ErrNotFound, "cannot be"},
		{"TWIN", "", ErrAmbiguous, "o=TwinB"},
		{"CROWD", "", ErrAmbiguous, "too many"},
		{"BARE", "", ErrUnusable, "no mhsORAddresses"},
		{"BADADDRESS", "", ErrUnusable, "nonsense"},
		{"BADCAPABILITY", "", ErrUnusable, "colour"},
		{"BADLENGTH", "", ErrUnusable, "mhsMaximumContentLength"},
		{"LOOP", "", ErrUnusable, "circle"},
		{"LOST", "", ErrUnusable, "o=Gone"},
		{"AWAY", "", ErrUnusable, "another server"},
	} {
		_, err := d.Lookup(t.Context(), c.id, c.qualifier)
		if !errors.Is(err, c.want) || !Permanent(err) || !strings.Contains(err.Error(), c.words) || len(err.Error()) > 500 {
			t.Errorf("%.20q: got %.600v, want %v with %q", c.id, err, c.want, c.words)
		}
	}

	_, err := open(t, Settings{URL: url, Base: "ou=away," + base}).Lookup(t.Context(), "MILL", "ZZZ")
	if err == nil || Permanent(err) || !strings.Contains(err.Error(), "another server") {
		t.Errorf("a base that is a referral gives %v", err)
	}
	if n := elsewhere.connections(); n != 0 {
		t.Errorf("a referral was followed %d times", n)
	}
}

func TestCache(t *testing.T) {
	t.Parallel()
	url := testkit.Slapd(t, testkit.SlapdSample(t))
	d, uncached := open(t, Settings{URL: url, Cache: time.Hour}), open(t, Settings{URL: url})
	now := time.Now()
	d.now = func() time.Time { return now }
	want := func(d *Directory, id string, want error) {
		t.Helper()
		if _, err := d.Lookup(t.Context(), id, "ZZZ"); !errors.Is(err, want) {
			t.Fatalf("%s: got %v, want %v", id, err, want)
		}
	}
	for _, each := range []*Directory{d, uncached} {
		want(each, "MILL", nil)
		want(each, "NEW", ErrNotFound)
	}
	changes := user("New", "NEW") + "dn: o=Birch Mill," + base + "\nchangetype: delete\n"
	testkit.Run(t, []byte(changes), testkit.Tool(t, "ldapadd"), "-x", "-H", url, "-D", testkit.SlapdAdmin, "-w", testkit.SlapdPassword)
	want(uncached, "MILL", ErrNotFound)
	want(uncached, "NEW", nil)
	want(d, "NEW", ErrNotFound)
	now = now.Add(negativeCache)
	want(d, "NEW", nil)
	want(d, "MILL", nil)
	now = now.Add(time.Hour)
	want(d, "MILL", ErrNotFound)

	for i := range 2 * cacheSize {
		d.remember(name{id: fmt.Sprint(i)}, answer{err: ErrNotFound})
	}
	if d.cache.Len() != cacheSize {
		t.Errorf("the cache holds %d answers", d.cache.Len())
	}
}

// The other tests load edi.schema. This one has slapd load edi.ldif, and holds
// the two against each other.
func TestSchemaForConfigDatabase(t *testing.T) {
	t.Parallel()
	read := func(name string) string { return string(testkit.ReadFile(t, testkit.Root(t, "deploy", "ldap", name))) }
	slapadd, dir := testkit.SlapdTool(t, "slapadd"), t.TempDir()
	configuration := fmt.Sprintf(`dn: cn=config
objectClass: olcGlobal
cn: config

dn: cn=module,cn=config
objectClass: olcModuleList
olcModulePath: /usr/lib/ldap
olcModuleLoad: back_mdb

dn: cn=schema,cn=config
objectClass: olcSchemaConfig
cn: schema

include: file:///etc/ldap/schema/core.ldif

include: file://%s

dn: olcDatabase=mdb,cn=config
objectClass: olcMdbConfig
olcDatabase: mdb
olcSuffix: %s
olcDbDirectory: %s
`, filepath.ToSlash(testkit.Root(t, "deploy", "ldap", "edi.ldif")), testkit.SlapdBase, t.TempDir())
	testkit.Run(t, []byte(configuration), slapadd, "-n", "0", "-F", dir)
	testkit.Run(t, []byte(read("sample.ldif")), slapadd, "-n", "1", "-F", dir)

	definitions := regexp.MustCompile(`\( 2\.6\..*(?:\n  .*)+`)
	schema, ldif := definitions.FindAllString(read("edi.schema"), -1), definitions.FindAllString(read("edi.ldif"), -1)
	if len(schema) != 12 || !slices.Equal(schema, ldif) {
		t.Errorf("edi.schema has\n%s\nand edi.ldif has\n%s", schema, ldif)
	}
}
