package db

// Usage breaks down the memory that the limit is checked against.
type Usage struct{ Data, Index, Policy, Expiry int64 }

// An Account is a kind of memory that lies outside the store and counts against the limit all the same.
type Account uint8

// The accounts.
const (
	Scripts     Account = iota // cached scripts and function libraries
	Scratch                    // the working space of commands that are running
	Tracking                   // the table of keys that clients cache
	Compression                // dictionaries, the codec's buffers, and the originals of hot values
	accounts
)

type charges struct {
	byAccount [accounts]int64
	total     int64
	grown     int64 // since the limit was last enforced; the store's pages must make way for it
}

// Charge adds bytes, which may be negative, to an account. Reserve them first.
func (d *Data) Charge(account Account, bytes int64) {
	d.charges.byAccount[account] += bytes
	d.charges.total += bytes
	d.charges.grown += bytes
}

// Charged returns what an account holds.
func (d *Data) Charged(account Account) int64 { return d.charges.byAccount[account] }

// Usage returns the parts of Used, besides the accounts.
func (d *Data) Usage() Usage {
	return Usage{d.store.DataBytes(), d.store.IndexBytes(), d.policyBytes(), d.expiryBytes()}
}

// Used returns used_memory: the figure that maxmemory is checked against.
func (d *Data) Used() int64 {
	return d.store.DataBytes() + d.store.IndexBytes() + d.policyBytes() + d.expiryBytes() + d.charges.total
}
