package demo

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"example.com/sealgate"
	"example.com/sealgate/internal/schemekit"
)

// printInvitation prints what a newcomer can try while the demo stays up.
func (s *stage) printInvitation(ctx context.Context, out io.Writer, cast []schemekit.Scheme) error {
	const next = 3 // after the two messages of the play
	outbound, inbound := s.outbound.Addr("outbound"), s.inbound.Addr("inbound")
	for i, scheme := range cast {
		m, err := s.compose(ctx, scheme, next, false)
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "\n# %s, signed on the way\n%s\n", scheme.Name, curl(outbound, m))
		if i == 0 {
			fmt.Fprintf(out, "\n# The same, unsigned, straight to the inbound gateway\n%s\n", curl(inbound, m))
			m.Header.Set(tamperHeader, scheme.Name)
			fmt.Fprintf(out, "\n# The same, tampered with on the wire. The header works for every scheme\n%s\n",
				curl(outbound, m))
		}
	}
	fmt.Fprintf(out, "\n# Metrics\ncurl http://%s/metrics\n", s.inbound.Addr("admin"))
	shop, err := s.openShop(ctx, out)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "\n# Approve a payment in your browser\n%s\n", shop)
	fmt.Fprintf(out, "\n# The inbound gateway's console, with some traffic\n%s\n", s.consoleURL())
	fmt.Fprintf(out, "\nThe configurations, keys and logs are in %s\nPress Ctrl-C to stop.\n", s.dir)
	return nil
}

func curl(address string, m *sealgate.Message) string {
	line := "curl -i -X " + m.Method + " " + shellQuote("http://"+address+m.Target)
	for _, name := range slices.Sorted(maps.Keys(m.Header)) {
		line += " -H " + shellQuote(name+": "+m.Header.Get(name))
	}
	if len(m.Body) > 0 {
		line += " --data-binary " + shellQuote(string(m.Body))
	}
	return line
}

func shellQuote(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }
