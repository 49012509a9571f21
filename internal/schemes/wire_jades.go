package schemes

import "example.com/sealgate/scheme/jades"

func init() { All = append(All, jades.Driver()) }
