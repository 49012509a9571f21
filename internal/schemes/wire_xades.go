package schemes

import "example.com/sealgate/scheme/xades"

func init() { All = append(All, xades.Driver()) }
