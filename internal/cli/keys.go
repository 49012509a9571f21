package cli

import (
	"cmp"
	"fmt"
	"slices"
	"text/tabwriter"
	"time"

	"example.com/sealgate/internal/gateway"
	"example.com/sealgate/internal/gateway/standard"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/keys"
)

type keysCommands struct {
	List keysListCommand `cmd:"" help:"List every configured key, secret, certificate and CRL, the first to expire first."`
	JWKS keysJWKSCommand `cmd:"" name:"jwks" help:"Print our public keys as a JWKS."`
}

type keysListCommand struct {
	All        bool       `help:"Show each CA of a trust file, and not only those nearest to their expiry."`
	JSON       bool       `name:"json" help:"Print one line of JSON for each, leaving none out."`
	ConfigFlag configFlag `embed:""`
}

func (*keysListCommand) Help() string {
	return "It fetches the keys of each URL. It shows no secret.\n\n" +
		examples("keys list --config sealgate.yaml", "keys list --json")
}

// A keyListing is a line of keys list. Its JSON names are a contract.
type keyListing struct {
	Role    schemekit.Role      `json:"role"`
	File    string              `json:"file"`
	ID      string              `json:"id,omitzero"`
	Type    string              `json:"type"`
	Key     string              `json:"key,omitzero"`
	Subject string              `json:"subject,omitzero"`
	Expires time.Time           `json:"expires,omitzero"`
	Routes  []gateway.RouteName `json:"routes,omitzero"`
}

func (k *keysListCommand) Run(c *console) error {
	inst, err := k.ConfigFlag.inspect()
	if err != nil {
		return err
	}
	failures := inst.FetchKeys(c.ctx)
	held, now, hidden := inst.Held(), time.Now(), 0
	if !k.All && !k.JSON {
		isCA := func(h gateway.Held) bool { return h.Role == schemekit.RoleTrust || h.Role == schemekit.RoleTLSCA }
		shown := slices.DeleteFunc(gateway.NearestExpiries(held, now), func(h gateway.Held) bool { return !isCA(h) })
		shown = append(shown, slices.DeleteFunc(slices.Clone(held), isCA)...)
		held, hidden = shown, len(held)-len(shown)
	}
	slices.SortStableFunc(held, gateway.CompareExpiry)
	if err := k.print(c, held, now); err != nil {
		return err
	}
	if hidden > 0 {
		c.note(counted(int64(hidden), "more CA is", "more CAs are") + " shown with --all")
	}
	for _, failure := range failures {
		c.warn(failure.Error())
	}
	if len(failures) > 0 {
		return fmt.Errorf("the list lacks the keys of %s", counted(int64(len(failures)), "URL", "URLs"))
	}
	return nil
}

func (k *keysListCommand) print(c *console, held []gateway.Held, now time.Time) error {
	table := tabwriter.NewWriter(c.stdout, 0, 0, 2, ' ', 0)
	if !k.JSON {
		fmt.Fprintln(table, "ROLE\tFILE\tNAME\tTYPE\tEXPIRES\tKEY")
	}
	for _, h := range held {
		l := keyListing{
			h.Role, h.File, h.ID, h.Type(), keys.Fingerprint(h.Public), h.Subject(), h.Expires().UTC(), h.Routes,
		}
		if k.JSON {
			if err := printJSON(c, l); err != nil {
				return err
			}
			continue
		}
		expires := "-"
		if !l.Expires.IsZero() {
			expires = l.Expires.Format(time.DateOnly) + " (" + gateway.Relative(l.Expires, now) + ")"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", l.Role, printable(l.File),
			printable(cmp.Or(l.ID, l.Subject, "-")), l.Type, expires, cmp.Or(l.Key, "-"))
	}
	return table.Flush()
}

// inspect reads the configuration and every file that it names, as check does.
func (f *configFlag) inspect() (*gateway.Instance, error) {
	settings, err := f.load()
	if err != nil {
		return nil, err
	}
	inst, err := standard.Inspect(settings)
	if err != nil {
		return nil, trouble(err)
	}
	return inst, nil
}
