package ipm_test

import (
	"encoding/json"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"example.com/edibridge/x400/ipm"
)

func Example() {
	const interchange = "UNB+UNOA:3+ALDER+BIRCH+260312:0915+42'UNZ+0+42'\n"
	m := &ipm.IPM{
		Heading: ipm.Heading{ThisIPM: ipm.Identifier{Local: "42"}, Subject: "Orders"},
		Body:    []*ipm.BodyPart{{Kind: ipm.Bilateral, Reader: strings.NewReader(interchange), Size: int64(len(interchange))}},
	}
	content, size, err := ipm.Encode(m)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(size, "octets of", m.ContentType())

	read, err := ipm.Decode(content, func(*ipm.BodyPart) io.Writer { return os.Stdout })
	if err != nil {
		log.Fatal(err)
	}
	if err := json.NewEncoder(os.Stdout).Encode(read); err != nil {
		log.Fatal(err)
	}
	// Output:
	// 72 octets of interpersonal-messaging-1984
	// UNB+UNOA:3+ALDER+BIRCH+260312:0915+42'UNZ+0+42'
	// {"heading":{"this_ipm":{"user_relative_identifier":"42"},"subject":"Orders"},"body":[{"kind":"bilaterally-defined","size":48}]}
}
