package explain

import (
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"example.com/sealgate"
	"example.com/sealgate/internal/platform/memo"
	"example.com/sealgate/internal/schemekit/credential"
	"example.com/sealgate/internal/schemekit/mistake"
)

// fixes are for the refusals that need no search. Each has its reason as its cause.
var fixes = map[sealgate.Reason]string{
	sealgate.MissingSignature: "The sender must sign the message, and nothing on the way may drop the signature; " +
		"sealgate inspect tells if it is signed by another scheme.",
	sealgate.Malformed:   "Whoever wrote the message must correct it as that says.",
	sealgate.Unsupported: "The sender must use what the verifier accepts, or the verifier must be set to accept this.",
	sealgate.UnknownKey: "The verifier must be given this sender's key under that name, " +
		"or the sender must use the name that it was given.",
	sealgate.UntrustedCertificate: "The sender must use a certificate for signing from a CA that " +
		"the verifier trusts, " +
		"with its intermediates, or the verifier must trust that CA.",
	sealgate.CertificateExpired: "The sender must use a current certificate; to check a saved message, " +
		"give the time it arrived with --at.",
	sealgate.CertificateRevoked: "The sender must get a new certificate. Do not act on the message.",
	sealgate.TooFewSigners:      "The message needs the signatures of more distinct signers.",
	sealgate.Stale:              "The sender must sign the message anew.",
	sealgate.Forbidden:          "The verifier must be set to allow this signer and request, if it is meant to.",
	sealgate.Replayed: "The message was accepted before. The sender must find out what became of it, " +
		"and must not sign it again.",
	sealgate.MethodNotAllowed: "The sender must use a method that the route takes.",
	sealgate.TooLarge:         "The sender must send less, or the verifier must raise its limit.",
}

// Of the binding mismatches, these say what is lacking. The others say that something differs
// from what was signed, which may be tampering.
var lacking = memo.Regexp(`does not cover|covers nothing|must be in the protected|is not signed|` +
	`is required|the request is not known|address is not known|does not name the certificate|` +
	`is not the expected sender|the body has no`)

// plainCause returns the cause of a refusal that explains itself, or else [Unknown].
func plainCause(refusal *sealgate.Error) mistake.Mistake {
	what := sentence(refusal.Detail)
	switch fix, plain := fixes[refusal.Reason]; {
	case plain:
		return mistake.New(string(refusal.Reason), what, fix)
	case refusal.Reason != sealgate.BindingMismatch:
	case strings.Contains(refusal.Detail, "covers no time"):
		return mistake.New("time_missing", "The signature holds, but covers no time, and the verifier requires one.",
			"The sender must sign a time, such as a Date header or a created parameter.")
	case lacking().MatchString(refusal.Detail):
		return mistake.New("requirement_not_met", what,
			"The sender must sign what the verifier requires, or the verifier must be set to require something else.")
	}
	return mistake.Mistake{Cause: Unknown}
}

func sentence(detail string) string {
	detail = credential.MaskText(detail)
	first, size := utf8.DecodeRuneInString(detail)
	return string(unicode.ToUpper(first)) + detail[size:] + "."
}

func clockSkew(skew time.Duration) mistake.Mistake {
	direction, fix := "behind", "Synchronise both clocks and sign each message as it is sent; "+
		"to check a saved message, give the time it arrived with --at."
	if skew < 0 {
		direction, fix = "ahead of", "Synchronise both clocks, and have the sender write its time in UTC."
	}
	what := "The signature holds, but its time is " + skew.Abs().Round(time.Second).String() + " " + direction +
		" the verifier's clock."
	return mistake.Mistake{Cause: "clock_skew", What: what, Fix: fix}
}
