package explain_test

// A scheme says how the command signs and verifies one way, and so which mistakes apply.
type scheme struct {
	// In sign, NAME is the sender.
	name, sign, verify string
	xml, timeless      bool
	// bodyBytes says that the body's very bytes are signed, and url lists the parts of
	// the URL that are.
	bodyBytes bool
	url       string
	// algorithms has the flag for each family, and signature finds the value.
	algorithms map[string]string
	signature  string
}

var schemeTable = []scheme{
	{
		name: "fspiop", sign: "fspiop --key @NAME.key --id NAME", verify: "fspiop --keys @keys",
		bodyBytes: true, url: "path escapes",
		algorithms: map[string]string{"RS": "", "ES": ""}, signature: `"signature":"([\w-]+)"`,
	},
}

func (s scheme) sample() string {
	if s.xml {
		return request("application/xml", `<Pay xmlns="urn:example"><Amount>150</Amount></Pay>`)
	}
	return request("application/json", `{"amount":"150"}`)
}

// alter changes the sample's amount in a signed message.
func (s scheme) alter(p party, signed, amount string) string {
	p.t.Helper()
	if s.xml {
		return p.replace(signed, ">150<", ">"+amount+"<")
	}
	return p.replace(signed, `"150"`, `"`+amount+`"`)
}
