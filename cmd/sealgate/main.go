// Sealgate signs and verifies API messages.
package main

func main() {}
