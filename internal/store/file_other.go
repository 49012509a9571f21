//go:build !unix

package store

import "os"

// On Windows a file inherits its folder's access rules, and a folder cannot be synced.

func keepOwner(*os.File, string) error { return nil }

func syncFolder(string) error { return nil }
