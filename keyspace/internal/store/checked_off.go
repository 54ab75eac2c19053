//go:build !storecheck

package store

// Checked is set by the build tag storecheck: freed slots are poisoned, and the accounts are audited.
const Checked = false
