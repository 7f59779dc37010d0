package sandbox

import (
	"bytes"
	"slices"
	"testing"

	"example.com/edibridge/mapping"
	"example.com/edibridge/x400/mts"
	"example.com/edibridge/x400/pedi"
)

// echoAnswers returns the answers to a message for ECHO, once it is edited.
func echoAnswers(t *testing.T, edit func(*mts.Message, *pedi.EDIM)) []mts.APDU {
	t.Helper()
	m := message(t, "ECHO", all)
	object, err := pedi.Decode(m.Content, nil)
	if err != nil {
		t.Fatal(err)
	}
	edim := object.(*pedi.EDIM)
	edim.Payload = pedi.Payload{Data: []byte("UNB")}
	edit(m, edim)
	content, err := pedi.Marshal(edim)
	if err != nil {
		t.Fatal(err)
	}
	m.Content = bytes.NewReader(content)
	answers, _, err := behind(t).answer(m, noon)
	if err != nil {
		t.Fatal(err)
	}
	return answers
}

// X.435 §19.4 c)
func TestAnEchoHasTheTypesOfItsAttachments(t *testing.T) {
	want := []mts.OID{mts.OID(pedi.EDIFACTISO646), "2.6.1.12.0"}
	answers := echoAnswers(t, func(m *mts.Message, edim *pedi.EDIM) {
		m.InformationTypes.Extended, edim.Additional = want, mapping.BodyParts([]mapping.Attachment{{Name: "note.txt", Data: []byte("note")}})
	})
	if got := answers[2].(*mts.Message).InformationTypes.Extended; !slices.Equal(got, want) {
		t.Errorf("the echo has the types %v", got)
	}
}

// X.435 §7.2
func TestACriticalExtensionGetsAnNN(t *testing.T) {
	for critical, want := range map[bool]string{true: "nn by birch", false: "pn by birch"} {
		answers := echoAnswers(t, func(_ *mts.Message, edim *pedi.EDIM) {
			edim.Heading.Extensions = []pedi.Extension{{Type: "2.999.1", Critical: critical}}
		})
		if got := describe(t, answers[1]); got != want || (len(answers) == 2) != critical {
			t.Errorf("critical %t: %q among %d answers", critical, got, len(answers))
		}
	}
}
