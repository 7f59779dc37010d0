//go:build long

package main

import (
	"context"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"example.com/edibridge/internal/ledger"
	"example.com/edibridge/internal/testkit"
	"example.com/edibridge/internal/testkit/store"
)

func (b *browser) paste(file string) {
	b.t.Helper()
	b.open("/send")
	b.do(chromedp.SetValue(chromedp.ID("text"), file))
	b.click("#submit")
}

// tabTo presses Tab until an element has the focus, and that shows.
func (b *browser) tabTo(id string) {
	b.t.Helper()
	for range 30 {
		b.do(chromedp.KeyEvent(kb.Tab))
		if inBrowser(b, chromedp.Evaluate[bool](fmt.Sprintf(`document.activeElement.id === %q && getComputedStyle(document.activeElement).outlineStyle !== "none"`, id))) {
			return
		}
	}
	b.t.Fatalf("the Tab key does not lead to #%s", id)
}

func TestConsoleSendsFindsAndResendsByKeyboard(t *testing.T) {
	p := startSandbox(t, t.TempDir())
	b := openBrowser(t, p.Console)
	b.open("/")
	b.inspect("overview-empty")
	b.open("/send")
	b.do(chromedp.SetUploadFiles(chromedp.ID("file"), []string{testkit.Root(t, "testdata", "orders.edi")}))
	b.click("#submit")
	b.await("h1", "It has reached MILL, who acknowledged it")
	sent := b.path()
	p.post(order("BIRCH", 43), untilFinal)

	b.open("/")
	// KeyEvent would type the slash even though the page takes the key, which no keyboard does.
	b.do(chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.Call(ctx, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: "keyDown", Key: "/", Text: "/"})
		return err
	}))
	b.load(chromedp.KeyEvent("42" + kb.Enter))
	if b.path() != sent {
		t.Fatalf("the search for 42 leads to %s, not %s", b.path(), sent)
	}
	labels := inBrowser(b, chromedp.Evaluate[[]string](`[...document.querySelectorAll("#timeline strong")].map((e) => e.innerText)`))
	if want := []string{"Arrived", "Handed to X.400", "Delivered", "Acknowledged"}; !slices.Equal(labels, want) {
		t.Errorf("the timeline has %q, want %q", labels, want)
	}
	b.await("#payload li:nth-child(4)", "BGM+220+PO-7731+9'")
	b.inspect("record")

	b.tabTo("resend")
	b.load(chromedp.KeyEvent(kb.Enter))
	b.inspect("confirm")
	b.tabTo("confirm")
	b.load(chromedp.KeyEvent(kb.Enter))
	b.await("#timeline", "The operator, in the console, had it sent again")
	testkit.Eventually(t, "the second copy to leave", func() bool {
		r := p.record(ledger.ID(path.Base(sent)), "")
		return slices.Contains(store.Kinds(r), ledger.EventResent) && len(r.Pending) == 0
	})
}

func TestConsoleKeepsASendersTextAsText(t *testing.T) {
	p := startSandbox(t, t.TempDir())
	b := openBrowser(t, p.Console)
	for i, sender := range []string{"<script>", `"><script>alert(1)</script>`, "<img src=x onerror=alert(1)>"} {
		b.paste(strings.Replace(order("BIRCH", i+1), "4012345000009", sender, 1))
		b.await("h1", "acknowledged it")
		for _, place := range [][2]string{{b.path(), "#payload"}, {b.path(), "#envelope"}, {b.path() + "/resend", "main"}, {"/", "#latest"}, {"/interchanges", "#results"}} {
			b.open(place[0])
			b.await(place[1], sender)
			if made := inBrowser(b, chromedp.Evaluate[int](`document.querySelectorAll("main script, main img").length`)); made > 0 {
				t.Errorf("%q made an element on %s", sender, place[0])
			}
		}
	}
}

func TestConsolePagesInEachLook(t *testing.T) {
	p := startSandbox(t, t.TempDir(), "--overdue-after", "5s")
	b := openBrowser(t, p.Console)
	p.post(strings.ReplaceAll(order("A"+strings.Repeat("W", 34), 12345678901234), "4012345000009", strings.Repeat("M", 35)), untilFinal)
	b.open("/send")
	b.click(`a[href$="SILENT"]`)
	b.inspect("send")
	b.click("#submit")
	// The page was made before this could be so.
	b.await("h1", "It was delivered to SILENT, who has not acknowledged it in time")
	b.inspect("record-overdue")

	b.paste(invoice("REFUSE"))
	b.await("h1", "It was refused")
	b.inspect("record-refused")
	b.paste(order("ECHO", 7))
	b.await("h1", "acknowledged it")
	testkit.Eventually(t, "the echo", func() bool {
		b.open("/interchanges?direction=from-x400")
		return strings.Contains(b.text("#results"), "ECHO")
	})
	b.click("#results a")
	b.await("h1", "inbox")
	b.await("#envelope", "Interchange Control Reference")
	b.inspect("record-inbox")

	b.open("/send")
	inBrowser(b, chromedp.Evaluate[bool](fmt.Sprintf(`(() => {
		const dataTransfer = new DataTransfer();
		dataTransfer.items.add(new File([%q], "invoice.xml"));
		return document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
	})()`, sample(t, "papinet/invoice.xml"))))
	b.load(chromedp.KeyEvent(kb.Enter))
	b.await("#details", "papiNet")
	b.inspect("record-papinet")

	b.paste("UNB+UNOA:3+ALDER+BIRCH+260312:0915+1'UNH+1+ORDERS")
	b.await(".banner.bad", "truncated")
	b.inspect("send-refused")
	b.open("/")
	b.await("#stuck", "SILENT")
	b.inspect("overview")
	for name, path := range map[string]string{"search": "/interchanges", "search-empty": "/interchanges?q=nothing", "fault": "/nowhere"} {
		b.open(path)
		b.inspect(name)
	}
}

func TestConsoleLoginAndCancelInABrowser(t *testing.T) {
	const password = "a long made-up password"
	in := install(t)
	writeFile(t, filepath.Join(in.dir, "secrets", "clerk"), password)
	in.edit("\noperator:\n", "\nconsole: {listen: \"127.0.0.1:0\"}\noperator:\n  users: [{name: clerk, password: {file: secrets/clerk}}]\n")
	p := in.serve()
	id := p.post(order("BIRCH", 1), "")[0].ID

	b := openBrowser(t, p.Console)
	b.open("/interchanges/" + string(id))
	b.inspect("login")
	b.load(chromedp.SendKeys(chromedp.ID("name"), "clerk"), chromedp.SendKeys(chromedp.ID("password"), password+kb.Enter))
	b.await("h1", "It is still in the gateway, which keeps trying")
	b.await(".reason", "refused")
	b.inspect("record-held")
	b.click("#cancel")
	b.click("#confirm")
	b.await("#timeline", "The operator clerk, in the console, cancelled it")
	if state := p.record(id, "").State; state != ledger.Cancelled {
		t.Errorf("it is %s", state)
	}
	b.click(".user button")
	if b.open("/"); b.path() != "/login" {
		t.Errorf("after logging out, the overview leads to %s", b.path())
	}
}
