// Package config reads the gateway's configuration. The structs here are its one
// description: the decoder, the error messages and the JSON Schema all follow their
// tags, which are those of package schemekit, and also required:"true" and positive:"true".
package config

import (
	"log/slog"
	"time"

	"example.com/sealgate"
	"example.com/sealgate/internal/schemekit"
)

// Config is a whole configuration file.
type Config struct {
	// File is the path that the configuration was read from.
	File string
	text []byte

	Store      string     `name:"store" default:"sealgate.db" help:"A SQLite file, or a postgres:// URL. It is opened only if a route needs state."`
	MasterKey  string     `name:"master-key" default:"sealgate.key" help:"The file of the key that encrypts the store's own keys. A cluster shares one."`
	Admin      string     `name:"admin" help:"The address for /healthz, /readyz and /metrics. Off when absent."`
	Console    string     `name:"console" help:"The address for the read-only console. It must be loopback or unix:PATH, unless console_tls has client_ca. Off when absent."`
	ConsoleTLS *ServerTLS `name:"console-tls" help:"Serve the console over HTTPS."`
	Evidence   Evidence   `name:"evidence" help:"Scheduled work on the evidence log."`
	Log        Log        `name:"log" help:"The JSON log on standard error."`
	Limits     Limits     `name:"limits" help:"Bounds on what callers can make the gateway hold."`
	Timeouts   Timeouts   `name:"timeouts" help:"Bounds on how long anything may take."`
	Inbound    *Inbound   `name:"inbound" help:"The listener that partners call: verify, then forward."`
	Outbound   *Outbound  `name:"outbound" help:"The listener that our own services call: sign, then forward."`
	Approvals  *Approvals `name:"approvals" help:"The MFacto approval API and its device pages."`
}

// Evidence is the work that the evidence log gets on a schedule.
type Evidence struct {
	Retention      time.Duration `name:"retention" help:"The age at which an entry's body is pruned, such as 400d. By default, never."`
	TSA            string        `name:"tsa" help:"The URL of an RFC 3161 authority that time-stamps the checkpoints."`
	TSATrust       []string      `name:"tsa-trust" help:"Its CA, so that a time-stamp from anyone else is refused at once."`
	TimestampEvery time.Duration `name:"timestamp-every" default:"1h" positive:"true" help:"How often, while there are new entries."`
}

// Log configures logging.
type Log struct {
	Level slog.Level `name:"level" default:"info" help:"debug, info, warn or error. At warn, accepted requests are not logged."`
}

// Limits bounds sizes and counts.
type Limits struct {
	Body       Size `name:"body" default:"32MiB" positive:"true" help:"The largest body."`
	Headers    Size `name:"headers" default:"64KiB" positive:"true" help:"The most header bytes in a message."`
	Nesting    int  `name:"nesting" default:"256" positive:"true" help:"The deepest nesting of JSON or XML."`
	Signatures int  `name:"signatures" default:"16" positive:"true" help:"The most signatures in a message."`
	BodiesHeld Size `name:"bodies-held" default:"256MiB" positive:"true" help:"The total for the bodies held at once, past which callers get 503."`
}

// ForMessage returns the limits on one message.
func (l Limits) ForMessage() sealgate.Limits {
	return sealgate.Limits{Body: int64(l.Body), Header: int(l.Headers), Depth: l.Nesting, Signatures: l.Signatures}
}

// Timeouts bounds durations.
type Timeouts struct {
	Headers  time.Duration `name:"headers" default:"10s" positive:"true" help:"For a caller to send its headers."`
	Body     time.Duration `name:"body" default:"60s" positive:"true" help:"For a caller to send its body, and again to read the answer."`
	Upstream time.Duration `name:"upstream" default:"60s" positive:"true" help:"For an upstream's whole answer."`
	Idle     time.Duration `name:"idle" default:"2m" positive:"true" help:"For a caller's unused connection."`
	Drain    time.Duration `name:"drain" default:"25s" positive:"true" help:"For requests in flight at shutdown."`
}

// ServerTLS is the TLS of a listener.
type ServerTLS struct {
	Cert           string `name:"cert" required:"true" help:"The listener's certificate and its chain."`
	Key            string `name:"key" required:"true" help:"Its private key."`
	PassphraseFile string `name:"passphrase-file" help:"The passphrase of an encrypted key."`
	ClientCA       string `name:"client-ca" help:"If set, every caller needs a certificate from these CAs."`
}

// Inbound is the listener that verifies.
type Inbound struct {
	Line           Line
	Listen         string         `name:"listen" required:"true" help:"host:port, or unix:PATH."`
	PublicURL      PublicURL      `name:"public-url" help:"The URL that partners call, with any path that a proxy takes off. By default, the request's Host."`
	TLS            *ServerTLS     `name:"tls" help:"Serve HTTPS."`
	TrustedProxies []Network      `name:"trusted-proxies" help:"The addresses or CIDR ranges of the proxies in front."`
	ProxyHeaders   []ProxyHeader  `name:"proxy-headers" help:"The X-Forwarded-* or Forwarded headers that those proxies always set. By default X-Forwarded-For, -Host and -Proto."`
	ProxyProtocol  bool           `name:"proxy-protocol" help:"Each connection from those proxies starts with a PROXY header, version 1 or 2."`
	Routes         []InboundRoute `name:"routes" required:"true" help:"A request that matches none is refused."`
	InboundExtensions
}

// Outbound is the listener that signs.
type Outbound struct {
	Line       Line
	Listen     string          `name:"listen" required:"true" help:"A loopback host:port, or unix:PATH."`
	TLS        *ServerTLS      `name:"tls" help:"Serve HTTPS. With client_ca, any address may be listened on."`
	UnsafeOpen bool            `name:"unsafe-open" help:"Listen beyond loopback with no client certificates. Whoever connects can sign as us."`
	Routes     []OutboundRoute `name:"routes" required:"true" help:"A request that matches none is refused."`
}

// Route is what inbound and outbound routes have in common.
type Route struct {
	Line         Line
	Match        string               `name:"match" required:"true" help:"A net/http ServeMux pattern, such as POST /payments/{id}."`
	Upstream     Upstream             `name:"upstream" required:"true" help:"An http or https URL, or unix:PATH."`
	UpstreamTLS  *schemekit.ClientTLS `name:"upstream-tls" help:"TLS towards the upstream."`
	UpstreamIdle time.Duration        `name:"upstream-idle" default:"750ms" help:"How long a connection to the upstream is kept unused. Keep it below the upstream's own limit. 0 keeps none."`
	MaxBody      Size                 `name:"max-body" help:"A lower body limit for this route."`
	Evidence     bool                 `name:"evidence" help:"Keep each accepted or signed message in the evidence log."`

	MaxAge        time.Duration `name:"max-age" default:"5m" help:"How far the newest signature's time may be from now. 0 turns the window off."`
	SigningWindow time.Duration `name:"signing-window" default:"72h" positive:"true" help:"How long before the newest signature the others may have been made."`
	RequireTime   bool          `name:"require-time" help:"Refuse a signature that has no time."`
}

// Freshness returns the route's policy, less replay.
func (r *Route) Freshness() sealgate.Policy {
	policy := sealgate.Policy{MaxAge: r.MaxAge, SigningWindow: r.SigningWindow, RequireTime: r.RequireTime}
	if r.MaxAge == 0 {
		policy.MaxAge = sealgate.NoMaxAge
	}
	return policy
}

// ReplayAnswer is [sealgate.ReplayRefuse], except that a repeat gets the first answer.
const ReplayAnswer sealgate.ReplayMode = "answer"

// An InboundRoute verifies requests and forwards them.
type InboundRoute struct {
	Route
	Verify             Verify              `name:"verify" required:"true" help:"A scheme with its options, a list of them that must all hold, or none."`
	SignResponse       Sign                `name:"sign-response" help:"A scheme with its options, or a list of them, to sign the upstream's answers."`
	SignRefusals       bool                `name:"sign-refusals" help:"Sign the gateway's own error answers too, as sign_response says."`
	Replay             sealgate.ReplayMode `name:"replay" enum:"refuse,flag,allow,answer" help:"What becomes of a repeated message. By default the scheme and the method decide."`
	ReplayTTL          time.Duration       `name:"replay-ttl" default:"720h" positive:"true" help:"How long a signature is remembered when no window bounds it."`
	IdempotentUpstream bool                `name:"idempotent-upstream" help:"The upstream acts once on each Sealgate-Message-Id, so a repeat whose outcome is unknown is forwarded again."`
	NoRetryOnStatus    bool                `name:"no-retry-on-status" help:"Count a message as answered even if the upstream says 429, or 503 with Retry-After."`
	RateLimit          *RateLimit          `name:"rate-limit" help:"A limit for each verified signer."`
	ReportOnly         bool                `name:"report-only" help:"Log and count failures, but forward them without Sealgate-Signer."`
	SaveRefused        *SaveRefused        `name:"save-refused" help:"Keep the last refused messages, without credentials, for sealgate explain."`
	RouteExtensions
}

// SaveRefused says where a route keeps its refused messages.
type SaveRefused struct {
	Dir  string `name:"dir" required:"true" help:"A private folder, which is created if need be."`
	Keep int    `name:"keep" default:"20" positive:"true" help:"How many messages to keep."`
}

// An OutboundRoute signs requests and forwards them.
type OutboundRoute struct {
	Route
	Sign                Sign            `name:"sign" required:"true" help:"A scheme with its options, a list of them to apply in order, or none."`
	Auth                *schemekit.Auth `name:"auth" help:"A secret header or an OAuth2 token, which is added before signing."`
	VerifyResponse      Verify          `name:"verify-response" help:"A scheme with its options, or a list of them, that the answer must pass."`
	AllowUnsignedErrors bool            `name:"allow-unsigned-errors" help:"With verify_response, pass on an unsigned 4xx or 5xx answer, without Sealgate-Signer."`
}

// RateLimit is a token bucket.
type RateLimit struct {
	PerSecond float64 `name:"per-second" required:"true" positive:"true" help:"The sustained rate of requests."`
	Burst     int     `name:"burst" help:"The most requests at once. By default, one second's worth."`
}
