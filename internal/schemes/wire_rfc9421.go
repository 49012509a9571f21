package schemes

import "example.com/sealgate/scheme/rfc9421"

func init() { All = append(All, rfc9421.Driver()) }
