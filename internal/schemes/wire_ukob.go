package schemes

import "example.com/sealgate/scheme/ukob"

func init() { All = append(All, ukob.Driver()) }
