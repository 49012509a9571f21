package fcb2b

import "example.com/sealgate/internal/driver"

// VerifyOptions returns the options of --secrets.
func VerifyOptions(secrets string) driver.VerifyOptions {
	return &verifyOptions{SharedSecrets: driver.SharedSecrets{Secrets: secrets}}
}
