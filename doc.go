// Package sealgate signs and verifies API messages.
//
// The packages under scheme/ each make a [Signer] and a [Verifier] for one
// specification. This package applies them: [Handler] guards an HTTP server,
// [Transport] signs a client's requests, and [Policy.Verify] judges a single
// [Message].
//
// A Verifier says only which signatures hold. A [Policy] adds the rules that all
// schemes share, freshness and replay, and is the only source of a [Verified].
// Every refusal is an [*Error] with a stable [Reason].
package sealgate
