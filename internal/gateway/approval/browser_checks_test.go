package approval_test

import (
	"strings"
	"testing"

	"github.com/chromedp/cdproto/webauthn"
	"github.com/chromedp/chromedp"

	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/scheme/mfacto/client"
)

// screenLock gives the phone Chromium's virtual authenticator.
func (p *phone) screenLock() webauthn.AuthenticatorID {
	testkit.Must(chromedp.Call(p.Ctx, webauthn.Enable, webauthn.EnableParams{}))
	return testkit.Must(chromedp.Call(p.Ctx, webauthn.AddVirtualAuthenticator, webauthn.AddVirtualAuthenticatorParams{
		Options: &webauthn.VirtualAuthenticatorOptions{
			Protocol: webauthn.AuthenticatorProtocolCtap2, Transport: webauthn.AuthenticatorTransportInternal,
			HasResidentKey: true, HasUserVerification: true, IsUserVerified: true, AutomaticPresenceSimulation: true,
		},
	})).AuthenticatorID
}

func (p *phone) typeNumber(number string) {
	p.T.Helper()
	p.See("Type the number")
	p.Do(chromedp.SendKeys(chromedp.CSS("input"), number))
}

func TestBrowserUnlocksAPasskey(t *testing.T) {
	w := onSQLite(t)
	b, p := w.business("Example Bank"), newPhone(t)
	noError(t, b.UploadIcon(t.Context(), logo(256)))
	lock := p.screenLock()
	recognise := func(person bool) {
		testkit.Must(chromedp.Call(p.Ctx, webauthn.SetUserVerified, webauthn.SetUserVerifiedParams{AuthenticatorID: lock, IsUserVerified: person}))
	}
	claimUnverified := func(bad bool) {
		testkit.Must(chromedp.Call(p.Ctx, webauthn.SetResponseOverrideBits, webauthn.SetResponseOverrideBitsParams{AuthenticatorID: lock, IsBadUV: &bad}))
	}

	// Browsers allow no passkey at an IP address.
	account := testkit.Must(b.CreateAccountWithPasskey(t.Context(), p.code(strings.Replace(w.url, "127.0.0.1", "localhost", 1)), "Current account ·· 4417"))
	p.See("This business requires a passkey")
	p.WantNot("without a passkey")
	p.Photograph("passkey-link")
	recognise(false)
	p.Tap("Link account")
	p.See("No passkey was made")
	recognise(true)
	p.Tap("Link account")
	p.See("Nothing to approve")

	id, number := b.pushWithNumber(b.passkeyPayment(account))
	p.Tap("Review")
	p.See("You will unlock your passkey")
	p.Photograph("passkey-request")

	// The authenticator does not recognise the person. Then it signs with no verification,
	// which the browser lets through and the service must not.
	recognise(false)
	p.typeNumber(number)
	p.Tap("Approve")
	p.See("Your passkey was not unlocked")
	p.Photograph("passkey-failed")
	recognise(true)
	claimUnverified(true)
	p.Tap("Approve")
	p.See("The passkey was not accepted")
	if got := b.status(id); got.State != client.Pending || got.Verification != client.NotVerified {
		t.Fatalf("got %+v", got)
	}

	claimUnverified(false)
	p.typeNumber(number)
	p.Tap("Approve")
	p.See("Signed with your passkey")
	p.Photograph("passkey-answered")
	wantProof(t, b.status(id))
	if got := b.await(1)[0]; got.Verification != client.PasskeyVerified {
		t.Errorf("got %s", got.body)
	}

	// A link that does not require a passkey offers one.
	p.Tap("Done")
	p.Tap("Accounts")
	p.Tap("Link a business")
	p.Await(`!!document.querySelector(".code")`)
	plain := testkit.Must(b.CreateAccount(t.Context(), p.Eval(`document.querySelector(".code").innerText`), "Savings ·· 9021"))
	p.See("You will make a passkey")
	p.Photograph("passkey-offer")
	p.Tap("Link without a passkey")
	p.See("Nothing to approve")
	if got := testkit.Must(b.AccountStatus(t.Context(), plain)); got.State != client.Linked || got.PasskeyID != "" {
		t.Errorf("got %+v", got)
	}
	p.Tap("Accounts")
	p.See("Passkey")
	p.Photograph("passkey-accounts")
	p.Tap("Current account")
	p.See("It has a passkey")
	p.Photograph("passkey-account")

	qr := testkit.Must(b.RequestQR(t.Context(), client.QRRequest{Callback: b.receiver.URL, Title: "Sign in to online banking?", Passkey: client.Required}))
	p.Eval(`location.hash = "#qr=` + qrToken(t, qr) + `"`)
	p.See("Sign in to online banking?")
	p.Photograph("passkey-qr")
	p.Tap("Approve")
	if got := b.await(2)[1]; got.Verification != client.PasskeyVerified || got.AccountID != account {
		t.Errorf("got %s", got.body)
	}
	p.WantQuietConsole()
}

func TestBrowserWithstandsAFloodOfPushes(t *testing.T) {
	w := onSQLite(t, "push_limit: {per_second: 100}")
	b, p := w.business("Example Bank"), newPhone(t)
	noError(t, b.UploadIcon(t.Context(), logo(256)))
	account := p.link(b, "Current account ·· 4417")
	payment := func(header string) client.Push {
		push := b.payment(account)
		push.Header, push.Description, push.Details = header, "", push.Details[1:2]
		return push
	}
	flood := func() (ids []string) {
		for _, place := range []string{"Lisbon", "Oslo", "Lima"} {
			push := b.payment(account)
			push.Header, push.Title, push.Description, push.Details = "Sign in to online banking?", "New sign-in", "", []client.Detail{{Key: "Near", Value: place}}
			ids = append(ids, testkit.Must(b.Push(t.Context(), push)))
		}
		p.See("3 similar requests")
		return ids
	}
	wantTone := func(tone string) { t.Helper(); p.Await(`!!document.querySelector(".outcome.` + tone + `")`) }

	small, large := testkit.Must(b.Push(t.Context(), payment("Pay €12.50?"))), testkit.Must(b.Push(t.Context(), payment("Pay €12,500.00?")))
	like := flood()
	p.See("Pay €12.50?")
	p.See("Pay €12,500.00?")
	p.Photograph("grouped")
	p.Tap("Dismiss all")
	p.Await(`document.querySelectorAll(".request").length === 2`)
	for _, id := range like {
		b.wantCanceled(id, "dismissed")
	}

	p.Tap("€12,500.00")
	p.Tap("Decline")
	wantTone("bad")
	p.Photograph("declined")
	p.Tap("Done")
	p.Tap("€12.50")
	p.See("Dismiss")
	noError(t, b.Cancel(t.Context(), small))
	p.See("This request was withdrawn")
	p.Photograph("withdrawn")
	p.Tap("Done")

	choice := payment("Send the new card to your home?")
	choice.Title, choice.Details, choice.Actions = "Your new card", nil, []client.Action{{Action: "Send it home", Color: "#7c3aed"}, {Action: "Collect it"}}
	_, number := b.pushWithNumber(choice)
	p.Tap("Review")
	p.Tap("Send it home")
	p.See("Type the three-digit number first")
	p.typeNumber("000")
	p.Photograph("number")
	p.Tap("Send it home")
	p.See("You have 2 more tries")
	p.Photograph("number-wrong")
	p.typeNumber(number)
	p.Tap("Send it home")
	wantTone("chosen")
	p.See("You answered “Send it home”")
	p.Photograph("chosen")
	p.Tap("Done")

	like = flood()
	p.Tap("Review")
	p.See("This was asked 3 times")
	p.See("Oslo")
	p.Photograph("group")
	p.Tap("This wasn’t me")
	p.See("Report that this wasn’t you?")
	p.Photograph("report")
	p.Tap("Report it")
	p.See("You reported this request")
	p.See("Muted until")
	p.Photograph("reported")
	if got := b.await(2); got[0].RequestID != large || got[1].Type != client.Reported || got[1].RequestID != like[2] {
		t.Errorf("got %+v", got)
	}
	b.wantCanceled(like[0], "muted")
	p.Tap("Done")
	p.See("Nothing to approve")
	p.Photograph("muted")
	p.Tap("Unmute now")
	p.Await(`!document.querySelector(".advice")`)
	p.Tap("History")
	p.See("Withdrawn")
	p.Photograph("outcomes")

	// The phone is lost.
	b.push(account)
	p.Tap("Requests")
	p.Tap("Review")
	p.See("Dismiss")
	noError(t, b.Unlink(t.Context(), account))
	p.See("The account was unlinked")
	p.WantNot("This wasn’t me")
	p.Eval(`location.hash = "#qr=` + qrToken(t, b.qr()) + `"`)
	p.See("link to Example Bank has ended")
	p.Photograph("shut-out")
	p.WantQuietConsole()
}
