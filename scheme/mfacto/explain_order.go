package mfacto

// SignsValues implements driver.ValueSigner, which spares explain thousands of RSA
// decryptions.
func (*verifyOptions) SignsValues() {}
