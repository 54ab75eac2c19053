//go:build !race

package servertest

// Race reports whether the test, and so the server, is built with the race detector.
const Race = false
