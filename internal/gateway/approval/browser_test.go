package approval_test

import (
	"context"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/serviceworker"
	"github.com/chromedp/chromedp"

	"example.com/sealgate"
	"example.com/sealgate/internal/cli/demo"
	"example.com/sealgate/internal/dev/browsertest"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/gateway/approval"
	"example.com/sealgate/scheme/mfacto/client"
)

// A phone is Chromium with a new profile, at a phone's size.
type phone struct{ *browsertest.Page }

func newPhone(t *testing.T) *phone {
	p := &phone{browsertest.New(t)}
	p.Do(chromedp.EmulateViewport(390, 780, chromedp.EmulateScale(2), chromedp.EmulateMobile, chromedp.EmulateTouch))
	return p
}

// code opens the app, and returns the code that it shows.
func (p *phone) code(url string) string {
	p.T.Helper()
	p.Do(chromedp.Navigate(url))
	p.Await(`!!document.querySelector(".code")`)
	p.Photograph("code")
	return p.Eval(`document.querySelector(".code").innerText`)
}

// link enrols the phone as a person would, and returns the account's ID.
func (p *phone) link(b *business, name string) string {
	p.T.Helper()
	account := testkit.Must(b.CreateAccount(p.T.Context(), p.code(b.w.url), name))
	p.See("Link this account?")
	p.Photograph("link")
	p.Tap("Link account")
	p.See("Nothing to approve")
	return account
}

func TestBrowserEnrolsLinksAndApproves(t *testing.T) {
	w := onSQLite(t, "push_hosts: ['"+gatewaytest.NewBackend(t, nil).URL+"']")
	b, p := w.business("Example Bank"), newPhone(t)
	if err := b.UploadIcon(t.Context(), logo(256)); err != nil {
		t.Fatal(err)
	}
	account := p.link(b, "Current account ·· 4417")
	p.Photograph("empty")
	exported := `import("/key.js").then((k) => k.deviceKey()).then((pair) => crypto.subtle.exportKey("jwk", pair.privateKey)).catch((e) => e.name)`
	if got := p.Eval(exported); got != "InvalidAccessError" {
		t.Errorf("exporting the private key gave %s", got)
	}

	id := b.push(account)
	p.See("Payment to Example Lettings")
	p.Photograph("home")
	p.Do(chromedp.Reload()) // the key must outlive the page
	p.Tap("Review")
	p.See("Pay €1,250.00?")
	p.See("DE89 3704")
	p.Await(`document.querySelector(".avatar img").naturalWidth === 256`)
	p.Await(`getComputedStyle(document.querySelector(".actions button")).backgroundColor === "rgb(11, 122, 85)"`)
	p.Photograph("request")
	p.Tap("Approve")
	got := b.await(1)[0]
	if status := testkit.Must(b.RequestStatus(t.Context(), id)); got.RequestID != id || got.AccountID != account || got.Action != "Approve" || got.Digest != status.Digest {
		t.Errorf("got %s", got.body)
	}
	p.See("You answered “Approve”")
	p.Await(`!!document.querySelector(".outcome.good")`)
	p.Photograph("answered")

	w.reload("request_ttl: 1s", "push_hosts: ['"+gatewaytest.NewBackend(t, nil).URL+"']")
	b.push(account)
	p.Tap("History")
	p.See("Expired")
	p.Photograph("history")
	p.Tap("Accounts")
	p.See("Link a business") // the history names the bank too
	p.Photograph("accounts")
	p.Tap("Example Bank")
	p.Tap("Unlink account")
	p.See("No linked accounts")
	if state := testkit.Must(b.AccountStatus(t.Context(), account)).State; state != client.Unlinked {
		t.Errorf("the account is %s", state)
	}
	p.WantQuietConsole()
}

func TestBrowserFollowsTheQRCode(t *testing.T) {
	b, p := onSQLite(t).business("Example Shop"), newPhone(t)
	qr := testkit.Must(b.GenerateQR(t.Context(), b.receiver.URL+"/qr", map[string]string{"Sign in to": "shop.example", "Browser": "Firefox on Linux"}))
	p.Do(chromedp.Navigate(decodeQR(t, qr)))
	p.See("Firefox on Linux")
	p.See("QR code from Example Shop")
	p.Photograph("qr")
	p.Tap("Approve")
	if got := b.await(1)[0]; got.RequestID != qr.RequestID || got.Action != client.Approve || got.AccountID != "" || testkit.Must(got.DecodeParams())["Sign in to"] != "shop.example" {
		t.Errorf("got %s", got.body)
	}
	p.Eval(`location.hash = "#qr=unknown"`)
	p.See("Ask for a new one")
	p.WantQuietConsole()
}

func TestBrowserKeepsAClientsTextInert(t *testing.T) {
	w, bait := onSQLite(t), gatewaytest.NewBackend(t, nil)
	markup := `<img src=` + bait.URL + ` onerror=window.ran=1><script>ran=1</script>`
	b, p := w.business(`<b id=x>Bank</b>`), newPhone(t)
	account := p.link(b, markup)
	const label = `</button><a href="javascript:ran=1">Yes`
	testkit.Must(b.Push(t.Context(), client.Push{
		AccountID: account, Title: "1" + markup, Header: "2" + markup, Description: "3" + markup,
		Details: []client.Detail{{Key: "<i>k</i>", Value: "4" + markup}, {Key: long(80), Value: long(300)}},
		Actions: []client.Action{
			{Action: label, URL: b.receiver.URL + `/"><svg/onload=ran=1>`, Color: "red;background:url(" + bait.URL + ")"},
			{Action: "Hidden", Color: "transparent"}, {Action: "Pale", Color: "Yellow"},
		},
	}))
	p.Tap("Review")
	for _, text := range []string{"<b id=x>Bank</b>", "1" + markup, "2" + markup, "3" + markup, "4" + markup, "<i>k</i>", label} {
		p.See(text)
	}
	p.Photograph("inert")
	for expression, want := range map[string]string{
		`document.querySelectorAll("main :is(img, script, b, i, [onload], a:not([href^='#/']))").length`: "0",
		`[...document.querySelectorAll("button")].map((b) => b.getAttribute("style")).join("|")`:         "||background-color: rgb(255, 255, 0); color: rgb(0, 0, 0);|",
		`document.documentElement.scrollWidth`:                                                           "390",
	} {
		if got := p.Eval(expression); got != want {
			t.Errorf("%s is %q, want %q", expression, got, want)
		}
	}
	p.Tap("javascript:")
	if got := b.await(1)[0]; got.Action != label || p.Eval("window.ran") != "undefined" || len(bait.Seen()) != 0 {
		t.Errorf("the text did something, or the answer is wrong: %s", got.body)
	}
	p.WantQuietConsole()

	// The policy would stop a mistake in our own script too.
	if got := p.Eval(`Promise.try(() => document.body.innerHTML = "<b>x</b>").catch((e) => e.name)`); got != "TypeError" {
		t.Errorf("setting innerHTML gave %s", got)
	}
	policy := gatewaytest.Send(t, w.url, &sealgate.Message{Method: http.MethodGet, Target: "/"}).Header.Get("Content-Security-Policy")
	if !strings.Contains(policy, "default-src 'none'") || !strings.Contains(policy, "frame-ancestors 'none'") || strings.Contains(policy, "unsafe") {
		t.Errorf("the policy is %q", policy)
	}
}

// The message is handed to the browser directly, since its real push service is not ours.
func TestBrowserCanInstallTheAppAndShowsAPush(t *testing.T) {
	w, p := onSQLite(t), newPhone(t)
	testkit.Must(chromedp.CallBrowser(p.Ctx, browser.SetPermission, browser.SetPermissionParams{
		Permission: &browser.PermissionDescriptor{Name: "notifications"}, Setting: browser.PermissionSettingGranted,
	}))
	registrations := chromedp.Events(p.Ctx, serviceworker.WorkerRegistrationUpdated)
	p.Do(chromedp.Navigate(w.gateway.URL(approval.Listener)))
	p.Await(workerIsReady)
	if problems := testkit.Must(chromedp.Call(p.Ctx, page.GetInstallabilityErrors, cdp.Empty{})).InstallabilityErrors; len(problems) > 0 {
		t.Errorf("the app cannot be installed: %+v", problems[0])
	}
	testkit.Must(chromedp.Call(p.Ctx, serviceworker.Enable, cdp.Empty{}))
	push := serviceworker.DeliverPushMessageParams{Origin: w.url, Data: `{"id":"7","title":"Bank: Pay?","body":"Rent","group":"like"}`}
	for event, err := range registrations {
		if err != nil {
			t.Fatal(err)
		}
		if len(event.Registrations) > 0 {
			push.RegistrationID = event.Registrations[0].RegistrationID
			break
		}
	}
	testkit.Must(chromedp.Call(p.Ctx, serviceworker.StopAllWorkers, cdp.Empty{}))
	// The command does not say whether the worker got the message, so it is repeated, as a
	// push service would. The tag makes the repeats one notification. Chromium forgets one
	// that is listed while it is still being shown, so each try leaves it longer.
	pause := 100 * time.Millisecond
	testkit.Eventually(t, "the notification", func() bool {
		testkit.Must(chromedp.Call(p.Ctx, serviceworker.DeliverPushMessage, push))
		time.Sleep(pause)
		pause *= 2
		return p.Eval(`navigator.serviceWorker.ready.then((r) => r.getNotifications()).then((all) => all.map((n) => n.tag + n.data + n.title + n.body))`) == "like7Bank: Pay?Rent"
	})
}

func TestAppTypeChecks(t *testing.T) {
	t.Parallel()
	compiler := filepath.Join(testkit.Root(t), "testdata", "peers", "node_modules", "typescript", "bin", "tsc")
	if _, err := os.Stat(compiler); err != nil {
		testkit.Missing(t, "the npm peers in testdata/peers")
	}
	for _, project := range []string{"app/tsconfig.json", "app/tsconfig.worker.json"} {
		if output := testkit.Run(t, nil, "node", compiler, "-p", project); len(output) > 0 {
			t.Errorf("%s", output)
		}
	}
}

func TestBrowserApprovesInTheDemo(t *testing.T) {
	t.Parallel()
	p, out := newPhone(t), new(testkit.Buffer)
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error, 1)
	go func() { ended <- demo.Run(ctx, out, demo.Options{Stay: true}) }()
	defer func() {
		stop()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	}()
	invitation := regexp.MustCompile(`in your browser\n(\S+)\n`)
	testkit.Eventually(t, "the invitation", func() bool { return invitation.MatchString(out.String()) || len(ended) > 0 })
	if len(ended) > 0 {
		t.FailNow()
	}
	shop := invitation.FindStringSubmatch(out.String())[1]
	submit := func(button string) {
		t.Helper()
		if _, err := chromedp.RunResponse(p.Ctx, chromedp.Click(chromedp.CSS(button))); err != nil {
			t.Fatal(err)
		}
	}

	p.Do(chromedp.Navigate(shop))
	app := p.Eval(`document.querySelector("a").href`)
	p.screenLock()
	code := p.code(app)
	p.Do(chromedp.Navigate(shop), chromedp.SendKeys(chromedp.CSS("[name=code]"), code))
	submit("[action='/link'] button")
	p.Do(chromedp.Navigate(app))
	p.Tap("Confirm")
	p.Tap("Link account")
	p.See("Nothing to approve")
	p.Do(chromedp.Navigate(shop), chromedp.Click(chromedp.CSS("[name=number]")), chromedp.Click(chromedp.CSS("[name=passkey]")))
	submit("[action='/pay'] button")
	number := p.Eval(`document.querySelector("[role=status]").innerText.slice(-3)`)
	p.Do(chromedp.Navigate(app))
	p.Tap("Review")
	p.See("Pay €249.00?")
	p.typeNumber(number)
	p.Tap("Approve")
	p.See("Signed with your passkey")
	testkit.Eventually(t, "the callback", func() bool { return strings.Contains(out.String(), `callback verified: push.answered, "Approve"`) })
	p.Do(chromedp.Navigate(shop))
	p.Await(`document.querySelector("iframe").contentDocument?.body?.innerText.includes("signature verified")`)
	p.Photograph("shop")
	submit("[formaction='/cancel']")
	p.See("the person has answered")
	submit("[formaction='/unlink']")
	p.See("The link has ended")
}
