package console_test

import (
	"context"
	"crypto"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"

	"example.com/sealgate/internal/cli/demo"
	"example.com/sealgate/internal/dev/browsertest"
	"example.com/sealgate/internal/dev/clitest"
	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/scheme/jades"
)

// A desk is an operator's browser.
type desk struct{ *browsertest.Page }

const wide, narrow = 1280, 390

func openConsole(t *testing.T, url string) desk {
	d := desk{browsertest.New(t)}
	d.Do(chromedp.EmulateViewport(wide, 900), chromedp.Navigate(url))
	d.See("Live")
	d.Await(`[...document.querySelectorAll(".panel .content")].every((e) => e.innerText)`)
	return d
}

// look checks that nothing sticks out of a narrow or a wide window, and photographs the whole page in each.
func (d desk) look(name string) {
	d.T.Helper()
	for _, width := range []int64{narrow, wide} {
		d.Do(chromedp.EmulateViewport(width, 900))
		outside := d.Eval(`[...document.querySelectorAll(".bar > *, .total, .panel, .panel :is(.button, .chip, input), dialog[open] *")]
			.filter((e) => e.getBoundingClientRect().right > ` + fmt.Sprint(width) + `).map((e) => e.outerHTML.slice(0, 80))`)
		want(d.T, fmt.Sprint("outside ", width, " pixels"), outside, "")
		if os.Getenv("SEALGATE_SCREENSHOTS") != "" && d.Eval(`!document.querySelector("dialog").open`) == "true" {
			d.Do(chromedp.EmulateViewport(width, testkit.Must(strconv.ParseInt(d.Eval("document.body.offsetHeight"), 10, 64))))
		}
		d.Photograph(fmt.Sprint(name, "-", width))
	}
	d.Do(chromedp.EmulateViewport(wide, 900))
}

func (d desk) count(selector string, n int) {
	d.T.Helper()
	d.Await(fmt.Sprintf("document.querySelectorAll(%q).length === %d", selector, n))
}

// find types into a panel's search box, in place of what it holds.
func (d desk) find(panel, text string) {
	d.T.Helper()
	d.Eval(`document.querySelector("#` + panel + ` input").value = ""`)
	d.Do(chromedp.SendKeys(chromedp.CSS("#"+panel+" input"), text))
}

// refresh spares the test the wait for the next one.
func (d desk) refresh() {
	d.Tap("Pause")
	d.Tap("Resume")
}

// busyHour starts a gateway that has had an hour of traffic. It returns a partner's key.
func (r *rig) busyHour() crypto.Signer {
	partners := map[string]crypto.Signer{
		"northbank": r.partner("northbank", 12*day, 377*day)[0], "harbour-wallet": r.partner("harbour-wallet", 0)[0],
		"citypay": r.partner("citypay", 241*day)[0],
	}
	r.partner("oldtown-credit", -3*day)
	r.issue("Example Bank", nil, 88*day).Write(r.t, r.dir, "seal")
	seal := r.issue("Example Payments", nil, 163*day)
	sealer := testkit.Must(jades.NewSigner(jades.SignerConfig{Key: seal.Key, Chain: seal.Chain}))
	r.offset.Store(int64(-2 * time.Hour))
	const kept = ", evidence: true, save_refused: {dir: refused}"
	r.start("outbound: {listen: '127.0.0.1:0', routes: [{match: /, upstream: $backend, sign: {scheme: jades, key: seal.key, cert: seal.pem}}]}",
		"match: POST /transfers, $fspiop"+kept, "match: POST /quotes, $fspiop, replay: allow",
		"match: 'POST /payments/{product}', verify: {scheme: jades, trust: ca.pem}"+kept)

	random, density := rand.New(rand.NewPCG(1, 2)), 1.0
	if os.Getenv("SEALGATE_SCREENSHOTS") != "" {
		density = 9
	}
	end := time.Now().Truncate(time.Minute)
	for minute := range 60 {
		r.offset.Store(int64(time.Until(end.Add(time.Duration(minute-59)*time.Minute + time.Second))))
		some := func(phase float64) int {
			return int(density * (0.8 + 0.3*math.Sin(float64(minute)/7+phase) + 0.4*random.Float64()))
		}
		for range some(0) {
			r.post("inbound", r.signed("northbank", partners["northbank"], "POST /transfers"))
		}
		for range (some(0) + 1) / 2 {
			if minute > 46 {
				r.post("inbound", indented(r.signed("citypay", partners["citypay"], "POST /transfers")))
			} else {
				r.post("inbound", r.signed("citypay", partners["citypay"], "POST /transfers"))
			}
		}
		for range 2 * some(2) {
			r.post("inbound", r.signed("harbour-wallet", partners["harbour-wallet"], "POST /quotes"))
		}
		for range some(4) {
			r.post("inbound", testkit.Must(sealer.Sign(r.t.Context(), r.payment("POST /payments/sepa"))))
			r.post("outbound", r.payment("POST /statements"))
		}
		if minute%17 == 7 {
			r.post("inbound", r.payment("POST /quotes"))
		}
	}
	r.send(r.signed("southbank", newKey(), "POST /quotes"), 400)
	return partners["northbank"]
}

func TestBrowserFollowsAComplaintToItsCause(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	key := r.busyHour()
	lost := r.send(unanswered(r.signed("northbank", key, "POST /transfers")), 502)
	transfer := fmt.Sprint("t-", r.sent.Load())
	complaint := r.send(indented(r.signed("northbank", key, "POST /transfers")), 400)
	d := openConsole(t, r.url())
	for _, text := range []string{"12 days left", "Expired 2 days ago", "Used ", "Not used since start", "CN=Example Payments", "88 days left", lost} {
		d.See(text)
	}
	d.count(".chart", 4)
	d.Await(`[".accepted", ".refused", ".failed"].every((layer) => document.querySelector(".chart " + layer).getBBox().height >= 2)`)
	d.look("busy")

	d.Tap("unknown_key 1")
	d.count("#refusals .row", 1)
	d.Tap("Claims to be southbank")
	d.See("save_refused")
	d.Tap("Close")
	d.find("refusals", complaint)
	d.See("Claims to be northbank")
	d.count("#refusals .row", 1)
	d.Tap("Claims to be northbank")
	d.See("Cause: body_indented")
	d.See(`"150", "transferId"`)
	d.look("explanation")
	d.Do(chromedp.Reload()) // its address can be passed on
	d.See("Cause: body_indented")
	d.Do(chromedp.KeyEvent("\x1b"))
	d.Await(`location.hash === "" && !document.querySelector("dialog").open`)

	// A refresh leaves the focus where it is, though the row has moved.
	d.count("#refusals .row", 8)
	d.Eval(`(window.row = document.querySelector("#refusals .row")).focus()`)
	r.send(r.payment("POST /transfers"), 400)
	d.Eval(`document.dispatchEvent(new Event("visibilitychange"))`)
	d.Await(`document.querySelectorAll("#refusals .row")[1] === row && document.activeElement === row`)

	testkit.Must(chromedp.Call(d.Ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: r.dir}))
	d.find("evidence", transfer+"\r")
	d.count("#evidence .row", 1)
	d.Await(`document.querySelector("#evidence .hit").innerText.endsWith(": ` + transfer + `")`)
	bundle := d.Eval(`document.querySelector("#evidence .row a").download`)
	for button, file := range map[string]string{"Bundle": bundle, "The log’s key": "log.pub"} {
		d.Tap(button)
		testkit.Eventually(t, file, func() bool { info, err := os.Stat(filepath.Join(r.dir, file)); return err == nil && info.Size() > 0 })
	}
	verdict := clitest.Folder(r.dir).Must(t, nil, "evidence verify @"+bundle+" --log-key @log.pub")
	want(t, string(verdict), strings.Contains(string(verdict), "its signature holds"), true)
	d.find("evidence", "no such text\r")
	d.See("No entry matches")
	d.WantQuietConsole()
}

func TestBrowserShowsAnEmptyGatewayAndItsEnd(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.start("", "match: /, verify: none")
	d := openConsole(t, r.url())
	for _, text := range []string{"no requests", "No refusals", "No partners yet", "Nothing is recorded", "No evidence is kept"} {
		d.See(text)
	}
	d.look("empty")

	r.send(r.payment("POST /"), 200)
	d.See("1 accepted") // by itself
	if err := r.Shutdown(); err != nil {
		t.Fatal(err)
	}
	d.refresh()
	d.See("The gateway does not answer. This is how things stood")
	d.See("1 accepted")
	d.look("offline")
	d.WantQuietConsole()
}

func TestBrowserWithAThousandPartners(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	var partners []crypto.Signer
	for i := range 1000 {
		partners = append(partners, r.partner(fmt.Sprintf("fsp-%04d", i), time.Duration(i*7%1000+26)*day)[0])
	}
	routes := []string{"match: /transfers, $fspiop"}
	for i := range 40 {
		routes = append(routes, fmt.Sprintf("match: /service-%d/, $fspiop", i))
	}
	r.start("", routes...)
	for i := 0; i < 1000; i += 37 {
		r.send(r.signed(fmt.Sprintf("fsp-%04d", i), partners[i], "POST /transfers"), 200)
	}
	d := openConsole(t, r.url())
	d.See("8 of 1,000")
	d.See("12 of 41")
	d.See("26 days left")
	d.look("thousand")

	d.find("partners", "FSP-0777")
	d.count(".partner", 1)
	d.See("Used ")
	d.find("partners", "fsp")
	for _, n := range []int{8, 32, 128, 512} {
		d.count(".partner", n)
		d.Tap("Show more")
	}
	d.count(".partner", 1000)
	d.Tap("Show fewer")
	d.count(".partner", 8)
	d.WantQuietConsole()
}

func TestBrowserShowsCallersTextAsText(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	const markup = `<img src=x onerror="alert(1)">`
	key, seal := r.partner("payer", 0)[0], r.issue(markup, nil, day)
	const kept = ", evidence: true, save_refused: {dir: refused}"
	r.start("", "match: /transfers/, $fspiop"+kept, "match: /payments/, verify: {scheme: jades, trust: ca.pem}"+kept)
	sealer := testkit.Must(jades.NewSigner(jades.SignerConfig{Key: seal.Key, Chain: seal.Chain}))
	r.send(unanswered(testkit.Must(sealer.Sign(t.Context(), r.payment("POST /payments/&lt;b&gt;'"+strings.Repeat("long", 500))))), 502)
	r.send(r.signed(markup+"\u202egnp.exe a"+strings.Repeat("\u0301", 80), key, "POST /transfers/"+strings.Repeat("w", 3000)), 400)
	r.send(r.signed("payer", key, "POST /transfers/1").WithBody([]byte("</pre>"+markup+"\x00\xff")), 400)
	r.send(gatewaytest.Request("GET /"+strings.Repeat("%3Cscript%3E", 40), ""), 404)

	d := openConsole(t, r.url())
	d.See("Claims to be " + markup + `\u202egnp.exe`)
	d.See("/payments/&lt;b&gt;'")
	d.Await(`["#partners", "#evidence"].every((panel) => document.querySelector(panel).innerText.includes("img src"))`)
	d.look("hostile")
	d.Tap("Claims to be payer")
	d.See("</pre>" + markup + "‹NUL›‹0xFF›")
	d.Tap("Close")
	d.Tap("gnp.exe")
	d.See("Request ID")
	d.look("hostile-explanation")
	// The next refusal is chosen before the sheet has heard that it was closed.
	d.Eval(`(() => {
		const sheet = document.querySelector("dialog");
		sheet.close();
		[...document.querySelectorAll("a")].find((a) => a.innerText.includes("Claims to be payer")).click();
		sheet.dispatchEvent(new Event("close"));
	})()`)
	d.See("‹NUL›")
	d.count("img", 1)
	d.WantQuietConsole()
	want(t, "writing markup", d.Eval(`new Promise(() => document.body.innerHTML = "x").catch((e) => e.name)`), "TypeError")
}

func TestBrowserInTheDemo(t *testing.T) {
	t.Parallel()
	testkit.Program(t, "chromium")
	ctx, stop := context.WithCancel(t.Context())
	out, opened, ended := new(testkit.Buffer), make(chan string, 1), make(chan error, 1)
	go func() {
		ended <- demo.Run(ctx, out, demo.Options{Stay: true, Open: func(url string) { opened <- url }})
	}()
	var url string
	select {
	case url = <-opened:
	case err := <-ended:
		stop()
		t.Fatal(err)
	}
	defer func() {
		stop()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	}()
	want(t, "the URL is printed", strings.Contains(out.String(), url+"\n"), true)
	d := openConsole(t, url)
	d.WantNot("no requests")
	d.count("#unknown .row", 1)
	d.count("#evidence .row", 10)
	d.look("demo")
	d.find("refusals", "mismatch /transfers")
	d.Await(`[...document.querySelectorAll("#refusals .row")].every((e) => e.innerText.includes("/transfers"))`)
	d.Do(chromedp.Click(chromedp.CSS("#refusals .row")))
	d.See("Cause: body_indented")
	d.WantQuietConsole()
}
