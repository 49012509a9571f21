//go:build libcrypto

package cgotest

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"math/big"
	"runtime"
	"sync"
	"testing"

	"example.com/sealgate/internal/dev/testkit"
	"example.com/sealgate/internal/platform/libcrypto"
	"example.com/sealgate/keys"
)

func loaded(key crypto.Signer) crypto.Signer {
	return testkit.Must(keys.ParsePrivate(testkit.PrivatePEM(key), keys.Secret{}))
}

func TestLibcryptoAgreesWithGo(t *testing.T) {
	for _, private := range []*rsa.PrivateKey{testkit.RSA("fast"), testkit.Must(rsa.GenerateKey(rand.Reader, 2056))} {
		key := loaded(private)
		if _, plain := key.(*rsa.PrivateKey); plain {
			t.Fatal("the key is Go's own")
		}
		var signers sync.WaitGroup
		for _, hash := range []crypto.Hash{crypto.SHA224, crypto.SHA256, crypto.SHA384, crypto.SHA512} {
			signers.Go(func() {
				digest := hash.New().Sum(nil)
				if got, err := key.Sign(rand.Reader, digest, hash); !bytes.Equal(got, testkit.Must(private.Sign(nil, digest, hash))) {
					t.Errorf("PKCS#1 with %s differs: %v", hash, err)
				}
				for asked, salt := range map[int]int{rsa.PSSSaltLengthEqualsHash: hash.Size(), rsa.PSSSaltLengthAuto: private.Size() - hash.Size() - 2, 20: 20} {
					signature, err := key.Sign(rand.Reader, digest, &rsa.PSSOptions{Hash: hash, SaltLength: asked})
					if rsa.VerifyPSS(&private.PublicKey, hash, digest, signature, &rsa.PSSOptions{SaltLength: salt}) != nil {
						t.Errorf("PSS with %s and a salt of %d does not hold: %v", hash, salt, err)
					}
					runtime.GC() // frees earlier keys while this one signs
				}
			})
		}
		signers.Wait()
	}
}

func TestLibcryptoRefusesWhatGoRefuses(t *testing.T) {
	key, digest := loaded(testkit.RSA("fast")), make([]byte, 32)
	for i, options := range []crypto.SignerOpts{
		crypto.SHA512, &rsa.PSSOptions{Hash: crypto.SHA256, SaltLength: 240}, &rsa.PSSOptions{Hash: crypto.SHA256, SaltLength: -2},
	} {
		if _, err := key.Sign(rand.Reader, digest, options); err == nil {
			t.Errorf("case %d was signed", i)
		}
	}
	if _, err := key.Sign(rand.Reader, nil, crypto.SHA256); err == nil {
		t.Error("no digest was signed")
	}
}

func TestALibcryptoKeyStillDecrypts(t *testing.T) {
	private := testkit.RSA("fast")
	sealed := testkit.Must(rsa.EncryptOAEP(sha256.New(), rand.Reader, &private.PublicKey, []byte("text"), nil))
	if got, err := loaded(private).(crypto.Decrypter).Decrypt(nil, sealed, &rsa.OAEPOptions{Hash: crypto.SHA256}); string(got) != "text" {
		t.Errorf("got %q, %v", got, err)
	}
}

// Compare with: openssl speed rsa2048
func BenchmarkRS256(b *testing.B) {
	private, body := testkit.RSA("fast"), make([]byte, 1024)
	for name, key := range map[string]crypto.Signer{"go": private, "libcrypto": loaded(private)} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				digest := sha256.Sum256(body)
				testkit.Must(key.Sign(rand.Reader, digest[:], crypto.SHA256))
			}
		})
	}
}

// Each forgery is a sound block with one byte changed, signed by the bare private operation.
func TestLibcryptoVerifiesJustWhatGoDoes(t *testing.T) {
	for _, private := range []*rsa.PrivateKey{testkit.RSA("fast"), testkit.Must(rsa.GenerateKey(rand.Reader, 2049))} {
		public := &private.PublicKey
		power := func(value []byte, exponent *big.Int) []byte {
			return new(big.Int).Exp(new(big.Int).SetBytes(value), exponent, public.N).FillBytes(make([]byte, public.Size()))
		}
		for n, hash := range []crypto.Hash{crypto.SHA256, crypto.SHA384, crypto.SHA512} {
			for _, pss := range []bool{false, true} {
				digest, options := hash.New().Sum(nil), crypto.SignerOpts(hash)
				if pss {
					options = &rsa.PSSOptions{Hash: hash, SaltLength: rsa.PSSSaltLengthEqualsHash}
				}
				sound := testkit.Must(private.Sign(rand.Reader, digest, options))
				beyond := new(big.Int).Add(new(big.Int).SetBytes(sound), public.N).Bytes()
				forged := [][]byte{
					nil, sound[1:], append([]byte{0}, sound...), beyond, make([]byte, len(sound)),
					testkit.Must(private.Sign(rand.Reader, digest, &rsa.PSSOptions{Hash: hash, SaltLength: 20})),
				}
				for i := n; i < len(sound); i += 9 {
					block := power(sound, big.NewInt(int64(public.E)))
					block[i] ^= 1
					forged = append(forged, power(block, private.D))
				}
				for i, signature := range forged {
					if libcrypto.Verify(public, hash, pss, digest, signature) {
						t.Errorf("%s, PSS %t: forgery %d holds", hash, pss, i)
					}
				}
				other := &testkit.RSA("other").PublicKey
				if !libcrypto.Verify(public, hash, pss, digest, sound) || libcrypto.Verify(public, hash, !pss, digest, sound) ||
					libcrypto.Verify(other, hash, pss, digest, sound) {
					t.Errorf("%s, PSS %t: a sound signature is misjudged", hash, pss)
				}
				// Under an exponent of 1, which OpenSSL takes, anyone could sign.
				block := power(sound, big.NewInt(int64(public.E)))
				if libcrypto.Verify(&rsa.PublicKey{N: public.N, E: 1}, hash, pss, digest, block) {
					t.Errorf("%s, PSS %t: an exponent of 1 is accepted", hash, pss)
				}
			}
		}
	}
}
