package schemes

import "example.com/sealgate/scheme/mfacto"

func init() { All = append(All, mfacto.Driver()) }
