package gateway

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"time"

	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/internal/store"
	"example.com/sealgate/keys"
)

const day = 24 * time.Hour

// ExpiryNotice is how long before its end a certificate or a CRL is warned of.
const ExpiryNotice = 30 * day

// maxNamedInFile is how many of one file's certificates or CRLs get a warning or a series of their
// own. A trust file may have hundreds.
const maxNamedInFile = 4

// expiryInterval is how often a running gateway looks at the dates.
const expiryInterval = time.Minute

// expiriesByFile returns what expires, grouped by role and file, and in order of expiry within each.
func expiriesByFile(held []Held) (groups [][]Held) {
	held = slices.DeleteFunc(slices.Clone(held), func(h Held) bool { return h.Expires().IsZero() })
	byFile := func(a, b Held) int { return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Role, b.Role)) }
	slices.SortStableFunc(held, func(a, b Held) int {
		return cmp.Or(byFile(a, b), CompareExpiry(a, b))
	})
	for i, h := range held {
		if i == 0 || byFile(held[i-1], h) != 0 {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], h)
	}
	return groups
}

// nearest returns the last of a file's entries to have expired and the next ones to, so that those
// which expired long ago do not hide the rest.
func nearest(file []Held, now time.Time) []Held {
	start := max(min(countBefore(file, now)-1, len(file)-maxNamedInFile), 0)
	return file[start:min(start+maxNamedInFile, len(file))]
}

func countBefore(file []Held, t time.Time) int {
	n, _ := slices.BinarySearchFunc(file, t, func(h Held, t time.Time) int { return h.Expires().Compare(t) })
	return n
}

// NearestExpiries returns the few certificates and CRLs of each file whose ends are nearest.
func NearestExpiries(held []Held, now time.Time) (all []Held) {
	for _, file := range expiriesByFile(held) {
		all = append(all, nearest(file, now)...)
	}
	return all
}

// expiryWarnings has each text once, though a file may be held in several roles.
func expiryWarnings(held []Held, now time.Time) (texts []string) {
	for _, file := range expiriesByFile(held) {
		due := countBefore(file, now.Add(ExpiryNotice))
		for _, h := range nearest(file, now) {
			if h.Expires().Before(now.Add(ExpiryNotice)) {
				texts = append(texts, expiryWarning(h, now))
				due--
			}
		}
		if due > 0 {
			texts = append(texts, fmt.Sprintf(`%s: %d more of its %d entries have expired, or will within %d days; `+
				`"sealgate keys list --all" shows them`, file[0].File, due, len(file), ExpiryNotice/day))
		}
	}
	seen := map[string]bool{}
	return slices.DeleteFunc(texts, func(text string) bool {
		repeated := seen[text]
		seen[text] = true
		return repeated
	})
}

func expiryWarning(h Held, now time.Time) string {
	kind, verb := "certificate", "expires"
	if h.CRL != nil {
		kind = "CRL of"
	}
	if h.Expires().Before(now) {
		verb = "expired"
	}
	return fmt.Sprintf("%s: the %s %.200q %s %s, at %s",
		h.File, kind, h.Subject(), verb, Relative(h.Expires(), now), h.Expires().UTC().Format(time.RFC3339))
}

// Relative says in whole days how far t is from now: "in 9 days", or "3 days ago".
func Relative(t, now time.Time) string {
	// A Duration holds only 292 years, and a certificate may run to the year 9999.
	days := (t.UnixMilli() - now.UnixMilli()) / day.Milliseconds()
	span := "under a day"
	days = max(days, -days)
	switch {
	case days == 1:
		span = "1 day"
	case days > 1:
		span = fmt.Sprint(days, " days")
	}
	if t.Before(now) {
		return span + " ago"
	}
	return "in " + span
}

// logExpiries logs each warning that is new. One that counts the days is new once a day. The caller
// holds g.loading.
func (g *Gateway) logExpiries() {
	g.expiriesSeen = g.now().Round(0) // the wall clock, which runs on while a machine sleeps
	logged := map[string]bool{}
	for _, text := range expiryWarnings(g.current.Load().Held(), g.expiriesSeen) {
		if !g.expiriesLogged[text] {
			g.log.Warn(warningMessage, "warning", text)
		}
		logged[text] = true
	}
	g.expiriesLogged = logged
}

type storeCertificates struct{}

// holdStoreCertificates notes those that a PostgreSQL URL names. They are read once, as the store does.
func (inst *Instance) holdStoreCertificates() {
	address, err := url.Parse(inst.Config.Store)
	if err != nil || store.DialectOf(inst.Config.Store) == store.SQLite {
		return
	}
	inst.hold(KeepAcrossReload(inst, storeCertificates{}, func() *schemekit.Holdings {
		var held []schemekit.Held
		add := func(role schemekit.Role, file string) {
			certificates, _ := keys.LoadCertificates(file, keys.Secret{}) // the store reports a bad file
			for _, c := range certificates {
				held = append(held, schemekit.Held{Role: role, File: file, Public: c.PublicKey, Certificate: c})
			}
		}
		add(schemekit.RoleTLSCA, address.Query().Get("sslrootcert"))
		add(schemekit.RoleTLSClient, address.Query().Get("sslcert"))
		return &schemekit.Holdings{All: held}
	}))
}
