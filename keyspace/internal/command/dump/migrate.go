package dump

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"net"
	"slices"
	"time"

	"ebb/keyspace/internal/call"
	"ebb/keyspace/internal/db"
	"ebb/keyspace/internal/persist/snapshot"
	"ebb/keyspace/internal/store"
	"ebb/resp"
)

// A migration is the arguments of MIGRATE.
type migration struct {
	address       string
	database      int64
	timeout       time.Duration
	keys          [][]byte
	auth          [][]byte // the arguments of AUTH, if any
	copy, replace bool
}

const firstMigrateOption = 6

func parseMigration(c *call.Call) (m migration, err error) {
	m = migration{address: net.JoinHostPort(string(c.Arg(1)), string(c.Arg(2))), keys: c.Args[3:4]}
	for i := firstMigrateOption; i < len(c.Args); i++ {
		switch left := len(c.Args) - i - 1; {
		case c.Is(i, "copy"):
			m.copy = true
		case c.Is(i, "replace"):
			m.replace = true
		case c.Is(i, "auth") && left >= 1:
			m.auth = c.Args[i+1 : i+2]
			i++
		case c.Is(i, "auth2") && left >= 2:
			m.auth = c.Args[i+1 : i+3]
			i += 2
		case c.Is(i, "keys") && len(c.Arg(3)) > 0:
			return m, call.Errorf("When using MIGRATE KEYS option, the key argument must be set to the empty string")
		case c.Is(i, "keys"):
			m.keys, i = c.Args[i+1:], len(c.Args)
		default:
			return m, call.ErrSyntax
		}
	}
	database, millis, err := c.TwoInts(4)
	if millis <= 0 {
		millis = 1000
	}
	m.database, m.timeout = database, time.Duration(min(millis, math.MaxInt32))*time.Millisecond
	return m, err
}

func migrateKeys(found []call.KeyArg, args resp.Command) []call.KeyArg {
	const use = call.RW | call.Access | call.Delete
	for i := firstMigrateOption; i < len(args) && len(args[3]) == 0; i++ {
		switch {
		case call.IsWord(args[i], "auth"):
			i++
		case call.IsWord(args[i], "auth2"):
			i += 2
		case call.IsWord(args[i], "keys"):
			for at := i + 1; at < len(args); at++ {
				found = append(found, call.KeyArg{At: at, Use: use})
			}
			return found
		}
	}
	return append(found, call.KeyArg{At: 3, Use: use})
}

// MIGRATE host port key|"" destination-db timeout [COPY] [REPLACE] [AUTH password|AUTH2 user password] [KEYS key ...]
func (p payloads) migrate(c *call.Call) error {
	m, err := parseMigration(c)
	if err != nil {
		return err
	}
	c.AsJob()
	var entries []*store.Entry
	met := map[*store.Entry]bool{}
	for _, key := range m.keys {
		if e, _ := c.DB.Read(key, db.Any); e != nil && !met[e] {
			entries, met[e] = append(entries, e), true
		}
	}
	if len(entries) == 0 {
		return c.Reply.Status("NOKEY")
	}
	to := &target{call: c, timeout: m.timeout}
	if err := to.connect(m.address); err != nil {
		return err
	}
	defer to.close()
	if err := to.open(m.auth, m.database); err != nil {
		return err
	}
	moved, err := p.send(to, entries, m.replace)
	if len(moved) > 0 && !m.copy {
		for _, key := range moved {
			c.DB.Delete(key)
		}
		c.LogAs(append([][]byte{[]byte("DEL")}, moved...)...)
	}
	return cmp.Or(err, c.Reply.OK())
}

// keysPerRound are sent before their replies are read.
const keysPerRound = 256

// send restores entries at the target, and returns the keys that it has accepted. It goes on after a refusal.
func (p payloads) send(to *target, entries []*store.Entry, replace bool) (moved [][]byte, failure error) {
	for round := range slices.Chunk(entries, keysPerRound) {
		for _, e := range round {
			if err := p.writeRestore(to, e, replace); err != nil {
				return moved, err
			}
		}
		refusals, err := to.replies(len(round))
		for i, refusal := range refusals {
			failure = cmp.Or(failure, refusal)
			if refusal == nil {
				moved = append(moved, bytes.Clone(round[i].Key()))
			}
		}
		if err != nil {
			return moved, cmp.Or(failure, err)
		}
	}
	return moved, failure
}

func (p payloads) writeRestore(to *target, e *store.Entry, replace bool) error {
	c, compress := to.call, p.settings.RDBCompression
	// The payload's length comes first, so a long one is made twice.
	var short []byte
	size := 0
	err := snapshot.Dump(c.Clock, e, compress, func(piece []byte) {
		size += len(piece)
		if size <= call.PieceBytes {
			short = append(short, piece...)
		}
		c.Spend(stepsPerPiece)
	})
	if err != nil {
		return err
	}
	var ttl int64
	if e.HasDeadline() {
		ttl = max(1, c.DB.Deadline(e)-c.Clock.Now())
	}
	args := 4
	if replace {
		args++
	}
	to.out.Array(args)
	to.out.BulkString("RESTORE")
	to.out.Bulk(e.Key())
	to.out.BulkInt(ttl)
	to.write(fmt.Appendf(nil, "$%d\r\n", size))
	if size == len(short) {
		to.write(short)
	} else {
		err = snapshot.Dump(c.Clock, e, compress, func(piece []byte) {
			to.write(piece)
			c.Spend(stepsPerPiece)
		})
	}
	if err != nil {
		return err
	}
	to.write([]byte("\r\n"))
	if replace {
		to.out.BulkString("REPLACE")
	}
	return to.err
}
