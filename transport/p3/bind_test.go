package p3

import (
	"testing"

	"example.com/edibridge/transport/internal/access"
	"example.com/edibridge/transport/internal/rose"
	"example.com/edibridge/x400/address"
)

func FuzzBind(f *testing.F) {
	for _, as := range []rose.Bind{rose.BindArgument, rose.BindResult} {
		seed, _ := encodeBind(as, access.Name(address.Name{Country: "GB", ADMD: " ", Surname: "Lee"}), "sälaisuus").Bytes()
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		user, password, err := parseBindArgument(data)
		_, resultErr := parseResponderPassword(data)
		if _, isError := parseBindError(data); err == nil && (resultErr == nil || isError) {
			t.Fatal("it is both an argument and an answer")
		}
		again, encodeErr := encodeBind(rose.BindArgument, access.Name(user), password).Bytes()
		if err != nil || encodeErr != nil {
			return
		}
		if _, same, err := parseBindArgument(again); err != nil || same != password {
			t.Fatalf("%q became %q: %v", password, same, err)
		}
	})
}
