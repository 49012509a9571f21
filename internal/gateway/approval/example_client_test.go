package approval_test

import (
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"testing"

	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/gateway/approval"
	"example.com/sealgate/scheme/mfacto/client"
)

func TestTheExampleClientInNodeWorks(t *testing.T) {
	node, w := testkit.Program(t, "node"), onSQLite(t)
	free := httptest.NewServer(nil)
	keys, d := testkit.Must(approval.AddClient(t.Context(), w.store, approval.Registration{Name: "Bank", Origins: []string{free.URL}})), w.device()

	out, run := new(testkit.Buffer), exec.CommandContext(t.Context(), node, "../../../examples/approvals/client.mjs", d.code())
	run.Stdout, run.Stderr = out, out
	run.Env = append(os.Environ(), "SERVICE="+w.url, "PORT="+testkit.Must(url.Parse(free.URL)).Port(),
		"API_KEY="+keys.APIKey, "SIGN_KEY="+keys.SignKey, "PUBLIC_KEY="+keys.PublicKey)
	free.Close()
	noError(t, run.Start())
	t.Cleanup(func() { t.Logf("the client printed:\n%s", out) })
	await := func(pattern string) (match []string) {
		testkit.Eventually(t, pattern, func() bool { match = regexp.MustCompile(pattern).FindStringSubmatch(out.String()); return match != nil })
		return match
	}

	await("Confirm the link")
	d.must("confirm", map[string]string{"id": d.state(0).Links[0].ID})
	number := await(`Type (\d+) in the app`)[1]
	noError(t, d.approve(parse[client.Shown]([]byte(d.state(0).Requests[0].Shown)).RequestID, number, nil))
	await("Approved")
	if err := run.Wait(); err != nil || len(d.state(0).Links) != 0 {
		t.Errorf("it ended with %v, or left its link", err)
	}
}
