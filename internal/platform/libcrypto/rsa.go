//go:build libcrypto

package libcrypto

/*
#cgo LDFLAGS: -lcrypto
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/rsa.h>

#if OPENSSL_VERSION_MAJOR < 3
#error "the libcrypto build tag needs OpenSSL 3"
#endif

// OpenSSL keeps errors by thread and a goroutine changes threads, so each function does
// a whole job and takes its own error.
static unsigned long take_error(void) {
	unsigned long code = ERR_peek_last_error();
	ERR_clear_error();
	return code;
}

static EVP_PKEY *load(const unsigned char *der, long size, int private, unsigned long *code) {
	EVP_PKEY *key = (private ? d2i_PrivateKey : d2i_PublicKey)(EVP_PKEY_RSA, NULL, &der, size);
	*code = take_error();
	return key;
}

static EVP_PKEY_CTX *prepare(EVP_PKEY *key, int private, int pss, int salt, size_t digest_size, unsigned long *code) {
	const EVP_MD *md = digest_size == 32 ? EVP_sha256() : digest_size == 48 ? EVP_sha384() : EVP_sha512();
	EVP_PKEY_CTX *ctx = EVP_PKEY_CTX_new(key, NULL);
	if (ctx != NULL && (private ? EVP_PKEY_sign_init : EVP_PKEY_verify_init)(ctx) > 0
		&& EVP_PKEY_CTX_set_rsa_padding(ctx, pss ? RSA_PKCS1_PSS_PADDING : RSA_PKCS1_PADDING) > 0
		&& EVP_PKEY_CTX_set_signature_md(ctx, md) > 0
		&& (!pss || EVP_PKEY_CTX_set_rsa_pss_saltlen(ctx, salt) > 0)) {
		return ctx;
	}
	EVP_PKEY_CTX_free(ctx);
	*code = take_error();
	return NULL;
}

static int sign(EVP_PKEY_CTX *ctx, const unsigned char *digest, size_t digest_size,
		unsigned char *out, size_t size, unsigned long *code) {
	size_t written = size;
	int ok = EVP_PKEY_sign(ctx, out, &written, digest, digest_size) > 0 && written == size;
	*code = ok ? 0 : take_error();
	return ok;
}

static int verify(EVP_PKEY_CTX *ctx, const unsigned char *digest, size_t digest_size,
		const unsigned char *signature, size_t size) {
	if (EVP_PKEY_verify(ctx, signature, size, digest, digest_size) == 1) {
		return 1;
	}
	ERR_clear_error();
	return 0;
}
*/
import "C"

import (
	"crypto"
	"crypto/rsa"
	"crypto/x509"
	"fmt"
	"io"
	"runtime"
	"sync"

	"example.com/sealgate/internal/platform/memo"
)

// A nativeKey is a private or a public key in OpenSSL.
type nativeKey struct {
	native    *C.EVP_PKEY
	isPrivate C.int
	// idle holds sessions, which are slow to set up.
	idle sync.Pool
}

// load takes a key in PKCS#1 form.
func load(der []byte, isPrivate C.int) (*nativeKey, error) {
	var code C.ulong
	k := &nativeKey{native: C.load((*C.uchar)(&der[0]), C.long(len(der)), isPrivate, &code), isPrivate: isPrivate}
	if k.native == nil {
		return nil, failure("read the RSA key", code)
	}
	runtime.AddCleanup(k, func(native *C.EVP_PKEY) { C.EVP_PKEY_free(native) }, k.native)
	return k, nil
}

// An rsaKey signs in OpenSSL. All else, such as decrypting, is Go's.
type rsaKey struct {
	*rsa.PrivateKey
	*nativeKey
}

// Signer returns an RSA key as one that signs in OpenSSL, and any other as it is.
func Signer(key crypto.Signer) (crypto.Signer, error) {
	private, ok := key.(*rsa.PrivateKey)
	if !ok {
		return key, nil
	}
	der := x509.MarshalPKCS1PrivateKey(private)
	defer clear(der)
	native, err := load(der, 1)
	if err != nil {
		return nil, err
	}
	return &rsaKey{private, native}, nil
}

func isSHA2(hash crypto.Hash, digest []byte) bool {
	return (hash == crypto.SHA256 || hash == crypto.SHA384 || hash == crypto.SHA512) && len(digest) == hash.Size()
}

// maxPublicBytes is the size of the largest key that verifies in OpenSSL.
const maxPublicBytes = 1024

// publicKeys has recent keys by their modulus, since loading one costs as much as verifying.
var publicKeys = memo.New[*nativeKey](4096)

// Verify reports whether signature is key's signature of digest, by PKCS#1 v1.5, or by PSS
// with a salt as long as the hash. OpenSSL accepts some odd keys that Go refuses, so Go
// judges all that is unusual.
func Verify(key *rsa.PublicKey, hash crypto.Hash, pss bool, digest, signature []byte) bool {
	const usualExponent = 65537
	if key.E != usualExponent || key.N.Sign() <= 0 || key.N.Bit(0) == 0 || key.Size() > maxPublicBytes ||
		len(signature) != key.Size() || !isSHA2(hash, digest) {
		return verifyInGo(key, hash, pss, digest, signature)
	}
	p := parameters{digestSize: C.size_t(len(digest))}
	if pss {
		p.isPSS, p.salt = 1, C.RSA_PSS_SALTLEN_DIGEST
	}
	k, err := loadPublic(key)
	var s *session
	if err == nil {
		s, err = k.session(p)
	}
	if err != nil {
		return verifyInGo(key, hash, pss, digest, signature)
	}
	defer k.idle.Put(s)
	return C.verify(s.native, (*C.uchar)(&digest[0]), s.digestSize, (*C.uchar)(&signature[0]),
		C.size_t(len(signature))) == 1
}

func loadPublic(key *rsa.PublicKey) (*nativeKey, error) {
	var room [maxPublicBytes]byte
	modulus := key.N.FillBytes(room[:key.Size()])
	if k, known := publicKeys.GetBytes(modulus); known {
		return k, nil
	}
	k, err := load(x509.MarshalPKCS1PublicKey(key), 0)
	if err == nil {
		publicKeys.Put(string(modulus), k)
	}
	return k, err
}

func failure(what string, code C.ulong) error {
	return fmt.Errorf("OpenSSL could not %s: %s (%#x)", what, C.GoString(C.ERR_reason_error_string(code)), uint64(code))
}

// Sign takes its randomness from OpenSSL. Go signs, or refuses, whatever is not a
// SHA-256, SHA-384 or SHA-512 digest.
func (k *rsaKey) Sign(random io.Reader, digest []byte, options crypto.SignerOpts) ([]byte, error) {
	var isPSS, salt C.int
	hash := options.HashFunc()
	usual := isSHA2(hash, digest)
	if pss, ok := options.(*rsa.PSSOptions); ok {
		isPSS, salt = 1, C.int(pss.SaltLength)
		switch pss.SaltLength {
		case rsa.PSSSaltLengthAuto:
			salt = C.RSA_PSS_SALTLEN_MAX
		case rsa.PSSSaltLengthEqualsHash:
			salt = C.RSA_PSS_SALTLEN_DIGEST
		default:
			usual = usual && pss.SaltLength > 0 && pss.SaltLength < k.Size()
		}
	}
	if !usual {
		return k.PrivateKey.Sign(random, digest, options)
	}
	s, err := k.session(parameters{isPSS, salt, C.size_t(len(digest))})
	if err != nil {
		return nil, err
	}
	signature := make([]byte, k.Size())
	var code C.ulong
	if C.sign(s.native, (*C.uchar)(&digest[0]), s.digestSize, (*C.uchar)(&signature[0]),
		C.size_t(len(signature)), &code) == 0 {
		runtime.KeepAlive(s)
		return nil, failure("sign", code)
	}
	k.idle.Put(s)
	return signature, nil
}

type parameters struct {
	isPSS, salt C.int
	digestSize  C.size_t
}

// A session is a context that is ready to sign or to verify, for one goroutine at a time.
type session struct {
	parameters
	native *C.EVP_PKEY_CTX
}

func (k *nativeKey) session(p parameters) (*session, error) {
	if s, ok := k.idle.Get().(*session); ok && s.parameters == p {
		return s, nil
	}
	var code C.ulong
	s := &session{p, C.prepare(k.native, k.isPrivate, p.isPSS, p.salt, p.digestSize, &code)}
	runtime.KeepAlive(k)
	if s.native == nil {
		return nil, failure("prepare the key", code)
	}
	runtime.AddCleanup(s, func(native *C.EVP_PKEY_CTX) { C.EVP_PKEY_CTX_free(native) }, s.native)
	return s, nil
}
