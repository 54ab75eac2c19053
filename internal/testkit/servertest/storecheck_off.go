//go:build !storecheck

package servertest

// StoreCheck reports whether the test, and so the server, is built with the tag storecheck.
const StoreCheck = false
