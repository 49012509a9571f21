package approval_test

import (
	"crypto/ecdh"
	"crypto/rand"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync/atomic"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"example.com/sealgate/internal/dev/gatewaytest"
	"example.com/sealgate/internal/dev/testkit"
)

const workerIsReady = `navigator.serviceWorker.controller?.state === "activated"`

func TestBrowserOpensOfflineAndKeepsItsKey(t *testing.T) {
	w := onSQLite(t)
	var down atomic.Bool
	forward := httputil.NewSingleHostReverseProxy(testkit.Must(url.Parse(w.url)))
	forward.ErrorHandler = func(http.ResponseWriter, *http.Request, error) {}
	line := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if down.Load() {
			panic(http.ErrAbortHandler)
		}
		forward.ServeHTTP(w, r)
	}))
	t.Cleanup(line.Close)
	b, p := w.business("Example Bank"), newPhone(t)
	setOffline := func(offline bool) {
		down.Store(offline)
		line.CloseClientConnections()
		testkit.Must(chromedp.Call(p.Ctx, network.OverrideNetworkState, network.OverrideNetworkStateParams{Offline: offline, DownloadThroughput: -1, UploadThroughput: -1}))
	}
	testkit.Must(chromedp.Call(p.Ctx, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{
		Source: `{ const persist = navigator.storage.persist.bind(navigator.storage); navigator.storage.persist = () => (window.askedToPersist = true, persist()); }`,
	}))

	account := testkit.Must(b.CreateAccount(t.Context(), p.code(line.URL), "Current account ·· 4417"))
	p.WantNot("Home Screen")
	p.Tap("Link account")
	p.Await("window.askedToPersist")
	p.Await(workerIsReady)
	b.push(account)
	p.See("Pay €1,250.00?")

	setOffline(true)
	p.See("You are offline. This page may be out of date")
	p.Photograph("offline-open")
	testkit.Must(chromedp.Call(p.Ctx, network.ClearBrowserCache, cdp.Empty{}))
	p.Do(chromedp.Reload())
	p.See("Your links are safe")
	p.Await(`document.querySelector(".bar img").naturalWidth > 0 && getComputedStyle(document.querySelector(".card")).display === "grid"`)
	p.Photograph("offline")
	setOffline(false)
	p.See("Pay €1,250.00?")
	p.WantNot("ffline")

	// Chromium stands in for Safari here, under its name.
	testkit.Must(chromedp.Call(p.Ctx, emulation.SetUserAgentOverride, emulation.SetUserAgentOverrideParams{
		UserAgent: "Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.0 Mobile/15E148 Safari/604.1",
	}))
	p.Do(chromedp.Reload())
	p.See("Add this app to your Home Screen")
	p.See("link it again")
	noError(t, b.Unlink(t.Context(), account))
	p.See("Your one-time code")
	p.See("Add this app to your Home Screen")
	p.Photograph("safari")
	p.WantQuietConsole()
}

// The event and the subscriptions are made up inside the worker, since Chromium's own would
// come from its real push service.
func TestBrowserRenewsItsSubscriptionWhileClosed(t *testing.T) {
	service := gatewaytest.NewBackend(t, nil)
	w := onSQLite(t, "push_hosts: ['"+service.URL+"']")
	b, p := w.business("Example Bank"), newPhone(t)
	account := p.link(b, "Savings")
	p.Await(workerIsReady)
	worker := *p.Page
	for _, target := range testkit.Must(chromedp.Targets(p.Ctx)) {
		if target.Type == "service_worker" && target.URL == w.url+"/worker.js" {
			ctx, detach := chromedp.NewContext(p.Ctx, chromedp.WithTargetID(target.TargetID), chromedp.WithDetachOnCancel())
			defer detach()
			worker.Ctx = ctx
		}
	}
	worker.Await(`"registration" in self`)
	p.Do(chromedp.Navigate("about:blank"))

	key, auth := testkit.Must(ecdh.P256().GenerateKey(rand.Reader)), []byte("sixteen bytes ..")
	subscription := func(path string) string {
		return fmt.Sprintf(`({ toJSON: () => ({ endpoint: %q, keys: { p256dh: %q, auth: %q } }) })`,
			service.URL+path, base64url.EncodeToString(key.PublicKey().Bytes()), base64url.EncodeToString(auth))
	}
	worker.Eval(`PushManager.prototype.subscribe = async (options) => options.applicationServerKey && ` + subscription("/made"))
	for i, c := range []struct{ replacement, want string }{{subscription("/given"), "/given"}, {"null", "/made"}} {
		worker.Eval(`new Promise((waitUntil) => dispatchEvent(Object.assign(new Event("pushsubscriptionchange"), { waitUntil, newSubscription: ` + c.replacement + ` })))`)
		id := b.push(account)
		testkit.Eventually(t, "the push message", func() bool { return len(service.Seen()) > i })
		if sent := service.Last(t); sent.Target != c.want || parse[struct{ ID string }](decryptPush(key, auth, sent.Body)).ID != id {
			t.Errorf("the message went to %s, want %s", sent.Target, c.want)
		}
	}
}
