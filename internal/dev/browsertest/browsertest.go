// Package browsertest drives a page in Chromium, as a person would.
package browsertest

import (
	"context"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"example.com/sealgate/internal/dev/testkit"
)

// A Page is a tab of a Chromium with a new profile, which runs until the test ends.
type Page struct {
	T   *testing.T
	Ctx context.Context
	// console holds the page's errors, which include breaches of its content policy.
	console *testkit.Buffer
}

// New starts a browser that can reach nothing beyond loopback.
func New(t *testing.T) *Page {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testkit.Program(t, "chromium")), chromedp.DisableGPU,
		chromedp.WSURLReadTimeout(2*time.Minute), chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, timeUp := context.WithTimeout(context.Background(), 5*time.Minute)
	ctx, closeBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	p := &Page{t, ctx, new(testkit.Buffer)}
	t.Cleanup(func() {
		if t.Failed() {
			text, _ := chromedp.Run(ctx, chromedp.Evaluate[string]("document.body.innerText"))
			t.Logf("the page:\n%.20000s\nthe console:\n%s", text, p.console)
		}
		closeTab()
		closeBrowser()
		timeUp()
	})
	p.Eval("0") // opens the tab
	messages := chromedp.Console(ctx)
	go func() {
		for message, err := range messages {
			// An error status is for the page to deal with.
			if err == nil && !strings.Contains(message.Text, "Failed to load resource") {
				fmt.Fprintln(p.console, message.Text)
			}
		}
	}()
	return p
}

// Do takes the steps, or fails the test.
func (p *Page) Do(steps ...chromedp.Action[chromedp.Void]) {
	p.T.Helper()
	if err := chromedp.Do(p.Ctx, steps...); err != nil {
		p.T.Fatal(err)
	}
}

// Eval returns the value of a JavaScript expression or promise, as text.
func (p *Page) Eval(expression string) string {
	p.T.Helper()
	script := "(async () => String(await (" + expression + ")))()"
	value, err := chromedp.Run(p.Ctx, chromedp.Evaluate[string](script, chromedp.EvalAwaitPromise))
	if err != nil {
		p.T.Fatal(expression, ": ", err)
	}
	return value
}

// Glance is the pause between two looks at a page.
const Glance = 40 * time.Millisecond

// Await waits until a JavaScript expression is true.
func (p *Page) Await(condition string) {
	p.T.Helper()
	testkit.Eventually(p.T, condition, func() bool { time.Sleep(Glance); return p.Eval(condition) == "true" })
}

// See waits until the page shows text.
func (p *Page) See(text string) {
	p.T.Helper()
	p.Await(fmt.Sprintf("document.body.innerText.includes(%q)", text))
}

// WantNot checks that the page does not show text.
func (p *Page) WantNot(text string) {
	p.T.Helper()
	if strings.Contains(p.Eval("document.body.innerText"), text) {
		p.T.Errorf("the page says %q", text)
	}
}

// aim finds a button or link by its text, and returns its centre. It lets the next click
// through only if that lands on it, since the page may be drawn again meanwhile.
const aim = `((text) => {
	const find = () => [...document.querySelectorAll("button:enabled, a")]
		.findLast((e) => e.checkVisibility() && e.innerText.includes(text));
	const target = find();
	if (!target) return "";
	window.aiming?.abort();
	window.aiming = new AbortController();
	window.hit = false;
	addEventListener("click", (click) => {
		if (!(window.hit = !!find()?.contains(click.target))) click.preventDefault(), click.stopPropagation();
	}, { capture: true, once: true, signal: aiming.signal });
	target.scrollIntoView({ block: "center" });
	const box = target.getBoundingClientRect();
	return [box.x + box.width / 2, box.y + box.height / 2];
})`

// Tap presses the last button or link that holds text, where it is on the screen.
func (p *Page) Tap(text string) {
	p.T.Helper()
	testkit.Eventually(p.T, "a tap on "+text, func() bool {
		var x, y float64
		if _, err := fmt.Sscanf(p.Eval(fmt.Sprintf("%s(%q)", aim, text)), "%f,%f", &x, &y); err != nil {
			time.Sleep(Glance)
			return false
		}
		p.Do(chromedp.MouseClickXY(x, y))
		return p.Eval("window.hit") == "true"
	})
}

// Photograph saves the screen, light and dark, if SEALGATE_SCREENSHOTS names a folder.
func (p *Page) Photograph(name string) {
	dir := os.Getenv("SEALGATE_SCREENSHOTS")
	if dir == "" {
		return
	}
	for _, scheme := range []string{"dark", "light"} {
		testkit.Must(chromedp.Call(p.Ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
		}))
		time.Sleep(time.Second) // for transitions to end
		picture := testkit.Must(chromedp.Run(p.Ctx, chromedp.CaptureScreenshot()))
		testkit.WriteFile(p.T, dir, name+"-"+scheme+".png", picture)
	}
}

// WantQuietConsole checks that the page has logged no error.
func (p *Page) WantQuietConsole() {
	p.T.Helper()
	if text := p.console.String(); text != "" {
		p.T.Errorf("the console says:\n%s", text)
	}
}
