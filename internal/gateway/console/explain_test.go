package console_test

import (
	"fmt"
	"strings"
	"testing"

	"example.com/sealgate/internal/dev/testkit"
)

type explanation struct {
	Unexplained, Refused, What string
	Causes, Notes              []string
}

func TestARefusalOpensToItsExplanation(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	key, late := r.partner("payer", 0)[0], newKey()
	routes := []string{"match: /transfers, $fspiop, save_refused: {dir: refused}", "match: /quotes, $fspiop"}
	r.start("", routes...)
	explain := func(id string) explanation { return get[explanation](r, "explanations/"+id) }
	saved := func(id string) (e explanation) {
		testkit.Eventually(t, "the saved message", func() bool { e = explain(id); return e.Unexplained == "" })
		return e
	}

	m := indented(r.signed("payer", key, "POST /transfers"))
	m.Header.Set("Authorization", "Bearer hush-hush")
	known := r.send(m, 400)
	want(t, "a known mistake", fmt.Sprint(saved(known).Causes), "[body_indented]")
	want(t, "a credential is shown", strings.Contains(string(r.ask("/api/explanations/"+known).Body), "hush"), false)
	altered := saved(r.send(r.signed("payer", key, "POST /transfers").WithBody([]byte(`{"amount":"950"}`)), 400))
	want(t, "an altered message", fmt.Sprint(altered.Causes, altered.What), "[unknown]")

	unsaved := explain(r.send(r.payment("POST /quotes"), 400))
	want(t, unsaved.Unexplained, strings.HasPrefix(unsaved.Unexplained, "With save_refused"), true)
	for _, id := range []string{"7TQ4ZKXW2NJ5RHMB3VCYD6PFGA", "..%2Fsealgate.yaml", "*"} {
		want(t, id, strings.HasPrefix(explain(id).Unexplained, "No message is saved"), true)
	}

	// The saved messages outlive the gateway, and are held to the keys that it has now.
	mended := r.send(r.signed("late", late, "POST /transfers"), 400)
	want(t, "an unknown key", fmt.Sprint(saved(mended).Causes), "[unknown_key]")
	if err := r.Shutdown(); err != nil {
		t.Fatal(err)
	}
	testkit.WriteFile(t, r.dir, "keys/late.pem", testkit.PublicPEM(late))
	r.start("", routes...)
	want(t, "after a restart", fmt.Sprint(explain(known).Causes), "[body_indented]")
	want(t, "once the key is there", explain(mended).Refused, "")
	want(t, "its notes", len(explain(mended).Notes), 1)
}
