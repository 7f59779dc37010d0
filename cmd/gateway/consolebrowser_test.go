//go:build long

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	cdplog "github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"example.com/edibridge/internal/testkit"
)

// browser is a tab of headless Chromium on a console. Its test fails on a script's
// error, a dialog, a breach of the content policy, or a request to anywhere else.
type browser struct {
	t       *testing.T
	ctx     context.Context
	console string

	mu     sync.Mutex
	faults []string
}

type browserStep = chromedp.Action[chromedp.Void]

func openBrowser(t *testing.T, console string) *browser {
	t.Helper()
	options := []chromedp.ExecAllocatorOption{chromedp.ExecPath(testkit.Tool(t, "chromium")), chromedp.WindowSize(1280, 900)}
	for _, flag := range []string{"headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking", "disable-component-update", "disable-sync"} {
		options = append(options, chromedp.Flag(flag, true))
	}
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), 10*testkit.Patience)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	b := &browser{t: t, console: console}
	b.ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	if err := chromedp.Listen(b.ctx, b.watch); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		for _, fault := range b.faults {
			t.Error(fault)
		}
	})
	return b
}

func (b *browser) watch(event any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch e := event.(type) {
	case *runtime.EventExceptionThrown:
		b.faults = append(b.faults, fmt.Sprintf("a script failed: %+v", e.ExceptionDetails.Exception))
	case *page.EventJavascriptDialogOpening:
		b.faults = append(b.faults, "a dialog opened: "+e.Message)
	case *cdplog.EventEntryAdded:
		if e.Entry.Source == "security" {
			b.faults = append(b.faults, e.Entry.Text)
		}
	case *network.EventRequestWillBeSent:
		// The browser's own date picker has a data URL.
		if url := e.Request.URL; !strings.HasPrefix(url, b.console+"/") && !strings.HasPrefix(url, "data:") {
			b.faults = append(b.faults, "a request for "+url)
		}
	}
}

func inBrowser[T any](b *browser, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, testkit.Patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		b.t.Fatal(err)
	}
	return result
}

func (b *browser) do(steps ...browserStep) {
	b.t.Helper()
	inBrowser(b, chromedp.Steps(steps...))
}

// load takes steps that lead to another page, and waits for that.
func (b *browser) load(steps ...browserStep) {
	b.t.Helper()
	b.do(chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.RunResponse(ctx, steps...)
		return err
	}))
}

func (b *browser) open(path string) {
	b.t.Helper()
	b.do(chromedp.Navigate(b.console + path))
}

func (b *browser) click(selector string) {
	b.t.Helper()
	b.load(chromedp.Click(chromedp.CSS(selector)))
}

func (b *browser) text(selector string) string {
	b.t.Helper()
	return inBrowser(b, chromedp.Evaluate[string](fmt.Sprintf("document.querySelector(%q)?.innerText ?? ''", selector)))
}

// await does not load the page again: the page has to bring itself up to date.
func (b *browser) await(selector, want string) {
	b.t.Helper()
	testkit.Eventually(b.t, fmt.Sprintf("%q in %s", want, selector), func() bool { return strings.Contains(b.text(selector), want) })
}

func (b *browser) path() string {
	b.t.Helper()
	return inBrowser(b, chromedp.Evaluate[string]("location.pathname"))
}

// pageFaults finds what is wider than the screen, has no label, or is too faint (WCAG 2.2 §1.4.3).
const pageFaults = `(() => {
	const faults = [], page = document.documentElement;
	if (page.scrollWidth > page.clientWidth) faults.push("it scrolls sideways");
	if (document.querySelectorAll("h1").length !== 1) faults.push("it has not exactly one h1");
	for (const e of document.querySelectorAll("input:not([type=hidden]), select, textarea"))
		if (!e.labels.length && !e.ariaLabel) faults.push("no label: " + e.name);
	const luminance = (colour) => {
		const [r, g, b] = colour.match(/[\d.]+/g).map((c) => (c /= 255) <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4);
		return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
	};
	for (const e of document.querySelectorAll("body *")) {
		if (!e.offsetWidth || ![...e.childNodes].some((n) => n.nodeType === Node.TEXT_NODE && n.data.trim())) continue;
		let ground = e;
		while (getComputedStyle(ground).backgroundColor === "rgba(0, 0, 0, 0)") ground = ground.parentElement;
		const ratio = luminance(getComputedStyle(e).color) / luminance(getComputedStyle(ground).backgroundColor);
		if (Math.max(ratio, 1 / ratio) < 4.5) faults.push("too faint: " + e.textContent);
		if (e.getBoundingClientRect().right > page.clientWidth) faults.push("off the screen: " + e.textContent);
	}
	return faults;
})()`

// inspect checks the page in each look. It saves pictures in the folder that CONSOLE_SHOTS names, if any.
func (b *browser) inspect(name string) {
	b.t.Helper()
	grounds := map[string]string{}
	for _, look := range []struct {
		name, scheme string
		width        int64
	}{{"narrow", "light", 360}, {"dark", "dark", 1280}, {"light", "light", 1280}} {
		b.do(chromedp.EmulateViewport(look.width, 800), chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
			features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: look.scheme}}
			_, err := chromedp.Call(ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features})
			_, hiding := chromedp.Call(ctx, emulation.SetScrollbarsHidden, emulation.SetScrollbarsHiddenParams{Hidden: true})
			return errors.Join(err, hiding)
		}))
		if faults := inBrowser(b, chromedp.Evaluate[[]string](pageFaults)); len(faults) > 0 {
			b.t.Errorf("%s, %s: %q", name, look.name, faults)
		}
		grounds[look.name] = inBrowser(b, chromedp.Evaluate[string]("getComputedStyle(document.body).backgroundColor"))
		if dir := os.Getenv("CONSOLE_SHOTS"); dir != "" {
			writeFile(b.t, filepath.Join(dir, name+"-"+look.name+".png"), string(inBrowser(b, chromedp.FullScreenshot(100))))
		}
	}
	if grounds["dark"] == grounds["light"] {
		b.t.Errorf("%s has no dark mode", name)
	}
}
