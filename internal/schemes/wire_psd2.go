package schemes

import "example.com/sealgate/scheme/psd2"

func init() { All = append(All, psd2.Driver()) }
