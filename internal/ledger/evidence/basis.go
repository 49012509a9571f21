package evidence

import (
	"bytes"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"

	"github.com/go-json-experiment/json"

	"example.com/sealgate"
	"example.com/sealgate/internal/platform/pki"
	"example.com/sealgate/internal/schemekit"
	"example.com/sealgate/keys"
)

// A Basis is all that is needed, beside a message, to check its signatures again. Keys
// and certificates are DER.
type Basis struct {
	Layers          []Layer    `json:"layers,omitzero"`
	Limits          limits     `json:"limits"`
	Keys            [][]byte   `json:"keys,omitzero"`
	Chains          [][][]byte `json:"chains,omitzero"`
	TimestampChains [][][]byte `json:"timestamp_chains,omitzero"`
	// ValidationData has the hash of each CRL, OCSP response and further certificate that the
	// verdict rested on.
	ValidationData []string `json:"validation_data_sha256,omitzero"`
}

type limits struct {
	Body       int64 `json:"body"`
	Header     int   `json:"headers"`
	Depth      int   `json:"nesting"`
	Signatures int   `json:"signatures"`
}

func (b *Basis) add(signatures []sealgate.Signature) error {
	for i := range signatures {
		s := &signatures[i]
		if s.Key != nil {
			der, err := x509.MarshalPKIXPublicKey(s.Key)
			if err != nil {
				return err
			}
			b.Keys = append(b.Keys, der)
		}
		b.Chains, b.TimestampChains = appendChain(b.Chains, s.Chain), appendChain(b.TimestampChains, s.TimestampChain)
		if err := b.add(s.CounterSignatures); err != nil {
			return err
		}
	}
	return nil
}

func appendChain(chains [][][]byte, chain []*x509.Certificate) [][][]byte {
	if len(chain) == 0 {
		return chains
	}
	raw := make([][]byte, len(chain))
	for i, certificate := range chain {
		raw[i] = certificate.Raw
	}
	return append(chains, raw)
}

// env returns an environment in which a verifier has b's material, the validation data, and
// nothing else.
func (b *Basis) env(validationData [][]byte) (*schemekit.Env, error) {
	recorded := &schemekit.Recorded{ValidationData: validationData}
	var err error
	if recorded.Chains, err = parseChains(b.Chains); err != nil {
		return nil, err
	}
	if recorded.TimestampChains, err = parseChains(b.TimestampChains); err != nil {
		return nil, err
	}
	for _, der := range b.Keys {
		// With no ID it answers for any sender; the record says whose it was.
		var key keys.Key
		if key.Public, err = x509.ParsePKIXPublicKey(der); err != nil {
			return nil, fmt.Errorf("a key cannot be read: %w", err)
		}
		for _, chain := range recorded.Chains {
			if keys.Fingerprint(chain[0].PublicKey) == keys.Fingerprint(key.Public) {
				key.Certificate = chain[0]
			}
		}
		recorded.Keys = append(recorded.Keys, key)
	}
	return &schemekit.Env{Dir: os.DevNull, Gateway: true, Limits: sealgate.Limits(b.Limits), Recorded: recorded}, nil
}

func parseChains(raw [][][]byte) (chains [][]*x509.Certificate, _ error) {
	for _, ders := range raw {
		chain, err := x509.ParseCertificates(bytes.Join(ders, nil))
		if err != nil || len(chain) == 0 {
			return nil, errors.Join(errors.New("a certificate cannot be read"), err)
		}
		chain[0] = pki.WithKey(chain[0])
		chains = append(chains, chain)
	}
	return chains, nil
}

// An encodedBasis is a basis as it is stored, with the signatures that it is for.
type encodedBasis struct {
	data       []byte
	hash       [sha256.Size]byte
	hex        string
	signatures []Signature
}

// maxCachedBases is a few tens of megabytes at most.
const maxCachedBases = 1 << 14

// A basisCache spares each request the encoding of its sender's keys.
type basisCache struct {
	mu    sync.RWMutex
	bases map[[sha256.Size]byte]*encodedBasis
	data  dataCache
}

// get returns the route's basis with the material of signatures added. It stores their
// validation data.
func (c *basisCache) get(r *Recorder, signatures []sealgate.Signature) (*encodedBasis, error) {
	hashes, err := c.data.keep(r.log.store, signatures, nil)
	if err != nil {
		return nil, err
	}
	identity := appendIdentity(append(make([]byte, 0, 1024), r.hash[:]...), signatures)
	for _, hash := range hashes {
		identity = append(identity, hash...)
	}
	key := sha256.Sum256(identity)
	c.mu.RLock()
	encoded := c.bases[key]
	c.mu.RUnlock()
	if encoded != nil {
		return encoded, nil
	}
	basis := r.basis
	basis.ValidationData, basis.Layers = hashes, slices.Clone(basis.Layers)
	for i, layer := range basis.Layers {
		if basis.Layers[i], err = layer.signedBy(signatures); err != nil {
			return nil, err
		}
	}
	if err := basis.add(signatures); err != nil {
		return nil, err
	}
	data, err := json.Marshal(&basis, recordOptions)
	if err != nil {
		return nil, err
	}
	encoded = &encodedBasis{data, sha256.Sum256(data), digest(data), describe(signatures)}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.bases == nil || len(c.bases) >= maxCachedBases {
		c.bases = map[[sha256.Size]byte]*encodedBasis{}
	}
	c.bases[key] = encoded
	return encoded, nil
}

func describe(signatures []sealgate.Signature) (described []Signature) {
	for i := range signatures {
		s := &signatures[i]
		described = append(described,
			Signature{s.Scheme, string([]rune(s.Signer)), s.Algorithm, keys.Fingerprint(s.Key)})
	}
	return described
}

// appendIdentity writes, unambiguously, all that an encodedBasis takes from signatures.
func appendIdentity(out []byte, signatures []sealgate.Signature) []byte {
	out = binary.AppendUvarint(out, uint64(len(signatures)))
	for i := range signatures {
		s := &signatures[i]
		out = appendField(appendField(appendField(out, s.Scheme), s.Signer), s.Algorithm)
		if key, ok := s.Key.(*rsa.PublicKey); ok { // whose DER is slow to make
			out = binary.AppendUvarint(appendField(append(out, 1), key.N.Bytes()), uint64(key.E))
		} else {
			out = appendField(append(out, 0), keys.Fingerprint(s.Key))
		}
		for _, chain := range [][]*x509.Certificate{s.Chain, s.TimestampChain} {
			out = binary.AppendUvarint(out, uint64(len(chain)))
			for _, certificate := range chain {
				out = appendField(out, certificate.Raw)
			}
		}
		out = appendIdentity(out, s.CounterSignatures)
	}
	return out
}

func appendField[T string | []byte](out []byte, field T) []byte {
	return append(binary.AppendUvarint(out, uint64(len(field))), field...)
}
